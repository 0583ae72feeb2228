"""Turns the corners that the user draws or drags into the region's inequalities or its outline."""

from __future__ import annotations

from collections.abc import Callable, Collection

from elbowroom import Problem, ProblemError
from elbowroom.arrays import Floats
from elbowroom.editing import outlines
from elbowroom_app.model.outline_edits import reshaping
from elbowroom_app.plots.design_view import DesignView
from elbowroom_app.window.session import Session


class Shaping:
    def __init__(self, session: Session, view: DesignView) -> None:
        self._session, self._view = session, view
        self._shaping: tuple[object, Problem] | None = None
        view.canvas.tool.drawn.connect(self._draw)
        view.canvas.tool.moved.connect(self._move)

    def _draw(self, mode: str, corners: Floats) -> None:
        shape = outlines.holed if mode == "hole" else outlines.drawn
        self._shape(lambda problem: shape(problem, self._view.pair, corners), None)

    def _move(self, ring: int, corners: Floats, placed: Collection[int], gesture: object) -> None:
        pair = self._view.pair
        self._shape(lambda problem: outlines.moved(problem, pair, ring, corners, placed), gesture)

    def _shape(self, shape: Callable[[Problem], outlines.Reshaped], gesture: object) -> None:
        """Throughout one drag, the region is rewritten from the one that stood before it."""
        session = self._session
        if gesture is None or self._shaping is None or self._shaping[0] is not gesture:
            problem = session.project.document.problem
            if problem is None or (
                session.plotted is not None and session.is_stale(session.plotted)
            ):
                session.say("The plot shows an earlier problem. Mend or edit this one first.")
                return
            self._shaping = gesture, problem
        problem = self._shaping[1]
        try:
            shaped = shape(problem)
        except ProblemError as error:
            if gesture is None:
                session.fail(error)
            else:  # A banner would move the plot under the pointer.
                session.noted.emit(str(error))
            return
        if gesture is None:
            session.say("")
        session.edit("shaping the region", reshaping(problem, shaped), gesture)
        if shaped.outline and not problem.outline:
            session.noted.emit("The region is now an outline, in the place of its inequalities.")
