"""The factories: their descriptions, options and errors."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest

from ppskit import InputError, get_problem
from ppskit.problems import PROBLEMS, SUITES, published_name


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_factory_describes_itself(name):
    factory = PROBLEMS[name]
    assert factory().name == name
    assert factory.__doc__.splitlines()[0].endswith(".")
    for option in inspect.signature(factory).parameters.values():
        assert option.kind is option.KEYWORD_ONLY
        assert option.empty not in (option.default, option.annotation)


@pytest.mark.parametrize(
    ("name", "options", "sizes"),
    [
        ("lircmop7", {"n_variables": 10}, (10, 2, 3)),
        ("mw3", {"n_variables": 5}, (5, 2, 2)),
        ("mw4", {"n_objectives": 5}, (17, 5, 1)),
        ("mw14", {"n_objectives": 2, "n_variables": 6}, (6, 2, 1)),
        ("dascmop9", {"n_variables": 12, "difficulty": 3}, (12, 3, 7)),
        ("c1dtlz3", {"n_objectives": 8}, (17, 8, 1)),
        ("dtlz2", {"n_objectives": 10}, (19, 10, 0)),
        ("sdc15", {"n_variables": 17}, (17, 3, 3)),
        ("c3dtlz4", {"n_objectives": 5}, (9, 5, 5)),
        ("dc3dtlz1", {"n_objectives": 4, "n_variables": 4}, (4, 4, 4)),
    ],
)
def test_options_set_the_sizes_but_not_the_name(name, options, sizes):
    problem = PROBLEMS[name](**options)
    assert (problem.n_variables, problem.n_objectives, problem.n_inequalities) == sizes
    assert problem.name == name


@pytest.mark.parametrize(
    ("name", "options", "same"),
    [
        ("dascmop1", {}, {"difficulty": (0.5, 0.5, 0.5)}),
        ("dascmop1", {"difficulty": 2}, {"difficulty": [0, 0.25, 0]}),
        ("dascmop7", {"difficulty": 16}, {"difficulty": np.array([0.5, 1, 0.5])}),
        ("c1dtlz3", {"n_objectives": 4}, {"n_objectives": 4, "radius": 9}),
        ("c1dtlz3", {"n_objectives": 5}, {"n_objectives": 5, "radius": 12.5}),
        ("c1dtlz3", {"n_objectives": 9}, {"n_objectives": 9, "radius": 15}),
        ("c2dtlz2", {"n_objectives": 2}, {"n_objectives": 2, "radius": 0.5}),
    ],
)
def test_defaults_and_numbers_stand_for_explicit_values(name, options, same):
    first, second = PROBLEMS[name](**options), PROBLEMS[name](**same)
    assert np.array_equal(first.evaluate(first.upper / 3).G, second.evaluate(first.upper / 3).G)


def test_the_radius_reaches_the_constraint():
    on_an_axis = [0, 0] + [0.5] * 10
    assert PROBLEMS["c2dtlz2"](radius=0.3).evaluate(on_an_axis).G[0, 0] == pytest.approx(-0.09)
    assert PROBLEMS["c1dtlz3"](radius=6).evaluate(on_an_axis).G[0, 0] == pytest.approx(-15 * 35)


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("lircmop1", "n_variables", 4),
        ("lircmop1", "n_variables", 10**12),
        ("lircmop1", "n_variables", 7.5),
        ("mw1", "n_variables", "many"),
        ("mw4", "n_variables", 3),
        ("mw8", "n_objectives", 1),
        ("c1dtlz1", "n_objectives", 21),
        ("c1dtlz1", "n_objectives", True),
        ("c3dtlz4", "n_variables", 5),
        ("sdc2", "n_variables", 22),
        ("c1dtlz3", "radius", 0.5),
        ("c2dtlz2", "radius", 0),
        ("c2dtlz2", "radius", float("nan")),
        ("c2dtlz2", "radius", float("inf")),
        ("dascmop1", "n_variables", 9),
        *(("dascmop1", "difficulty", bad) for bad in [0, 17, 0.5, "hard", None, (0.5, 0.5), (0, 2, 0)]),
    ],
)
def test_a_bad_option_is_named_with_its_value(name, option, value):
    with pytest.raises(InputError, match=f"^{option} must be ") as error:
        PROBLEMS[name](**{option: value})
    assert str(error.value).endswith(f"not {value!r}")


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'difficulty'"):
        PROBLEMS["dascmop1"](dificulty=3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_survives_pickling(name):
    problem = PROBLEMS[name]()
    copy = pickle.loads(pickle.dumps(problem))
    assert np.array_equal(copy.evaluate(problem.upper).F, problem.evaluate(problem.upper).F)
    assert not problem.has_front or np.array_equal(copy.pareto_front(10), problem.pareto_front(10))


def test_the_suites_divide_the_problems_in_their_order():
    assert [name for members in SUITES.values() for name in members] == list(PROBLEMS)
    assert list(PROBLEMS)[59:61] == ["reactor_network", "rcm01"]


@pytest.mark.parametrize("published", ["DAS-CMOP9", "MW1", "C1-DTLZ3", "Eq1-DTLZ2", "BNH", "Two-bar truss", "RCM01"])
def test_a_published_name_leads_to_its_problem_and_back(published):
    assert published_name(get_problem(published).name) == published


def test_importing_the_problems_leaves_the_heavy_libraries_alone():
    heavy = {"moocore", "scipy.optimize", "scipy.special"}
    code = f"import sys, ppskit.problems; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
