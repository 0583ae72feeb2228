"""Python runs this at its start, in the processes of tests that are run with --shift."""

import shifts

shifts.install()
