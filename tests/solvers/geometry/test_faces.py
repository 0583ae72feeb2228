import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from elbowroom import Problem
from elbowroom.geometry.free_vertices import FaceDiagrams
from elbowroom.geometry.packing_bounds import most_points
from elbowroom.geometry.plane import face_diagram, faces_over
from elbowroom.geometry.polytope import Flat
from elbowroom.validated.problem import numerics
from reference import cube


def region(dimension, *constraints):
    problem = Problem(cube(dimension), runs=2, criterion="maximin", constraints=constraints)
    return numerics(problem).region


@pytest.mark.parametrize(
    ("shape", "counts"),
    [(region(3), [8, 12, 6, 1]), (region(4, "x1 + x2 + x3 + x4 = 1"), [4, 6, 4, 1])],
)
def test_the_faces_of_a_cube_and_a_tetrahedron(shape, counts):
    assert list(np.bincount([face.dimension for face in Flat.of(shape).faces()])) == counts


@pytest.mark.parametrize(
    "shape",
    [
        region(1),
        region(2),
        region(2, "x1 + x2 <= 1.5", "x1 - 2*x2 <= 0.5"),
        region(3, "x1 + x2 + 2*x3 <= 2.5"),
        region(3, "x1 + x2 + x3 = 1"),
        region(4),
    ],
)
def test_a_free_vertex_exists_whenever_dense_sampling_finds_a_free_point(shape):
    rng = np.random.default_rng(0)
    sample, diagrams = shape.sample(20_000, rng), FaceDiagrams(Flat.of(shape).faces(), 1)
    for _ in range(4):
        centres, radii = sample[:0], np.empty(0)
        while len(free := sample[(cdist(sample, centres) > radii).all(axis=1)]):
            vertices = diagrams.free_vertices(centres, radii)
            assert len(vertices) and shape.contains(vertices).all()
            assert (cdist(vertices, centres) >= radii - 1e-9).all()
            centres = np.vstack([centres, rng.choice(free)])
            radii = np.append(radii, rng.uniform(0.1, 0.2) * len(shape.axes))
            radii, centres = (radii[1:], centres[1:]) if rng.random() < 0.1 else (radii, centres)


def test_the_drawn_diagram_of_a_face_tiles_it_and_shows_its_free_area():
    rng = np.random.default_rng(1)
    face = faces_over(region(3), np.ones(3), [0, 2])["x2 = 1"]
    centres, radii = rng.random((30, 3)), np.full(30, 0.25)
    diagram = face_diagram(face, centres, radii)
    assert sum(shapely.Polygon(cell).area for cell in diagram.cells) == pytest.approx(1)
    sample = rng.random((40_000, 3))
    sample[:, 1] = 1
    rings = map(shapely.LinearRing, diagram.free_area)
    free = sum(shapely.Polygon(ring).area * (1 if ring.is_ccw else -1) for ring in rings)
    assert free == pytest.approx((cdist(sample, centres) > 0.25).all(axis=1).mean(), abs=0.01)
    assert (cdist(face.embed(diagram.free_vertices), centres).min(axis=1) >= 0.25).all()
    assert (cdist(face.embed(diagram.blocked_vertices), centres).min(axis=1) < 0.25).all()
    assert diagram.weights.min() < 0 < diagram.weights.max()


@pytest.mark.parametrize(
    ("dimension", "count", "delta"),
    [
        (1, 11, 0.1),
        (2, 2, 2**0.5),
        (2, 4, 1),
        (2, 25, 0.25),
        (3, 4, 2**0.5),
        (3, 14, 0.5**0.5),
        (8, 128, 2**0.5),
    ],
)
def test_packing_bounds_allow_the_known_packings(dimension, count, delta):
    bound = most_points(Flat.of(region(dimension)), np.ones(dimension), delta * (1 - 1e-9))
    assert count <= bound < 3 * count or (dimension == 8 and count <= bound)
