"""A search as a series of frames, and its numbers over time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from elbowroom import Design, Problem, Progress
from elbowroom.figures.views.frame import Frame
from elbowroom.report.stages import stage_words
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
    """The best design at one `moment` of a search, or the design in hand after a step."""

    is_passing: bool = True
    moment: Moment | None = None
    bound_is_proved: bool = False
    stage: str = ""

    @property
    def words(self) -> str:
        """What a replay says of it."""
        if self.added is None and self.weights is None:
            return f"The best design so far, from all tries.\n\n{stage_words(self.stage)}"
        return stage_words(self.stage)


class Recording:
    """A worker adds to it while the window reads it, so its tuples are replaced, never changed.

    `document` states the problem, and `design` is the best so far. `frames` are the best designs
    in turn, and `drafts` the steps of a method that builds its design run by run.
    """

    def __init__(
        self, document: Document, problem: Problem, earlier: tuple[Moment, ...] = ()
    ) -> None:
        """A search that goes on from another gives that one's moments as `earlier`."""
        self.document, self.problem, self.moments = document, problem, earlier
        self.frames: tuple[SearchFrame, ...] = ()
        self.drafts: tuple[SearchFrame, ...] = ()
        self.latest = SearchFrame.of(problem, None)
        self._before = earlier[-1] if earlier else Moment(0, None, None)
        self.design: Design | None = None
        self._deleted: object = None
        self._frames_before = 0  # How many there were at the last draft.

    @property
    def story(self) -> tuple[SearchFrame, ...]:
        """What is replayed: the drafts, and the designs that came after. The result is the last."""
        if not self.drafts:
            return self.frames
        return *self.drafts, *self.frames[max(self._frames_before - 1, 0) :]

    def take(self, progress: Progress) -> None:
        if progress.draft is not None:
            self._take_draft(progress.draft, progress)
            return
        frame, deleted = self.latest, progress.deleted
        left = None if frame.moment is None else frame.moment.left
        is_new = progress.design is not self.design or deleted is not self._deleted
        if progress.design is not self.design:
            fresh = SearchFrame.of(self.problem, progress.design)
            frame = replace(fresh, candidates=frame.candidates, deleted=frame.deleted)
        if deleted is not self._deleted and deleted is not None:
            left = len(deleted) - int(np.count_nonzero(deleted))
            frame = replace(frame, candidates=progress.candidates, deleted=np.packbits(deleted))
        self.design, self._deleted = progress.design, deleted
        moment = Moment(
            self._before.seconds + progress.seconds,
            progress.value,
            progress.efficiency_bound,
            self._before.restarts + progress.restarts,
            left,
        )
        self.latest = replace(
            frame, moment=moment, bound_is_proved=progress.bound_is_proved, stage=progress.stage
        )
        if is_new and progress.design is not None:
            if len(self.frames) >= _MOST_FRAMES:
                self.frames, self._frames_before = self.frames[::2], self._frames_before // 2
            self.frames = (*self.frames, self.latest)
        moments = self.moments
        if len(moments) > 1 and moments[-1][1:] == moments[-2][1:] == moment[1:]:
            moments = moments[:-1]
        self.moments = (*moments[:: 1 + (len(moments) >= _MOST_MOMENTS)], moment)

    def _take_draft(self, draft: Design, progress: Progress) -> None:
        frame = SearchFrame.of(self.problem, draft)
        before = self.drafts[-1].points if self.drafts else frame.points[:-1]
        old, new = ({run.tobytes() for run in points} for points in (before, frame.points))
        frame = replace(
            frame,
            added=np.flatnonzero([run.tobytes() not in old for run in frame.points]),
            removed=before[np.flatnonzero([run.tobytes() not in new for run in before])],
            moment=Moment(self._before.seconds + progress.seconds, None, None),
            stage=progress.stage,
        )
        self.drafts, self._frames_before = (*self.drafts, frame), len(self.frames)

    def close(self) -> None:
        """Let go of the last design, which may have a million rows."""
        self.design = self._deleted = None
