import numpy as np

import ppskit
from ppskit.archives._volume import most_volume


def test_the_choice_by_volume_is_nearly_the_exact_greedy_one():
    points = abs(np.random.default_rng(0).normal(size=(40, 4)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    greedy, corner = [], [1.1] * 4
    for _ in range(8):
        greedy.append(max(range(40), key=lambda row: ppskit.hypervolume(points[[*greedy, row]], corner)))
    volumes = [ppskit.hypervolume(points[rows], corner) for rows in (most_volume(points, 8), greedy)]
    assert volumes[0] > 0.97 * volumes[1]


def test_auto_converges_in_eight_objectives():
    F = ppskit.minimize(ppskit.get_problem("dtlz2", n_objectives=8), evaluations=12_000, seed=1).F
    assert np.median(np.linalg.norm(F, axis=1)) < 1.05
    assert F.max(axis=0).min() > 0.8
