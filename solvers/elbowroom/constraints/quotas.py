"""Quotas for kernels: how a move changes the number of runs too many and too few."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inlined, inner_kernel
from elbowroom.compiler.interpreter import execute
from elbowroom.problem.expressions.program import Program

HARD, SOFT = range(2)


class Quotas(NamedTuple):
    """A run's labels come from `table[site]`, or else from `program` and `owners` (see `Strata`).

    `labels` and `most` have a row for each quota, and a column for each run and the two on trial.
    `caps`, if not empty, is each site's `most` under the last of the `hard` quotas. `faults` has
    the design's HARD and SOFT ones, their change by the move on trial, and those of no runs at all.
    If some quota holds within blocks, a run counts only among those with its number in `groups`.
    """

    program: Program
    owners: Ints
    registers: Floats
    table: Floats
    caps: Floats
    hard: int
    labels: Floats
    most: Floats
    least: Floats
    faults: Ints
    groups: Ints


def new_quotas(
    program: tuple[Program, Ints],
    table: Floats,
    caps: Floats,
    hard: int,
    limits: tuple[Floats, Floats, Ints],
    groups: Ints,
    runs: int,
) -> Quotas:
    most, least, needy = limits
    faults = np.zeros((3, 2), np.int64)
    faults[2] = (least * needy)[:hard].sum(), (least * needy)[hard:].sum()
    registers, labels = np.zeros(len(program[0].constants)), np.zeros((len(most), runs + 2))
    return Quotas(
        *program,
        registers,
        table,
        caps,
        hard,
        labels,
        labels + most[:, None],
        least,
        faults,
        groups,
    )


@inner_kernel
def _label(quotas: Quotas, point: Floats, site: int, column: int) -> None:
    labels, outputs, count = quotas.labels, quotas.program.outputs, len(quotas.labels)
    if len(quotas.table):
        for q in range(count):
            labels[q, column] = quotas.table[site, q]
        if len(quotas.caps):
            quotas.most[quotas.hard - 1, column] = quotas.caps[site]
        return
    execute(quotas.program, point, quotas.registers)
    for q in range(count):
        labels[q, column] = quotas.registers[outputs[q]]
    for c in range(len(quotas.owners)):
        if quotas.registers[outputs[count + c]] > 0:
            labels[quotas.owners[c], column] = math.nan


@inlined
def _is_same(label: float, other: float) -> bool:
    """Labels differ by rounding. NaN is the same as nothing."""
    return abs(label - other) <= 1e-11 * abs(label)


@inner_kernel
def _count(labels: Floats, groups: Ints, runs: int, label: float, own: int) -> int:
    """How many of the first `runs` runs have this label, in the group of run `own`."""
    count = 0
    if len(groups):
        for run in range(runs):
            count += _is_same(label, labels[run]) & (groups[run] == groups[own])
    else:
        for run in range(runs):
            count += _is_same(label, labels[run])
    return count


@inner_kernel
def enter_labels(quotas: Quotas, i: int, point: Floats, site: int, is_new: bool) -> None:
    """Add run i to the count, which run 0 starts afresh. An earlier run is never one too many."""
    for kind in range(2 if i == 0 else 0):
        quotas.faults[0, kind] = quotas.faults[2, kind]
    _label(quotas, point, site, i)
    for q in range(len(quotas.labels)):
        groups = quotas.groups[q]
        if not math.isnan(quotas.labels[q, i]) and (len(groups) == 0 or groups[i] >= 0):
            others = _count(quotas.labels[q], groups, i, quotas.labels[q, i], i)
            change = int(is_new and others >= quotas.most[q, i]) - int(others < quotas.least[q])
            quotas.faults[0, HARD if q < quotas.hard else SOFT] += change


@inner_kernel
def _joining(quotas: Quotas, q: int, first: int, second: int, i: int, j: int) -> int:
    """The change in faults if the labels in these two columns join all runs but i and j."""
    labels, groups, change = quotas.labels[q], quotas.groups[q], 0
    are_together = j >= 0 and (len(groups) == 0 or groups[i] == groups[j])
    for column in (first, second):
        if column < 0 or math.isnan(labels[column]):
            continue
        label, own = labels[column], j if column == second else i
        others = _count(labels, groups, len(labels) - 2, label, own) - _is_same(label, labels[own])
        if are_together:
            others -= _is_same(label, labels[i + j - own])
            others += column == second and _is_same(label, labels[first])
        change += int(others >= quotas.most[q, column]) - int(others < quotas.least[q])
    return change


@inner_kernel
def try_labels(quotas: Quotas, new: Floats, i: int, j: int, site: int) -> None:
    """Put on trial run i at `new[0]`, and run j, if any, at `new[1]`."""
    labels, trial = quotas.labels, quotas.labels.shape[1] - 2
    quotas.faults[1, HARD] = quotas.faults[1, SOFT] = 0
    for slot in range(1 if j < 0 else 2):
        _label(quotas, new[slot], site, trial + slot)
    for q in range(len(labels)):
        if j < 0 and _is_same(labels[q, i], labels[q, trial]):
            continue
        change = _joining(quotas, q, trial, -1 if j < 0 else trial + 1, i, j)
        change -= _joining(quotas, q, i, j, i, j)
        quotas.faults[1, HARD if q < quotas.hard else SOFT] += change


@inner_kernel
def accept_labels(quotas: Quotas, i: int, j: int) -> None:
    labels, most, trial = quotas.labels, quotas.most, quotas.labels.shape[1] - 2
    for kind in range(2):
        quotas.faults[0, kind] += quotas.faults[1, kind]
    for q in range(len(labels)):
        labels[q, i], most[q, i] = labels[q, trial], most[q, trial]
        if j >= 0:
            labels[q, j] = labels[q, trial + 1]


@inner_kernel
def run_in_full_stratum(quotas: Quotas, site: int, fixed: int, first: int) -> int:
    """The next new run from `first` that shares a full stratum with the site, or else `first`."""
    runs = quotas.labels.shape[1] - 2
    for q in range(len(quotas.labels)):
        labels, label = quotas.labels[q], quotas.table[site, q]
        groups = quotas.groups[q]
        count = _count(labels, groups, runs, label, first)
        for turn in range(runs - fixed if count >= quotas.most[q, first] else 0):
            run = fixed + (first - fixed + turn) % (runs - fixed)
            if _is_same(label, labels[run]) and (len(groups) == 0 or groups[run] == groups[first]):
                return run
    return first
