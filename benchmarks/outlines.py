"""A winding outline of 5,000 corners beside a square of the same area, with no time limit."""

from __future__ import annotations

import statistics
import time

import numpy as np
import shapely

from common import QUADRATIC
from elbowroom import Factor, Outline, Privacy, Problem, solve


def winding_strip() -> shapely.Polygon:
    """Three quarters of a wavy ring."""
    angles = np.linspace(0, 1.5 * np.pi, 2500)
    rays, radii = (
        np.column_stack([np.cos(angles), np.sin(angles)]),
        0.44 + 0.01 * np.sin(20 * angles),
    )
    inner, outer = (0.5 + (radii + side)[:, None] * rays for side in (-0.014, 0.014))
    return shapely.Polygon(np.vstack([outer, inner[::-1]]))


def seconds(outline: Outline | None, side: float, **parts: object) -> float:
    start = time.perf_counter()
    solve(
        Problem([Factor(name, 0, side) for name in ("x1", "x2")], runs=30, outline=outline, **parts)
    )
    return time.perf_counter() - start


def main() -> None:
    strip = winding_strip()
    outline = Outline(["x1", "x2"], shapely.get_coordinates(strip)[:-1])
    print(f"It fills {strip.area / strip.convex_hull.area:.2f} of its hull.")
    apart = Privacy("min-distance", 0.04, units="natural")
    for name, parts in {
        "D, runs apart": {"model": QUADRATIC, "privacy": apart},
        "maximin": {"criterion": "maximin"},
    }.items():
        turns = [
            (seconds(outline, 1, **parts), seconds(None, strip.area**0.5, **parts))
            for _ in range(3)
        ]
        winding, square = map(statistics.median, zip(*turns, strict=True))
        print(
            f"{name}: {winding:.1f} s against {square:.1f} s, {winding / square:.2f} times as long"
        )


if __name__ == "__main__":
    main()
