"""Turns the corners that the user draws or drags into the region's inequalities."""

from __future__ import annotations

from collections.abc import Iterable

from elbowroom import Problem
from elbowroom.doors.drawing import Floats
from elbowroom.doors.editing import polygon
from elbowroom_app.plots.design_view import DesignView
from elbowroom_app.window.session import Session

_CONSTRAINTS = ("region", "constraints")


class Shaping:
    def __init__(self, session: Session, view: DesignView) -> None:
        self._session, self._view = session, view
        self._shaping: tuple[object, Problem] | None = None
        view.canvas.tool.shaped.connect(self._shape)

    def _shape(self, corners: Floats, placed: Iterable[int], gesture: object) -> None:
        """Throughout one drag, the inequalities are rewritten from those that stood before it."""
        session, pair = self._session, self._view.pair
        if gesture is None or self._shaping is None or self._shaping[0] is not gesture:
            problem = session.project.document.problem
            if problem is None or (
                session.plotted is not None and session.is_stale(session.plotted)
            ):
                session.say("The plot shows an earlier problem. Mend or edit this one first.")
                return
            self._shaping = gesture, problem
        texts = polygon.reshaped(self._shaping[1], pair, corners, placed)
        if texts is None:
            session.noted.emit("Those corners enclose no area.")
        else:
            session.edit("shaping the region", {_CONSTRAINTS: texts or None}, gesture)
