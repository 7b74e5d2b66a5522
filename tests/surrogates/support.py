"""A search on models with a very small inner search, for tests of anything but its quality."""

import ppskit

QUICK_ENGINE = {"search_size": 8, "search_evaluations": 24}


def quick(recipe="pps-gp", **engine):
    prefix = "costly." if recipe == "auto" else ""
    settings = QUICK_ENGINE | {"refinements": 0} | engine
    return ppskit.get_algorithm(recipe, {f"{prefix}engine.{key}": value for key, value in settings.items()})


def bowls(x):
    return [(x**2).sum(), ((x - 1) ** 2).sum()], [0.5 - x.sum()]


def bowl_problem(function=bowls, **options):
    return ppskit.Problem(function, lower=-1, upper=[2, 2], n_objectives=2, n_inequalities=1, **options)
