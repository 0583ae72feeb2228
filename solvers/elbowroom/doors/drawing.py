"""Figures as marks, the views that compose them, and saving them."""

from elbowroom.analysis.robustness import Profile, has_prior, robustness
from elbowroom.arrays import Floats
from elbowroom.figures.charts import (
    USUAL_POWER,
    certificate_chart,
    correlation_map,
    design_space_curves,
    power_chart,
    robustness_chart,
    trade_off_chart,
)
from elbowroom.figures.layers.runs import LAYERS, USUAL_LAYERS
from elbowroom.figures.marks import (
    HOLLOW_SYMBOLS,
    Bars,
    Cells,
    Dots,
    Figure,
    Ink,
    Key,
    Mark,
    Panel,
    Shape,
    Words,
    histogram_marks,
    padded,
    span_of,
    strokes,
)
from elbowroom.figures.palette import DARK, LIGHT
from elbowroom.figures.saving import save_figure
from elbowroom.figures.scale import Scale
from elbowroom.figures.views.frame import Frame
from elbowroom.figures.views.lens import Lens
from elbowroom.figures.views.planes import MOST_IN_MATRIX
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.tips import describe_runs
from elbowroom.figures.views.views import VIEWS, Look, categories_of, compose, usual_look, views_of

__all__ = [
    "DARK",
    "HOLLOW_SYMBOLS",
    "LAYERS",
    "LIGHT",
    "MOST_IN_MATRIX",
    "USUAL_LAYERS",
    "USUAL_POWER",
    "VIEWS",
    "Bars",
    "Cells",
    "Composer",
    "Dots",
    "Figure",
    "Floats",
    "Frame",
    "Ink",
    "Key",
    "Lens",
    "Look",
    "Mark",
    "Panel",
    "Profile",
    "Scale",
    "Scene",
    "Shape",
    "Words",
    "categories_of",
    "certificate_chart",
    "compose",
    "correlation_map",
    "describe_runs",
    "design_space_curves",
    "has_prior",
    "histogram_marks",
    "padded",
    "power_chart",
    "robustness",
    "robustness_chart",
    "save_figure",
    "span_of",
    "strokes",
    "trade_off_chart",
    "usual_look",
    "views_of",
]
