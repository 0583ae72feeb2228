"""From a stated `Privacy` to its `Spacing`, with the faults of the statement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.expressions.expressions import Node, number
from elbowroom.problem.expressions.reading import Formula, read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Privacy
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.privacy_rules import RULES, NoRule, rule_named
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.problem.rules.strata import read_strata


def read_spacing(
    privacy: Privacy, runs: int, names: Vocabulary, region: Region | None, faults: Faults
) -> Spacing | None:
    """The rule for `runs` runs together, or None if it or the region is at fault."""
    before, rule = len(faults), rule_named(privacy.rule)
    faults.choice("privacy.units", privacy.units, ("scaled", "natural"))
    if rule is NoRule:
        in_files = [name for name, known in RULES.items() if "conflicts" not in known.keys]
        faults.choice("privacy.rule", privacy.rule, in_files)
        return None
    for key in ("delta", "factors", "scale", "by", "conflicts"):
        if key not in rule.keys:
            faults.unused(f"privacy.{key}", getattr(privacy, key), f"for the rule {rule.name}")

    stretch, delta = _stretch_and_delta(rule, privacy, runs, names, faults)
    by = None
    if "by" in rule.keys:
        by = read_strata("privacy.by", privacy.by, names, region, faults)
    if "conflicts" in rule.keys:
        wanted = "a Python function conflicts(point, others)"
        faults.expect(callable(privacy.conflicts), "privacy.conflicts", privacy.conflicts, wanted)
    if region is None or len(faults) > before:
        return None

    axes = region.axes
    if rule.fixes_levels:
        stretch = stretch * [levels is None or len(levels) >= runs for levels in axes.levels]
    is_natural = privacy.units == "natural" and "delta" in rule.keys
    units = axes.span if is_natural else np.ones(len(axes))
    formula = None if delta is None else Formula("privacy.delta", delta, region, must_be="positive")
    if formula is not None:
        with faults.catching():
            formula(region.probes)
    stated = formula.constant if formula and isinstance(privacy.delta, str | int | float) else None
    return rule(axes, stretch * units, units, formula, by, privacy.conflicts, stated)


def _stretch_and_delta(
    rule: type[Spacing], privacy: Privacy, runs: int, names: Vocabulary, faults: Faults
) -> tuple[Floats, Node | None]:
    """How much each factor counts in a difference, and what that must reach."""
    stretch = np.ones(len(names))
    delta: Node | None = number(1 / max(runs - 1, 1)) if rule.fixes_levels else None
    # A rule with gaps says which factors have them, by `factors` or else by a table of deltas.
    needs_factors = rule.has_gaps and "factors" in rule.keys
    if "delta" in rule.keys:
        if rule.has_gaps and not needs_factors and isinstance(privacy.delta, Mapping):
            stretch = _reciprocals("privacy.delta", privacy.delta, names, 0, faults)
            delta = number(1)
        else:
            delta = read_expression("privacy.delta", privacy.delta, names, faults)
    if "scale" in rule.keys and privacy.scale is not None:
        stretch = _reciprocals("privacy.scale", privacy.scale, names, 1, faults)

    is_chosen = needs_factors or ("factors" in rule.keys and privacy.factors is not None)
    if is_chosen:
        chosen = privacy.factors or ()
        if faults.items("privacy.factors", privacy.factors, "factor names", at_least=1) and all(
            [faults.choice("privacy.factors", name, names) for name in chosen]
        ):
            stretch = stretch * [name in chosen for name in names]
    if names.categories and delta is not None:
        is_category = np.array([name in names.categories for name in names])
        if not (is_chosen or isinstance(privacy.delta, Mapping) or is_category.all()):
            stretch = stretch * ~is_category
        elif stretch[is_category].any():
            message = f"{rule.name} measures gaps, and those between categories have no size"
            faults.add("privacy.rule", message, "Keep the gap on numeric factors.")
    return stretch, delta


def _reciprocals(
    place: str, table: object, names: Sequence[str], otherwise: float, faults: Faults
) -> Floats:
    """1 / the table's number for each factor, and `otherwise` for a factor that it leaves out."""
    values = np.full(len(names), float(otherwise))
    entries = table if isinstance(table, Mapping) else {}
    faults.expect(bool(entries), place, table, "a number for each factor, as in { x1 = 0.1 }")
    for name, text in entries.items():
        if faults.choice(place, name, names):
            node = read_expression(f"{place}.{name}", text, Vocabulary(()), faults)
            if node is not None and faults.positive(f"{place}.{name}", node.value):
                values[names.index(name)] = 1 / node.value
    return values
