"""Small random problems with a judge of their own, which shares no code with Elbowroom.

It works in the user's units. Every limit is put exactly on a setting, or within ten digits of one,
since that is where two readings of a problem part.
"""

import itertools
import math
from fractions import Fraction

import numpy as np

CLOSE, FAR = 3e-10, 1e-6
"""A design that misses a rule by a share up to CLOSE keeps it, and one beyond FAR breaks it."""

# What is stated of a factor, and its settings. Those of a continuous factor are only some of them.
FACTORS = [
    ({"low": 1, "high": 24, "step": 1}, [1, 7, 13, 14, 15, 24]),
    ({"low": 0, "high": 1, "levels": 4}, [0, 1 / 3, 2 / 3, 1]),
    ({"low": 0.1, "high": 0.7, "levels": 4}, [0.1, 0.3, 0.5, 0.7]),
    ({"low": -0.3, "high": 0.9, "step": 0.3}, [-0.3, 0, 0.3, 0.6, 0.9]),
    ({"low": 300, "high": 330, "levels": 7}, [300, 305, 310, 315, 320, 325, 330]),
    ({"values": [0, 0.001, 0.7, 100]}, [0, 0.001, 0.7, 100]),
    ({"low": 1, "high": 81, "levels": 5, "scale": "log"}, [1, 3, 9, 27, 81]),
    ({"low": 1, "high": 24}, [1, 7, 14, 21, 24]),
    ({"low": -0.1, "high": 1.3}, [-0.1, 0, 0.35, 0.7, 1.3]),
    ({"low": 2, "high": 200, "scale": "log"}, [2, 10, 50, 200]),
]
FIELD_FACTORS = [{"low": 0, "high": 30, "step": 1}, {"low": 0, "high": 30}]
FIELDS = [
    [(0, 0), (30, 0), (30, 14), (14, 14), (14, 30), (0, 30)],
    [(0, 0), (30, 0), (30, 10), (10, 10), (10, 30), (0, 30)],
    [(0, 0), (30, 0), (30, 30), (15, 10), (0, 30)],
]


def distance_to_edge(corners, x, y):
    """Negative outside the polygon. The square of it is exact."""
    x, y, least, is_inside = Fraction(x), Fraction(y), math.inf, False
    for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1], strict=True):
        share = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)
        share = min(max(share, 0), 1)
        least = min(least, (x - ax - share * (bx - ax)) ** 2 + (y - ay - share * (by - ay)) ** 2)
        if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
            is_inside = not is_inside
    return math.sqrt(least) if is_inside else -math.sqrt(least)


class Case:
    """`stated` has the keys of a problem file. A run is a pair (x, y).

    Each of `of_runs` gives the share by which a run breaks a rule, and each of `of_designs` that
    by which a design does.
    """

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.runs, self.of_runs, self.of_designs = 4, [], []
        self.region = {"constraints": [], "forbid": []}
        self.stated = {"model": {"kind": "linear"}, "region": self.region}
        if seed % 5 == 0:
            self._field()
        else:
            self.factors, settings = zip(*(self._pick(FACTORS) for _ in "xy"), strict=True)
            self.points = list(itertools.product(*settings))
        self.stated["factors"] = [
            {"name": name, **factor} for name, factor in zip("xy", self.factors, strict=True)
        ]
        cuts = [self._limit, self._curved_limit, self._step_limit, self._ratio, self._ban]
        for k in self.rng.permutation(len(cuts))[: self.rng.integers(3)]:
            cuts[k]()
        inside = [run for run in self.points if self._keeps(self.of_runs, run, CLOSE)]
        self.inside = [inside[k] for k in self.rng.permutation(len(inside))[:12]]
        self.earlier = [self._pick(self.points)] if self.rng.random() < 0.25 else []
        self.stated["design"] = {"runs": self.runs}
        if self.earlier:
            self.stated["design"]["existing"] = {
                "x": [self.earlier[0][0]],
                "y": [self.earlier[0][1]],
            }
        if self.inside:
            planted = self.earlier + (self.inside * 4)[: self.runs - len(self.earlier)]
            for rule in (self._budget, self._quota, self._privacy):
                if self.rng.random() < 0.4:
                    rule(planted)

    def accepts(self, design, slack=CLOSE):
        new = design[len(self.earlier) :]
        is_inside = all(self._keeps(self.of_runs, run, slack) for run in new)
        return is_inside and self._keeps(self.of_designs, design, slack)

    def permissible_designs(self):
        """All that use only the settings in `inside`."""
        new = itertools.combinations_with_replacement(self.inside, self.runs - len(self.earlier))
        designs = (self.earlier + list(runs) for runs in new)
        return [design for design in designs if self._keeps(self.of_designs, design, CLOSE)]

    def random_design(self):
        return self.earlier + [
            self._pick(self.points) for _ in range(self.runs - len(self.earlier))
        ]

    def value(self, design):
        """D of the coded linear model."""
        f = np.array([[1, *(2 * u - 1 for u in self._scaled(run))] for run in design])
        return max(np.linalg.det(f.T @ f / self.runs), 0) ** (1 / 3)

    @staticmethod
    def _keeps(rules, subject, slack):
        return all(rule(subject) <= slack for rule in rules)

    def _pick(self, items):
        return items[self.rng.integers(len(items))]

    def _ends(self, k):
        factor = self.factors[k]
        ends = factor.get("values") or [factor["low"], factor["high"]]
        return min(ends), max(ends)

    def _span(self, k):
        return self._ends(k)[1] - self._ends(k)[0]

    def _scaled(self, run):
        found = []
        for k, value in enumerate(run):
            straight = math.log if self.factors[k].get("scale") == "log" else float
            low, high = map(straight, self._ends(k))
            found.append((straight(value) - low) / (high - low))
        return found

    def _step(self):
        """`floor` of a factor over one of its settings: as text, and as a function of a run."""
        k = int(self.rng.integers(2))
        width = self._pick([abs(run[k]) for run in self.points if abs(run[k]) > 0.01])
        return f"floor({'xy'[k]}/{width!r})", lambda run: math.floor(run[k] / width)

    def _field(self):
        corners, margin = self._pick(FIELDS), 5
        self.factors = [self._pick(FIELD_FACTORS)] * 2
        self.region["outline"] = {"factors": ["x", "y"], "corners": corners, "margin": margin}
        grid = list(itertools.product(range(31), repeat=2))
        known = {run: distance_to_edge(corners, *run) for run in grid}
        self.points = [run for run in grid if known[run] == margin or 4.5 < known[run] < 4.9]
        self.of_runs.append(
            lambda run: (margin - (known.get(run) or distance_to_edge(corners, *run))) / 30
        )

    def _limit(self):
        a, b = self._pick([(1, 0), (0, -1), (1, 1), (-1, 2), (0.1, -0.3)])
        x, y = self._pick(self.points)
        limit, size = a * x + b * y, abs(a) * self._span(0) + abs(b) * self._span(1)
        limit -= self._pick([0, 0, 5e-11]) * size * self._is_linear
        self.region["constraints"].append(f"{a}*x + {b}*y <= {limit!r}")
        self.of_runs.append(lambda run: (a * run[0] + b * run[1] - limit) / size)

    @property
    def _is_linear(self):
        return all(factor.get("scale") != "log" for factor in self.factors)

    def _curved_limit(self):
        limit = self._pick([x * y for x, y in self.points if x * y > 0.01])
        self.region["constraints"].append(f"x*y <= {limit!r}")
        self.of_runs.append(lambda run: (run[0] * run[1] - limit) / limit)

    def _step_limit(self):
        (text, step), sign = self._step(), self._pick([1, -1])
        self.region["constraints"].append(f"{text} {'>=' if sign > 0 else '<='} 1")
        self.of_runs.append(lambda run: sign * (1 - step(run)))

    def _ratio(self):
        if self._ends(1)[0] < 0:
            return
        limit = self._pick([x / y for x, y in self.points if x > 0 and y > 0])
        self.region["constraints"].append(f"x/y <= {limit!r}")
        self.of_runs.append(lambda run: (run[0] / run[1] - limit) / limit if run[1] else 1)

    def _ban(self):
        (x, y), is_closed = self._pick(self.points), self.rng.random() < 0.5
        self.region["forbid"].append(f"x {'>=' if is_closed else '>'} {x!r} and y < {y!r}")

        def depth(run):
            beyond = (run[0] - x) / self._span(0)
            return min(1 if is_closed and beyond >= 0 else beyond, (y - run[1]) / self._span(1))

        self.of_runs.append(depth)

    def _budget(self, planted):
        (text, step), base = self._step(), self._pick([1 / 3, 1, 2.1])
        costs = [base + 3 * abs(step(run)) for run in planted]
        budget = math.fsum(costs) * (1 - self._pick([0, 1e-10]))
        self.stated["costs"] = [
            {"name": "pay", "per_run": f"{base!r} + 3*abs({text})", "budget": budget}
        ]
        self.of_designs.append(
            lambda design: sum(base + 3 * abs(step(run)) for run in design) / budget - 1
        )

    def _quota(self, planted):
        text, step = self._step()
        labels = [step(run) for run in planted]
        most = max(map(labels.count, labels))
        self.stated["quotas"] = [{"by": text, "at_most": most}]

        def too_many(design):
            found = [step(run) for run in design]
            return max(map(found.count, found)) - most

        self.of_designs.append(too_many)

    def _privacy(self, planted):
        rule = self._pick(["min-distance", "time-separation"])

        def apart(design):
            pairs = itertools.combinations(map(self._scaled, design), 2)
            if rule == "min-distance":
                return min(math.dist(a, b) for a, b in pairs)
            return min(abs(a[0] - b[0]) for a, b in pairs)

        if (delta := apart(planted) * (1 + self._pick([0, 2e-10]))) < 0.01:
            return
        self.stated["privacy"] = {"rule": rule, "delta": delta}
        if rule == "time-separation":
            self.stated["privacy"]["factors"] = ["x"]
        self.of_designs.append(lambda design: 1 - apart(design) / delta)
