"""What a search is doing, for a reader who does not know the method."""

from __future__ import annotations

_STAGES = {
    "preparing": "Setting the problem up.",
    "starting": "Laying out a first design.",
    "choosing the number of runs": "Trying how many runs the budget is best spent on.",
    "annealing": "Moving runs about at random, and keeping ever fewer of the moves that do harm.",
    "exchanging": "Exchanging one run or setting at a time for a better one.",
    "stepping": "Shifting runs, a little at a time, to where they tell more.",
    "weighing": "Sharing the runs out among the points found so far.",
    "pricing": "Looking for points that would tell more than those in the design.",
    "bounding": "Working out how much better any design could be.",
    "proving the bound": "Checking the whole region for a point that would tell more.",
    "the conic solver runs": "A general solver is at work. It tells nothing until it ends.",
    "done": "The search has ended.",
    "filling": "Filling: each new run goes to the best point found that keeps clear of the rest.",
    "rescuing": "Filling ran out of room, so all the runs were laid out afresh.",
    "mutating": "Mutating: forcing in one run at a time, and keeping the changes that help.",
    "forcing": "Mutating: a run is forced in, and any runs that are too near it are removed.",
    "mending": "Mending: runs are added, or the least useful is removed. This change is kept.",
}
_SHIFTING = (
    "Each point on offer, or candidate, holds a share of the runs: its weight. Weight shifts to "
    "those that tell most, and those proved useless are deleted.\n\n"
)


def stage_words(stage: str) -> str:
    """A sentence or two for a `Progress.stage`.

    >>> stage_words("bounding")
    'Working out how much better any design could be.'
    """
    if stage in _STAGES:
        return _STAGES[stage]
    # The stages of the barycentric algorithms are named after the limits that are used up.
    if stage == "each quota binds":
        return f"{_SHIFTING}Every quota is used up."
    if stage == "points of average cost alone":
        return f"{_SHIFTING}The best so far uses only points of average cost."
    if stage.endswith(" bind"):
        return f"{_SHIFTING}Both limits, {stage.removesuffix(' bind')}, are used up."
    if stage.endswith(" alone"):
        limit = stage.removesuffix(" alone")
        return f"{_SHIFTING}The best so far comes from the limit on {limit}."
    return f"{stage.capitalize()}." if stage else ""
