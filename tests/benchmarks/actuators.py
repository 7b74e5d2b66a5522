"""Two of MODAct's actuator designs (Picard & Schiffmann 2021) as ppskit problems. They need `pip install modact`.

MODAct spends three quarters of its time on meshes, only to get the area of their convex hull. The cylinders' corners
give the same area, so they stand in for the meshes here. `actuator` checks that no value changes.
"""

import functools
import types
from unittest import mock

import numpy as np
from scipy.spatial import ConvexHull

import ppskit

NAMES = ("cs1", "ct1")

ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
CORNERS = np.array([(np.cos(angle), np.sin(angle), z) for angle in ANGLES for z in (-0.5, 0.5)])


def corners(radius, height, transform):
    return (CORNERS * [radius, radius, height]) @ transform[:3, :3].T + transform[:3, 3]


def hull(cylinders):
    return types.SimpleNamespace(convex_hull=ConvexHull(np.vstack(cylinders)))


def without_meshes(model, X):
    from modact import actuator
    from modact.models import gears, motors

    with (
        mock.patch.object(gears, "Cylinder", corners),
        mock.patch.object(motors, "Cylinder", corners),
        mock.patch.object(actuator, "merge_meshes", hull),
    ):
        return values(model, X)


def values(model, X):
    """MODAct's weights say which objectives are maximised, and which way each constraint goes."""
    F, G = zip(*map(model, X), strict=True)
    return -np.array(F) * model.weights, np.array(G) * model.c_weights


@functools.cache
def actuator(name):
    from modact.problems import get_problem

    model = get_problem(name)
    lower, upper = model.bounds()
    X = np.random.default_rng(0).uniform(lower, upper, (5, len(lower)))
    np.testing.assert_allclose(np.hstack(without_meshes(model, X)), np.hstack(values(model, X)), rtol=1e-12)
    return ppskit.Problem(
        functools.partial(without_meshes, model),
        lower=lower,
        upper=upper,
        n_objectives=2,
        n_inequalities=len(model.c_weights),
        vectorized=True,
    )
