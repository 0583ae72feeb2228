"""The plots: figures of marks, shown with pyqtgraph's items. None keeps any state of the search."""

import pyqtgraph as pg

# Qt already merges the pointer's moves, and a move that pyqtgraph dropped would turn a short drag
# into a click.
pg.setConfigOptions(antialias=True, mouseRateLimit=0)
