import numpy as np

from elbowroom import Problem
from elbowroom.geometry.lattices import checkerboards
from elbowroom.validated.problem import numerics
from reference import cube, least_distance


def test_checkerboards_keep_delta_and_reach_the_face_centred_packing():
    region = numerics(Problem(cube(3), runs=30, criterion="maximin")).region
    boards = checkerboards(region, np.ones(3), 0.47, 30)
    assert len(boards[0]) == 32 and min(map(least_distance, boards)) >= 0.47
    assert checkerboards(region, np.ones(3), 0.48, 30) == []
