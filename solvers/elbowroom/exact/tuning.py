"""The constants of the searches for whole runs, with the problems on which each was tuned.

"Thesis" means its Bridge and minimum-distance examples, in 2 to 8 factors with 16 to 100 runs.
"""

from __future__ import annotations

from typing import NamedTuple


class Cooling(NamedTuple):
    """`values` at these `stops` of the progress, joined geometrically. After `quench` it is 0.

    They are temperatures, or if `by_uphill_moves`, the shares of moves that should go uphill.
    """

    stops: tuple[float, ...]
    values: tuple[float, ...]
    by_uphill_moves: bool = False
    quench: float = 1.0

    def times(self, unit: float) -> Cooling:
        return self._replace(values=tuple(unit * value for value in self.values))


UNTIMED_PLAN = (0.02, 0.02, 0.15, 0.15, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7)
"""The nominal seconds of each attempt when there is no time limit."""
AGREEING = 5
"""So many attempts with the same best value end a search that has no time limit."""
VERY_FINE_LEVELS, VERY_FINE_TURNS = 100, 6
"""Beyond so many levels, so many attempts treat factors as continuous for each one that does not.

Tuned on a field with a least distance, on maximin in a cube, and on a split plot.
"""
FINE_SHARES, VERY_FINE_SHARES = (0.6, 0.4), (0.8, 0.08)
"""Of such an attempt, for the continuous search and for the one on the grid that follows it."""
KERNEL_CALL = 0.008
"""Seconds, so that Stop is answered at once."""

# Moves over levels: thesis Bridge designs, and Latin hypercubes of 25 to 100 runs.
ON_LEVELS = Cooling((0, 0.9, 1), (0.2, 0.008, 0.0003), True, 0.965)
ON_LEVELS_WITHOUT_GAPS = ON_LEVELS._replace(values=(0.03, 0.003, 0.0003))  # Its steps are large.
ON_LEVELS_AGAIN = ON_LEVELS._replace(values=(0.015, 0.004, 0.0003))
NEAR_LEVEL = 0.7
"""The share of moves that go to a level close by."""
REPAIR = Cooling((0, 1), (0.5, 0.005))
"""In steps between levels."""

# Moves of points: thesis minimum distances. In distances between runs, over the number of runs.
ON_POINTS = Cooling((0, 1), (0.4, 0.01))
ON_POINTS_BY_PROJECTIONS = Cooling((0, 1), (2.4, 0.08))
ON_A_LATTICE = Cooling((0, 1), (0.15, 0.01))
BALANCE_PRICE = 0.1
"""The most loss, about a share of the criterion, that equal use of categories may cost."""

JUMPS = 0.25
"""The share of moves that go anywhere in the region."""
SOFT_SPHERES, HARD_SPHERES = 8.0, 50.0
"""The charge for overlap at the start and at the end of annealing, when a polish follows."""
FIRMNESS = 30.0
"""In the polish, runs first overlap by about its reciprocal, as a share of delta."""
HOP_TEMPERATURE = 0.002
JAMMED, CRUSHED = 0.005, 0.12
"""Overlaps of hardened and of soft spheres, as shares of delta."""

# Patterns: packings of 50 to 400 runs in a square or cube, and coverings of a square by 10 to 50.
OVERSIZE = (0.003, 0.02)
"""Spheres are wider than the best packing allows by a share between these."""
PATTERNS_TRIED, PACKING_PATIENCE, PACKING_TEMPERATURE = 40, 60, 0.03
RESUMED = 0.3
"""With a time limit, the share of attempts that go on from the best packing."""
FRESH_PATTERNS = 0.3
"""The share of a covering's hops that go to a new pattern."""
COVER_POWERS = (20.0, 100.0, 600.0, 5e3, 5e4, 1e6)
COVER_TEMPERATURE = 0.05

# Moves among sites: tables of 1,000 to 100,000 field plots.
ON_SITES = Cooling((0, 1), (0.15, 0.0006), True, 0.96)
ON_SITES_AGAIN = ON_SITES._replace(values=(0.01, 0.0006))
NEAR_SITE, CLEARING = 0.5, 0.3
"""Shares of moves: to a site close by, and by a run that stands in a site's way."""
SITES, CLOSE_SITES, NEIGHBOURS = 5000, 1500, 24

# The heat bath: quadratic models in 2 to 5 factors, with budgets. In units of (m / runs)².
HEAT_BATH = Cooling((0, 0.98, 0.981, 1), (0.12, 0.018, 0.0018, 0.0018))
HEAT_BATH_AGAIN = Cooling((0, 1), (0.0045, 0.0001))
POOL = 700
WITHIN_LIMITS = 0.3
"""The share of its steps that should end within the limits."""

# Tabu search: main effects in 14 to 40 runs, and quadratic models in 6 and 7 factors.
TENURES = (4, 20)
"""A walk bars the way back for about so many steps, drawn between these."""
TABU_PATIENCE = 100
"""Steps for each run without a gain, after which a walk ends."""
SIGNS_AT_ONCE, CIRCULANT_STEPS = 3000, 100
REPEAT_FINE = 0.02
"""Added to the loss of a shape of circulants for each search that ends at that loss again."""

# Blocks: quadratic split plots in 2 to 6 factors, with 4 to 21 blocks.
IN_BLOCKS = Cooling((0, 0.9, 1), (0.04, 0.002, 0.0003), True, 0.965)
BLOCK_SHARE = 0.4
"""The share of the time for moves of whole blocks."""
RUN_TRADES = 0.3
"""The share of those moves in which two runs trade their easy settings."""
BLOCK_SWEEPS = 4000
"""Proposals for each setting in the longest attempt."""

# Budgets: the same problems, with and without a minimum distance.
SOFT_WALL, HARD_WALL, RIGID_WALL = 2.0, 200.0, 1e12
