"""The terms that are left when some factors are held."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.faults import abridged, listing
from elbowroom.problem.model.regressors import over_scaled
from elbowroom.problem.model.terms import Terms
from elbowroom.problem.parts import Model
from elbowroom.problem.region.region import Region

_DEPENDENT = 1e-10
_PROBES_FOR_A_TERM = 30


def independent_columns(matrix: Floats) -> Bools:
    """Which columns are no combination of those before them, by Gram-Schmidt done twice."""
    lengths = np.linalg.norm(matrix, axis=0)
    columns = matrix / np.where(lengths > 0, lengths, 1)
    is_new = np.ones(columns.shape[1], bool)
    if len(columns) >= len(is_new):  # Usually all are, which a QR factorisation shows at once.
        pivots = np.abs(np.diag(np.linalg.qr(columns, mode="r")))
        if (pivots > _DEPENDENT).all():
            return is_new
    basis, rank = np.empty((min(columns.shape), len(columns))), 0
    for k, column in enumerate(columns.T):
        for _ in range(2):
            column = column - basis[:rank] @ column @ basis[:rank]
        is_new[k] = (length := np.linalg.norm(column)) > _DEPENDENT
        if is_new[k]:
            basis[rank], rank = column / length, rank + 1
    return is_new


def terms_beside_holds(
    model: Model, terms: Terms, region: Region, earlier: Floats, fixed_blocks: Floats
) -> tuple[Terms, list[str]]:
    """Without the terms in held factors that no run can tell apart, and a notice of those.

    `earlier` are the scaled runs that gave results. `fixed_blocks` (earlier, blocks) has the
    indicators of their blocks, if those have fixed effects and so could pass for a term.
    """
    axes = region.axes
    held = {axes.names[k] for k in np.flatnonzero(axes.is_held)}
    if not held or model.parameters is not None:
        return terms, []
    nodes = over_scaled(model, [node for _, node in terms], region)
    count = min(len(region.probes), _PROBES_FOR_A_TERM * len(terms) + 1000)
    points = np.vstack([earlier, np.random.default_rng(0).permutation(region.probes)[:count]])
    columns = np.nan_to_num(run(assemble(nodes, axes.names), points), posinf=0, neginf=0)
    # A factor that is held at the middle of its range is coded as 0, or as a rounding error.
    columns[:, np.abs(columns).max(axis=0) < 1e-14] = 0
    has_held = np.array([bool(node.names() & held) for _, node in terms])
    blocks = np.pad(fixed_blocks, ((0, count), (0, 0)))
    in_turn = np.hstack([blocks, columns[:, ~has_held], columns[:, has_held]])
    is_kept = ~has_held
    is_kept[has_held] = independent_columns(in_turn)[blocks.shape[1] + (~has_held).sum() :]
    if is_kept.all() or not is_kept.any():
        return terms, []
    lost = [name for (name, _), kept in zip(terms, is_kept, strict=True) if not kept]
    notice = (
        f"With {listing([x for x in axes.names if x in held])} held, no run can tell these terms "
        f"from the others, so they are left out of the model: {abridged(lost)}."
    )
    return [term for term, kept in zip(terms, is_kept, strict=True) if kept], [notice]
