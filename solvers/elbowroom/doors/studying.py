"""A study's cells, store, results and plots."""

from elbowroom.studies.cells import CASE, Cell, method_label
from elbowroom.studies.cluster import cluster
from elbowroom.studies.export import file_name, save_outputs
from elbowroom.studies.outcome import DONE, FAILED, NO_DESIGN, REFUSED
from elbowroom.studies.plots.chart import Chart
from elbowroom.studies.plots.drawing import Spot, figure_of, spot_at
from elbowroom.studies.plots.plots import KINDS, Plot, plots_of
from elbowroom.studies.results import MEASURES, PENDING, Row, written
from elbowroom.studies.settings import BUDGET, settings_of, shown
from elbowroom.studies.store import SNAPSHOT, Store, folder_of
from elbowroom.studies.study import MAX_CELLS

__all__ = [
    "BUDGET",
    "CASE",
    "DONE",
    "FAILED",
    "KINDS",
    "MAX_CELLS",
    "MEASURES",
    "NO_DESIGN",
    "PENDING",
    "REFUSED",
    "SNAPSHOT",
    "Cell",
    "Chart",
    "Plot",
    "Row",
    "Spot",
    "Store",
    "cluster",
    "figure_of",
    "file_name",
    "folder_of",
    "method_label",
    "plots_of",
    "save_outputs",
    "settings_of",
    "shown",
    "spot_at",
    "written",
]
