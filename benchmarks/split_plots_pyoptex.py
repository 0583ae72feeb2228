"""pyoptex's side of split_plots.py, which runs it in another environment and reads its JSON."""

from __future__ import annotations

import json
import math
import sys
import time

from pyoptex._seed import set_seed
from pyoptex.doe.fixed_structure import Factor
from pyoptex.doe.fixed_structure.splitk_plot import Plot, create_parameters, default_fn
from pyoptex.doe.fixed_structure.splitk_plot.metric import Dopt
from pyoptex.doe.fixed_structure.splitk_plot.optimize import optimize
from pyoptex.utils.model import model2Y2X, partial_rsm_names


def main(hard: int, easy: int, count: int, size: int, seconds: int) -> None:
    """The loop of `create_splitk_plot_design`, ended by CPU time."""
    set_seed(1)
    plots = [Plot(level=1, size=count, ratio=1)] * hard + [Plot(level=0, size=size)] * easy
    factors = [Factor(f"x{k + 1}", plot, type="continuous") for k, plot in enumerate(plots)]
    model = partial_rsm_names({factor.name: "quad" for factor in factors})
    parameters = create_parameters(factors, default_fn(factors, Dopt(), model2Y2X(model, factors)))
    parameters.fn.metric.preinit(parameters)
    optimize(parameters, 10_000)  # A warm-up.
    best, points, starts, end = -math.inf, [], 0, time.process_time() + seconds
    while time.process_time() < end:
        _, state = optimize(parameters, 10_000)
        starts += 1
        if state.metric > best:
            best, points = state.metric, state.Y.tolist()
    print(json.dumps({"points": points, "starts": starts}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
