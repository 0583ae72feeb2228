"""The design's page: the choice of view, factors and layers, and the figure composed behind it."""

from __future__ import annotations

import math

from PySide6.QtWidgets import QButtonGroup, QLabel, QMenu, QToolButton, QWidget

from elbowroom import Problem
from elbowroom.editing import outlines, polygon
from elbowroom.figures.layers.runs import LAYERS, USUAL_LAYERS
from elbowroom.figures.marks import Figure
from elbowroom.figures.views.planes import MOST_IN_MATRIX
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.tips import describe_runs
from elbowroom.figures.views.views import (
    VIEWS,
    Look,
    categories_of,
    compose,
    ingredients_of,
    usual_look,
    views_of,
)
from elbowroom_app import theme
from elbowroom_app.plots.design_canvas import DesignCanvas
from elbowroom_app.plots.region_tool import HINTS, TOO_MANY_CORNERS
from elbowroom_app.runner import Background
from elbowroom_app.widgets import ComboBox, button, column, holder, row


class DesignView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scene: Scene | None = None
        self.look, self.canvas, self.artist = Look(), DesignCanvas(), Background(self)
        self._composer = Composer()
        self.views = {name: button(*words, f"view.{name}") for name, words in VIEWS.items()}
        group = QButtonGroup(self)
        for name, chooser in self.views.items():
            chooser.setCheckable(True)
            chooser.setAccessibleName(chooser.text())
            chooser.clicked.connect(lambda _=False, name=name: self._set_look(view=name))
            group.addButton(chooser)
        self.pickers = [ComboBox(name) for name in ("Across", "Up", "Depth")]
        self._captions = [QLabel(picker.accessibleName()) for picker in self.pickers]
        self.colours, self._colour_caption = ComboBox("Colour the runs by"), QLabel("Colour")
        self.colours.setObjectName("colour")
        self.colours.setToolTip("What colours the runs: their block in any layer, or a category")
        self.colours.setMinimumContentsLength(9)
        self._colour_caption.setProperty("role", "muted")
        self.tools = {
            "draw": button("Draw region", "Click the corners of the region", "tool.draw"),
            "hole": button("Cut a hole", "Click the corners of an area to leave out", "tool.hole"),
            "shape": button("Drag corners", "Reshape the region by its corners", "tool.shape"),
        }
        menu, self._layers = QMenu(self), button("Layers ▾", "Choose what is drawn", "layers")
        self._layers.setMenu(menu)
        self._layers.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.layer_actions = {name: menu.addAction(words) for name, words in LAYERS.items()}
        self.hint = theme.label(role="notice")
        self.hint.hide()

        picking = row(spacing=4)
        for k, (caption, picker) in enumerate(zip(self._captions, self.pickers, strict=True)):
            caption.setProperty("role", "muted")
            picker.setObjectName(f"picker.{k}")
            picker.setMaximumWidth(190)
            picker.activated.connect(lambda chosen, k=k: self._pick(k, chosen))
            picking.addWidget(caption)
            picking.addWidget(picker, 3)
            picking.addSpacing(6)
        picking.addStretch(1)
        bar = row(*self.views.values(), None, *self.tools.values(), spacing=2)
        self.styling = holder(row(self._colour_caption, self.colours, self._layers, spacing=4))
        """For the page to put beside its tabs, which leaves the plot more height."""
        self._controls = holder(column(bar, picking, spacing=3))
        self._controls.hide()
        layout = column(self._controls, self.hint, self.canvas, spacing=3, grows=self.canvas)
        layout.setContentsMargins(6, 4, 6, 2)
        self.setLayout(layout)
        self._connect()

    def _connect(self) -> None:
        for name, action in self.layer_actions.items():
            action.setCheckable(True)
            action.setChecked(name in USUAL_LAYERS)
            action.toggled.connect(self._redraw)
        for mode, tool in self.tools.items():
            tool.setCheckable(True)
            tool.setAccessibleName(tool.text())
            tool.clicked.connect(lambda is_on, mode=mode: self.canvas.tool.use(mode * is_on))
        self.canvas.tool.mode_changed.connect(self._show_tool)
        self.colours.activated.connect(lambda: self._set_look(colour_by=self.colours.currentData()))
        self.canvas.turned.connect(self._turn)
        self.canvas.pair_chosen.connect(self._open_pair)
        self.canvas.describe = self._describe

    @property
    def layers(self) -> frozenset[str]:
        return frozenset(name for name, action in self.layer_actions.items() if action.isChecked())

    @property
    def pair(self) -> polygon.Pair:
        return self.look.factors[0], self.look.factors[1]

    def display(self, scene: Scene | None) -> None:
        before, self.scene = self.scene, scene
        if before is scene:
            return
        self._controls.setVisible(scene is not None)
        if scene is None:
            self.canvas.tool.use("")
            self._redraw()
        elif before is None or before.problem is not scene.problem:
            self._adopt(scene.problem, before and before.problem)
        elif not scene.looks_like(before):
            self._redraw()

    def start_afresh(self) -> None:
        self.look = Look()
        self.canvas.zoom_out()
        self.display(None)

    def _adopt(self, problem: Problem, before: Problem | None) -> None:
        names, views = [x.name for x in problem.factors], views_of(problem)
        for picker in self.pickers:
            picker.clear()
            picker.addItems(names)
        for name, chooser in self.views.items():
            chooser.setVisible(name in views and len(views) > 1)
        usual, categories = usual_look(problem), categories_of(problem)
        self.colours.clear()
        self.colours.addItem("None")
        for k, name in categories.items():
            self.colours.addItem(name, k)
        for widget in (self.colours, self._colour_caption):
            widget.setVisible(bool(categories))
        is_alike = before is not None and usual_look(before).view == usual.view
        has_choice = before is not None and list(categories_of(before)) == list(categories)
        factors = dict.fromkeys(k for k in (*self.look.factors, 0, 1, 2) if k < max(len(names), 3))
        self._set_look(
            view=self.look.view if self.look.view in views and is_alike else usual.view,
            colour_by=self.look.colour_by if has_choice else usual.colour_by,
            factors=tuple(factors)[:3] if len(names) > 2 else (0, 1, 2),
        )

    def _set_look(self, **changes: object) -> None:
        before, self.look = self.look, self.look._replace(**changes)  # type: ignore[arg-type]
        if self.scene is None:
            return
        problem, view, d = self.scene.problem, self.look.view, len(self.scene.problem.factors)
        if before[:2] != self.look[:2]:
            self.canvas.zoom_out()
        self.views[view].setChecked(True)
        self.colours.setCurrentIndex(max(self.colours.findData(self.look.colour_by), 0))
        offered = ingredients_of(problem) if view == "triangle" else list(range(d))
        if view == "triangle":
            kept = dict.fromkeys(k for k in (*self.look.factors, *offered) if k in offered)
            self.look = self.look._replace(factors=tuple(kept)[:3])
        needed = {
            "triangle": 2 * (len(offered) > 3),
            "pair": 2 * (d > 2),
            "faces": 2 * (d > 3),
            "matrix": d > MOST_IN_MATRIX,
            "solid": 3,
        }
        for k, picker in enumerate(self.pickers):
            picker.setCurrentIndex(self.look.factors[k])
            picker.offer_only(offered)
            for widget in (picker, self._captions[k]):
                widget.setVisible(k < needed.get(view, 0))
        can_draw = view == "pair" and polygon.can_draw(problem, self.pair)
        for tool in self.tools.values():
            tool.setVisible(can_draw)
        self.canvas.turns = view == "solid"
        if self.canvas.tool.mode and not can_draw:
            self.canvas.tool.use("")
        self._show_corners()
        self._redraw()

    def _pick(self, slot: int, factor: int) -> None:
        """A factor that another axis has changes places with this one's."""
        factors = [self.look.factors[slot] if k == factor else k for k in self.look.factors]
        factors[slot] = factor
        self._set_look(factors=tuple(factors))

    def _open_pair(self, across: int, up: int) -> None:
        self._set_look(view="pair", factors=tuple(dict.fromkeys((across, up, 0, 1, 2)))[:3])

    def _turn(self, yaw: float, pitch: float) -> None:
        yaw, pitch = self.look.turn[0] + yaw, self.look.turn[1] + pitch
        self.look = self.look._replace(turn=(yaw, min(max(pitch, 0), math.pi / 2)))
        self._redraw()

    def _show_tool(self) -> None:
        mode = self.canvas.tool.mode
        for name, tool in self.tools.items():
            tool.setChecked(name == mode)
        theme.show_text(self.hint, HINTS.get(mode, ""))
        if mode:
            self.canvas.setFocus()
            self._show_corners()

    def _show_corners(self) -> None:
        if self.scene is not None and self.canvas.tool.mode:
            self.canvas.tool.follow(rings := outlines.rings_of(self.scene.problem, self.pair))
            if self.canvas.tool.mode == "shape" and not rings:
                theme.show_text(self.hint, TOO_MANY_CORNERS.format(outlines.MOST_HANDLES))

    def _describe(self, rows: list[int]) -> str:
        if self.scene is None or self.scene.design is None:
            return ""
        return describe_runs(self.scene.problem, self.scene.design, rows)

    def _redraw(self) -> None:
        scene, look, layers, composer = self.scene, self.look, self.layers, self._composer
        if scene is None:
            self.artist.ask(Figure, self.canvas.display)
        else:
            self.artist.ask(
                lambda: compose(composer.subject(scene, layers), look), self.canvas.display
            )
