"""A search as a series of frames, and its numbers over time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from elbowroom import Design, Problem, Progress
from elbowroom.figures.views.frame import Frame
from elbowroom_app.model.document import Document

_MOST_FRAMES = 240
_MOST_MOMENTS = 600


class Moment(NamedTuple):
    """The numbers of a search at one time. `left` counts the candidates not yet deleted."""

    seconds: float
    value: float | None
    bound: float | None
    restarts: int = 0
    left: int | None = None


@dataclass(frozen=True, eq=False)
class SearchFrame(Frame):
    """The best design at one `moment` of a search."""

    is_passing: bool = True
    moment: Moment | None = None
    bound_is_proved: bool = False


class Recording:
    """A worker adds to it while the window reads it, so its tuples are replaced, never changed.

    `document` states the problem, and `design` is the best so far.
    """

    def __init__(
        self, document: Document, problem: Problem, earlier: tuple[Moment, ...] = ()
    ) -> None:
        """A search that goes on from another gives that one's moments as `earlier`."""
        self.document, self.problem, self.moments, self.stage = document, problem, earlier, ""
        self.frames: tuple[SearchFrame, ...] = ()
        self.latest = SearchFrame.of(problem, None)
        self._before = earlier[-1] if earlier else Moment(0, None, None)
        self.design: Design | None = None
        self._deleted: object = None

    def take(self, progress: Progress) -> None:
        frame, deleted = self.latest, progress.deleted
        left = None if frame.moment is None else frame.moment.left
        is_new = progress.design is not self.design or deleted is not self._deleted
        if progress.design is not self.design:
            fresh = SearchFrame.of(self.problem, progress.design)
            frame = replace(fresh, candidates=frame.candidates, deleted=frame.deleted)
        if deleted is not self._deleted and deleted is not None:
            left = len(deleted) - int(np.count_nonzero(deleted))
            frame = replace(frame, candidates=progress.candidates, deleted=np.packbits(deleted))
        self.design, self._deleted, self.stage = progress.design, deleted, progress.stage
        moment = Moment(
            self._before.seconds + progress.seconds,
            progress.value,
            progress.efficiency_bound,
            self._before.restarts + progress.restarts,
            left,
        )
        self.latest = replace(frame, moment=moment, bound_is_proved=progress.bound_is_proved)
        if is_new and progress.design is not None:
            self.frames = (*self.frames[:: 1 + (len(self.frames) >= _MOST_FRAMES)], self.latest)
        moments = self.moments
        if len(moments) > 1 and moments[-1][1:] == moments[-2][1:] == moment[1:]:
            moments = moments[:-1]
        self.moments = (*moments[:: 1 + (len(moments) >= _MOST_MOMENTS)], moment)

    def close(self) -> None:
        """Let go of the last design, which may have a million rows."""
        self.design = self._deleted = None
