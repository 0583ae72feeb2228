"""What ``pytest --shift K`` does to a process: other seeds, and other last bits.

Another processor rounds differently, so its optimisers end elsewhere and its searches take other
paths. A shift imitates that. Within one shift, the same seed still gives the same result.

Modules are changed as they are imported, so that a process loads no more than it would otherwise.
"""

import functools
import importlib.machinery
import os
import sys
from pathlib import Path

VARIABLE = "ELBOWROOM_TEST_SHIFT"
MOST_UNITS = 4
"""A start moves by at most this many units in the last place."""


def start(shift):
    """Shift this process, and every Python that it starts. Call it before importing elbowroom."""
    os.environ[VARIABLE] = str(shift)
    paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))  # For its sitecustomize.py.
    install()


@functools.cache
def install():
    sys.meta_path.insert(0, _ChangeOnImport())
    for name, change in _CHANGES.items():
        if name in sys.modules:
            change(sys.modules[name])


def _disturbed(x):
    """`x` with other last bits. They depend on nothing but the shift and the shape of `x`."""
    import numpy as np

    units = np.random.default_rng(0).integers(-MOST_UNITS, MOST_UNITS + 1, np.shape(x))
    return x + units * np.spacing(x) * np.not_equal(x, 0)


def _shift_seeds(random):
    """Every generator of the product and of the tests comes from here, scipy's Sobol included."""
    default_rng, shift = random.default_rng, int(os.environ[VARIABLE])

    def shifted_rng(seed=None):
        if seed is None or isinstance(seed, (random.Generator, random.BitGenerator)):
            return default_rng(seed)
        if not isinstance(seed, random.SeedSequence):
            seed = random.SeedSequence(seed)
        return default_rng(random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, shift)))

    random.default_rng = shifted_rng


def _disturb_quasi_newton(quasi_newton):
    minimise = quasi_newton.minimise
    quasi_newton.minimise = lambda objective, x, *more: minimise(objective, _disturbed(x), *more)


def _disturb_descent(descent):
    new_descent = descent.new_descent

    def disturbed_descent(x, low, high):
        """Settings on a bound stay there: the bounds also hold levels and earlier runs in place."""
        is_free = (low < x) & (x < high)
        start = x.copy()
        start[is_free] = _disturbed(x).clip(low, high)[is_free]
        return new_descent(start, low, high)

    descent.new_descent = disturbed_descent


_CHANGES = {
    "numpy.random": _shift_seeds,
    "elbowroom.geometry.quasi_newton": _disturb_quasi_newton,
    "elbowroom.exact.search.descent": _disturb_descent,
}


class _ChangeOnImport:
    """Changes a module as soon as it has run, before another can import names from it."""

    def find_spec(self, name, path, target=None):
        if name not in _CHANGES:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        run = spec.loader.exec_module

        def run_and_change(module):
            run(module)
            _CHANGES[name](module)

        spec.loader.exec_module = run_and_change
        return spec
