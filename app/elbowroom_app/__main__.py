import sys

from elbowroom_app.cli import main

sys.exit(main())
