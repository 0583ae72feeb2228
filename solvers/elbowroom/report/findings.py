"""What the results show, in plain words and rows of text, for the terminal, window and report."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.figures.fitted import response_caption
from elbowroom.figures.scale import caption_of, number_text
from elbowroom.figures.terms import term_words
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.inference import LEVEL
from elbowroom.fitting.response_fit import ResponseFit
from elbowroom.problem.faults import abridged, listing
from elbowroom.report.tables import Rows, shown

MATTERS, TRUST = "Which factors matter", "Can the fit be trusted"
PREDICTIONS, BEST = "What will happen", "The best settings"


def _number(value: float, digits: int = 4) -> str:
    return "–" if math.isnan(value) else number_text(float(f"{value:.{digits}g}"), digits)


def _p_text(p: float) -> str:
    return "< 0.0001" if p < 1e-4 else shown(p, ".2g" if p >= 0.01 else ".4f")


def _p_words(p: float) -> str:
    return f"p {_p_text(p)}" if p < 1e-4 else f"p = {_p_text(p)}"


def what_matters(analysis: Analysis, response: str) -> list[str]:
    """The first sentence is the verdict."""
    fit, axes = analysis.responses[response], analysis.region.axes
    active = [term_words(effect.name) for effect in fit.active]
    if not fit.formula.is_linear:
        pairs = zip(fit.terms, fit.estimates, strict=True)
        lines = [
            f"The fit of {response} has {abridged([f'{a} = {_number(x)}' for a, x in pairs])}."
        ]
        if unclear := [effect.name for effect, test in fit.tested if test.p >= LEVEL]:
            lines.append(f"The runs cannot tell {abridged(unclear, 'or')} from 0.")
        return lines
    blends = [effect for effect in fit.formula.effects if effect.is_base and effect.factors]
    if blends:
        own = [f"{_number(fit.estimates[x.columns[0]])} for {term_words(x.name)}" for x in blends]
        further = f"What clearly moves it further: {abridged(active)}."
        if not active:
            further = "No further effect stands out from the noise."
        lines = [
            f"The components' own terms in {response} are {abridged(own)}. {further}",
            "A component's own term stands for that component alone, so its test does not say "
            "whether it matters. Compare those terms with each other.",
        ]
    elif active:
        lines = [f"What clearly moves {response}: {abridged(active)}."]
    elif all(math.isnan(test.p) for _, test in fit.tested):
        lines = [f"These runs test no effect on {response}."]
    else:
        lines = [f"No effect on {response} stands out from the noise."]
    idle = [name for name in axes.names if name in fit.formula.factors - fit.needed_factors]
    if active and idle:
        lines.append(
            f"No effect was seen of {abridged(idle, 'or')}. One that is smaller than the noise "
            "could still be there."
        )
    return lines


def trust(analysis: Analysis, response: str) -> list[str]:
    """The first sentence is the verdict."""
    fit, runs = analysis.responses[response], analysis.observations
    if fit.doubts:
        lines = [f"The fit of {response} is in doubt: {listing(fit.doubts)}."]
    elif fit.flagged or fit.suggested_transform is not None:
        lines = [f"The fit of {response} needs a second look."]
    else:
        lines = [f"The checks find nothing against the fit of {response}."]
    if fit.estimate.freedom and not math.isnan(fit.r_squared):
        whose = "With the blocks, the" if runs.numbers else "The"
        text = f"{whose} model explains {_share(fit.r_squared)} of the variation (R²)"
        if not math.isnan(predicted := fit.predicted_r_squared):
            text += f", and {_share(predicted)} in runs that it has not seen (predicted R²)"
        lines.append(f"{text}.")
    lines += _about_noise(fit)
    if not math.isnan(p := fit.lack_of_fit_p):
        verdict = "lack of fit" if p < LEVEL else "no lack of fit"
        lines.append(f"A test shows {verdict} ({_p_words(p)}).")
    elif fit.family == "normal" and fit.estimate.freedom:
        lines.append("A test of lack of fit needs runs that repeat others, and settings to spare.")
    if fit.flagged:
        lines.append(
            f"Further from the fit than chance explains: {runs.called(fit.flagged)}. Check the "
            "records before you leave a run out."
        )
    if fit.box_cox is not None and (better := fit.suggested_transform) is not None:
        lines.append(
            f"The model fits clearly better with {better.words}. The likeliest Box-Cox power is "
            f"{fit.box_cox.power:.2f}, within {fit.box_cox.low:.2f} to {fit.box_cox.high:.2f}."
        )
    return lines


def _share(value: float) -> str:
    if value <= 0:
        return "none"
    return f"{math.floor(1000 * value + 1e-6) / 10:g}%" if value > 0.99 else f"{value:.0%}"


def _about_noise(fit: ResponseFit) -> list[str]:
    parts = [] if math.isnan(fit.noise) else [f"{_number(fit.noise, 3)} from run to run"]
    for name, deviation in fit.block_deviations.items():
        if not math.isnan(deviation):
            parts.append(f"{_number(deviation, 3)} from {name} to {name}")
    is_own_scale = fit.family == "normal" and fit.response.transform is None
    scale = "" if is_own_scale else ", on the scale of the fit"
    lines = [f"The standard deviation is {listing(parts)}{scale}."] if parts else []
    if not math.isnan(fit.pseudo_standard_error):
        error = _number(fit.pseudo_standard_error)
        lines.append(f"Lenth's pseudo standard error of a coefficient is {error}.")
    return lines


def _setting(value: str | float) -> str:
    return value if isinstance(value, str) else number_text(value)


def best(analysis: Analysis) -> list[str]:
    """The first sentence is the verdict."""
    if (found := analysis.best) is None:
        return ["No fitted response has a goal, so no settings are best."]
    axes, goals = analysis.region.axes, [x for x in analysis.problem.responses if x.goal]
    settings = listing([f"{name} = {_setting(x)}" for name, x in found.settings.items()])
    lines = [f"The best settings found are {settings}."]
    if found.desirability == 0:
        lines = [f"No settings were found that meet every goal. The nearest are {settings}."]
    elif len(goals) > 1 or goals[0].low is not None or goals[0].high is not None:
        lines.append(f"Their desirability is {found.desirability:.2f}, where 1 meets every goal.")
    if unfitted := [x.name for x in goals if x.name not in analysis.responses]:
        lines.append(f"They take no account of {listing(unfitted)}, for want of results.")
    for name, (low, high) in found.intervals.items():
        lines.append(_confirmation(analysis.responses[name], found.predictions[name], low, high))
    if any(x.runs.fixed.shape[1] > 1 for x in analysis.responses.values()):
        lines.append("That is for the average block. A new block may shift every result.")
    if found.edges:
        lines.append(
            f"They lie on the edge of the region: {abridged(found.edges)}. Better settings may "
            "lie beyond it."
        )
    for name, doubts in found.doubts.items():
        lines.append(f"They rest on a doubtful fit of {name}: {listing(doubts)}.")
    fits = [x for x in analysis.responses.values() if x.response.goal]
    needed = frozenset[str]().union(*(x.needed_factors for x in fits))
    if idle := [x for k, x in enumerate(axes.names) if x not in needed and not axes.is_held[k]]:
        lines.append(f"No effect was seen of {abridged(idle, 'or')}, so other settings may do.")
    return lines


def _confirmation(fit: ResponseFit, value: float, low: float, high: float) -> str:
    caption, run = response_caption(fit), "a confirmation run"
    if fit.family == "logistic":
        caption, run = f"the share of {fit.response.name}", f"{run} of {fit.usual_trials:,}"
    elif fit.response.transform is not None:
        caption = f"the median of {caption}"
    text = f"There, {caption} is predicted as {_number(value)}"
    if math.isnan(low):
        return f"{text}, and the runs give no interval for it."
    return f"{text}, and {run} should give {_number(low)} to {_number(high)}, 19 times in 20."


def estimate_table(fit: ResponseFit) -> Rows:
    first = "Term" if fit.formula.is_linear else "Parameter"
    rows = [[first, "Estimate", "Standard error", "95% from", "to", "Freedom", "p"]]
    columns = fit.estimates, fit.standard_errors, *fit.intervals.T
    for k, term in enumerate(fit.terms):
        numbers = [_number(column[k], 5) for column in columns]
        rows.append(
            [term_words(term), *numbers, _freedom(fit.freedoms[k]), _p_text(fit.p_values[k])]
        )
    return rows


def _freedom(value: float) -> str:
    return "∞" if np.isinf(value) else _number(round(value, 1), 7)


def effect_table(fit: ResponseFit) -> Rows:
    """The F tests. They add to `estimate_table` only if `has_joint_tests`."""
    rows = [["Effect", "F", "Freedom", "p"]]
    for name, f, (count, freedom), p in fit.effects:
        rows.append([term_words(name), _number(f), f"{count}, {_freedom(freedom)}", _p_text(p)])
    return rows


def has_joint_tests(fit: ResponseFit) -> bool:
    return any(test.freedoms[0] > 1 for test in fit.effects)


def settings_table(analysis: Analysis) -> Rows:
    """The best settings. It has only its header if there are none."""
    settings = {} if analysis.best is None else analysis.best.settings
    factors = [factor for factor in analysis.region.axes.factors if factor.name in settings]
    return [["Factor", "Setting"], *([caption_of(x), _setting(settings[x.name])] for x in factors)]


def notices_about(analysis: Analysis, response: str | None) -> list[str]:
    """The notices of one response's fit; or with None, all the others."""
    starts = tuple(f"{name}: " for name in analysis.responses)
    if response is None:
        return [notice for notice in analysis.notices if not notice.startswith(starts)]
    return [notice for notice in analysis.notices if notice.startswith(f"{response}: ")]
