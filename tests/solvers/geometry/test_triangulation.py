import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from elbowroom.geometry.triangulation import Triangulation
from reference import grid


def lifted_hull(points, weights):
    """Qhull's regular triangulation, as a dict from simplices to their power vertices."""
    hull = ConvexHull(np.column_stack([points, (points**2).sum(axis=1) - weights]))
    lower = hull.equations[:, -2] < -1e-9
    centres = -hull.equations[lower, :-2] / hull.equations[lower, -2:-1] / 2
    return dict(zip(map(frozenset, hull.simplices[lower].tolist()), centres, strict=True))


@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("spread", [0, 0.3])
def test_random_insertions_and_deletions_against_qhull(dimension, spread):
    rng, mesh, sites = np.random.default_rng(dimension), Triangulation(dimension, 3), {}
    for step in range(90):
        if step > 15 and rng.random() < 0.4:
            mesh.remove(site := int(rng.choice(list(sites))))
            del sites[site]
        else:
            point, weight = rng.uniform(-1, 1, dimension), spread * rng.uniform(-1, 1)
            sites[mesh.insert(point, weight)] = point, weight
        if step > 15 and step % 6 == 0:
            order = {site: k for k, site in enumerate(sites)}
            expected = lifted_hull(*map(np.array, zip(*sites.values(), strict=True)))
            simplices = [frozenset(order[site] for site in s) for s in mesh.simplices().tolist()]
            found = dict(zip(simplices, mesh.vertices()[0], strict=True))
            # The super-simplex may take the place of slivers whose vertices lie far outside.
            assert {s for s, centre in expected.items() if np.linalg.norm(centre) < 3} <= set(found)
            for simplex, centre in found.items():
                assert centre == pytest.approx(expected[simplex], abs=1e-6)


@pytest.mark.parametrize(("dimension", "levels"), [(1, 9), (2, 7), (3, 4), (4, 3), (5, 2)])
def test_a_grid_with_repeated_points_is_tiled_exactly(dimension, levels):
    rng, mesh = np.random.default_rng(0), Triangulation(dimension, 3)
    points = np.tile(grid(dimension, levels), (2, 1))
    sites = {mesh.insert(points[k]): k for k in rng.permutation(len(points))}
    for site in [site for site, k in sites.items() if k < len(points) // 2]:
        mesh.remove(site)
    corners = np.array([[points[sites[site]] for site in simplex] for simplex in mesh.simplices()])
    volumes = (
        np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / np.arange(1, dimension + 1).prod()
    )
    assert volumes.sum() == pytest.approx(1) and volumes.min() > 1e-9
    vertices, powers = mesh.vertices()
    assert powers == pytest.approx(dimension / (2 * (levels - 1)) ** 2)
    assert cdist(vertices, points).min(axis=1) ** 2 == pytest.approx(powers)


def test_an_empty_cell_comes_back_when_its_oppressor_goes():
    mesh = Triangulation(2, 3)
    for corner in grid(2, 2, -1, 1):
        mesh.insert(corner)
    weak, strong = mesh.insert(np.zeros(2)), mesh.insert(np.array([0.1, 0]), 2)
    assert len(mesh.cell(weak)) == 0
    mesh.remove(strong)
    assert sorted(mesh.cell(weak).round(9).tolist()) == [[-1, 0], [0, -1], [0, 1], [1, 0]]
