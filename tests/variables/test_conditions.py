"""Variables with `when`: how they are decoded, searched, stored and read again."""

import csv
import enum
import math

import numpy as np
import pandas
import pytest

import ppskit
from ppskit import FileError, InputError, Optimizer, Problem, Result
from ppskit._registry.descriptions import describe_problem
from ppskit.steps._repeats.enumeration import count_points, listed_points
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset


class Kind(enum.Enum):
    SHELL = 1
    PLATE = 2
    COIL = 3


VARIABLES = {
    "height": Real(1e-2, 1e2, log=True, when={"finned": True}),
    "kind": Choice(list(Kind)),
    "finned": Binary(when={"kind": Kind.SHELL}),
    "gaps": Real(1, 5, size=2, when={"kind": [Kind.PLATE, Kind.COIL]}),
    "metal": Choice(["steel", "copper"], when={"kind": Kind.PLATE}),
    "order": Permutation(3, when={"kind": Kind.PLATE, "metal": "copper"}),
    "ports": Subset(4, size=(1, 3), when={"kind": Kind.COIL}),
    "turns": Integer(1, 4, when={"kind": Kind.COIL}),
    "length": Real(0, 1),
}
SMALL = ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 20})


def active_names(design):
    names = {"kind", "length"}
    if design["kind"] is Kind.SHELL:
        return names | ({"finned", "height"} if design["finned"] else {"finned"})
    if design["kind"] is Kind.COIL:
        return names | {"gaps", "ports", "turns"}
    return names | {"gaps", "metal"} | ({"order"} if design["metal"] == "copper" else set())


def model(**design):
    assert {name for name, value in design.items() if value is not None} == active_names(design)
    return {"cost": design["length"], "loss": 1 - design["length"]}


def cooler(function=model, variables=VARIABLES, **more):
    return Problem.named(function, variables=variables, minimize=["cost", "loss"], **more)


def random_points(problem, count=60):
    return problem.legal(np.random.default_rng(0).uniform(problem.lower, problem.upper, (count, problem.n_variables)))


@pytest.fixture(scope="module")
def result():
    return ppskit.minimize(cooler(), SMALL, evaluations=80, seed=1)


def test_an_inactive_variable_is_none_in_the_function_and_in_records(result):
    trials = result.trials()
    assert {trial["kind"] for trial in trials} == set(Kind)
    for record in trials + result.records():
        assert {name for name in VARIABLES if record[name] is not None} == active_names(record)


def test_points_that_differ_only_in_inactive_variables_are_equal():
    problem = cooler()
    X = random_points(problem)
    other = np.where(problem.active(X), X, problem.upper)
    assert (other != X).any()
    np.testing.assert_array_equal(problem.legal(other), X)
    np.testing.assert_array_equal(problem.evaluate(np.where(problem.active(X), X, np.nan)).X, X)
    np.testing.assert_allclose(problem.encode(problem.decode(X)), X, atol=1e-14)
    assert not problem._is_a_box


@pytest.mark.parametrize("ignored", [{}, {"gaps": None}, {"turns": math.nan}, {"turns": 99, "metal": "wood"}])
def test_the_value_of_an_inactive_variable_is_ignored(ignored):
    X = cooler().encode([{"kind": Kind.SHELL, "finned": False, "length": 0.25} | ignored])
    assert X.tolist() == [[0, 0, 0, 3, 3, 0, 0, 1, 2, 1, 1, 0, 0, 2, 0.25]]


def test_an_active_variable_is_needed():
    with pytest.raises(InputError, match="height is missing"):
        cooler().encode([{"kind": Kind.SHELL, "finned": True, "length": 0.25}])


def test_a_vectorised_function_gets_objects_with_none():
    seen = {}

    def function(**columns):
        seen.update(columns)
        return {"cost": columns["length"], "loss": columns["length"]}

    problem = cooler(function, vectorized=True)
    problem.evaluate(random_points(problem))
    is_coil = seen["kind"] == Kind.COIL
    assert [each is not None for each in seen["ports"]] == is_coil.tolist()
    assert np.isnan(seen["turns"].astype(float)).tolist() == (~is_coil).tolist()
    assert seen["gaps"].shape == (60, 2)
    assert all(entry is None for entry in seen["gaps"][seen["kind"] == Kind.SHELL].flat)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_repair_may_switch_variables_on_and_off(vectorized):
    def repair(**design):
        return design | {"kind": [Kind.COIL] * len(design["kind"]) if vectorized else Kind.COIL}

    problem = cooler(repair=repair, vectorized=vectorized)
    X = problem.legal(cooler().encode([{"kind": Kind.SHELL, "finned": True, "height": 7, "length": 0.5}]))
    (design,) = problem.decode(X)
    assert (design["height"], design["turns"], design["ports"], list(design["gaps"])) == (None, 2, [0, 1], [3, 3])
    assert X[0, 0] == 0


def test_files_have_empty_cells_and_can_be_read_again(result, tmp_path):
    result.save(tmp_path / "run.result")
    loaded = Result.load(tmp_path / "run.result")
    assert [each["turns"] for each in loaded.trials()] == [each["turns"] for each in result.trials()]
    assert list(loaded.columns())[:5] == ["height", "kind", "finned", "gaps[0]", "gaps[1]"]
    assert "gaps" not in loaded.columns()
    assert "<table>" in loaded._repr_html_()

    loaded.trials_to_csv(tmp_path / "trials.csv")
    with (tmp_path / "trials.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert all((row["gaps[1]"] == "") == (row["kind"] == "SHELL") for row in rows)

    expected = np.unique(result._table.latest().points.X, axis=0)
    sparse = [{name: value for name, value in trial.items() if value is not None} for trial in result.trials()]
    for source in (tmp_path / "trials.csv", pandas.DataFrame(result.trials()), sparse, loaded):
        again = Optimizer(cooler(None), SMALL, evaluations=40, evaluated=source, seed=1).result()
        np.testing.assert_allclose(np.unique(again._table.earlier.points.X, axis=0), expected, atol=1e-14)


def test_a_table_needs_no_column_for_a_variable_that_is_never_active():
    given = [{"kind": "SHELL", "finned": False, "length": 0.25}]
    optimizer = Optimizer(cooler(None), SMALL, evaluations=40, initial_population=given, seed=1)
    assert optimizer.ask_records()[0] == dict.fromkeys(VARIABLES) | given[0] | {"kind": Kind.SHELL}


@pytest.mark.filterwarnings("ignore:the output 'kind' is not kept")
@pytest.mark.parametrize("form", ["records", "without inactive", "any value", "table", "file"])
def test_told_rows_are_matched_by_their_active_variables(form, tmp_path):
    optimizer = Optimizer(cooler(None), SMALL, evaluations=40, seed=1)
    rows = [design | {"cost": index, "loss": 0} for index, design in enumerate(optimizer.ask_records())][::-1]
    if form == "without inactive":
        rows = [{name: value for name, value in row.items() if value is not None} for row in rows]
    elif form == "any value":
        rows = [{name: 0 if value is None else value for name, value in row.items()} for row in rows]
    elif form != "records":
        rows = pandas.DataFrame(rows)
    if form == "file":
        rows.to_csv(tmp_path / "told.csv", index=False, float_format="%.5g")
        rows = tmp_path / "told.csv"
    optimizer.tell(rows)
    trials = optimizer.result().trials()
    assert [trial["cost"] for trial in trials] == list(range(20))
    assert trials[0].keys() == {*VARIABLES, "cost", "loss", "trial", "status", "error", "seconds"}


def test_a_finite_space_is_exhausted_with_each_point_once():
    variables = {
        "kind": Choice(["a", "b", "c"]),
        "count": Integer(1, 9, when={"kind": "a"}),
        "extra": Binary(when={"kind": "b"}),
        "order": Permutation(3, when={"extra": True}),
    }
    problem = cooler(lambda **design: {"cost": design["count"] or 0, "loss": 0}, variables)
    found = ppskit.minimize(problem, evaluations=1000, seed=1)
    assert (found.stop_reason, found.evaluations) == ("exhausted", 9 + 1 + 6 + 1)
    assert len({str([trial[name] for name in variables]) for trial in found.trials()}) == 17


def test_a_small_space_is_listed_although_the_product_of_its_ranges_is_huge():
    variables = {"kind": Choice(list("abcd"))} | {name: Integer(1, 200, when={"kind": name}) for name in "abcd"}
    problem = cooler(None, variables)
    assert count_points(problem) == 800
    X = problem.legal(np.vstack([listed_points(problem, 0, 333), listed_points(problem, 333, 800)]))
    assert len(np.unique(X, axis=0)) == 800


@pytest.mark.parametrize(
    ("step", "limit", "budget"),
    [
        (ppskit.steps.SQP(share=5, longest=0.5), "at_most", 300),
        (ppskit.steps.Projection(), "equal", 300),
        (ppskit.steps.CMAES(share=50, longest=1), "at_most", 1600),
    ],
)
def test_local_searches_spend_nothing_on_inactive_variables(step, limit, budget):
    def function(kind, x, unused):
        if kind == "fixed":
            return {"cost": 2, "loss": 2, "radius": 3}
        return {"cost": x[0], "loss": x[1], "radius": np.square(x - 1).sum()}

    variables = {
        "kind": Choice(["free", "fixed"]),
        "x": Real(0, 1, size=2, when={"kind": "free"}),
        "unused": Real(0, 1, size=3, when={"kind": "fixed"}),
    }
    problem = cooler(function, variables, **{limit: {"radius": 0.5}})
    algorithm = ppskit.get_algorithm(SMALL, {"steps": [step]})
    trials = ppskit.minimize(problem, algorithm, evaluations=budget, seed=1)._table.latest()
    X = trials.points.X
    rows = np.flatnonzero(trials.proposers == 0)
    assert len(rows) > 20
    # The probes of the inactive variables would follow each other, and all be the same point.
    assert (X[rows] != X[rows - 1]).any(axis=1).all()


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"knid": "a"}, "unknown variable 'knid'; did you mean 'kind'"),
        ({"kind": "z"}, "the value for kind is an unknown choice 'z'"),
        ({"kind": ["a", "z"]}, "unknown choice 'z'"),
        ({"kind": []}, "is an empty list"),
        ({"size": 1}, "size, which is no single Choice or Binary"),
        ({"flags": True}, "flags, which is no single Choice or Binary"),
        ({"on": True}, "names on itself"),
        ({"next": 2}, "neither true nor false"),
        ({"next": True}, "cycle: next depends on on depends on next"),
        ("kind", "when must be a dict"),
    ],
)
def test_a_wrong_condition_is_refused(when, message):
    others = {"kind": Choice(["a", "b"]), "size": Integer(0, 3), "flags": Binary(2), "next": Binary(when={"on": True})}
    with pytest.raises(InputError, match=message):
        cooler(None, others | {"on": Binary(when=when)})


def test_a_choice_that_is_a_tuple_is_one_value():
    variables = {"shape": Choice([1, 2, (1, 2)]), "x": Real(0, 1, when={"shape": (1, 2)})}
    designs = cooler(None, variables).decode([[0, 0.1], [1, 0.1], [2, 0.1]])
    assert [design["x"] for design in designs] == [None, None, 0.1]


def test_only_a_conditional_variable_has_when_in_its_description():
    described = describe_problem(cooler())["variables"]
    assert described["gaps"]["settings"]["when"] == {"kind": ["PLATE", "COIL"]}
    assert described["length"]["settings"] == {"lower": 0, "upper": 1, "log": False, "size": None}


def test_a_checkpoint_notices_a_new_condition(tmp_path):
    options = {"evaluations": 40, "checkpoint": tmp_path / "run.checkpoint"}
    asked = Optimizer(cooler(None), SMALL, **options).ask()
    np.testing.assert_array_equal(Optimizer(cooler(None), SMALL, **options).ask(), asked)
    with pytest.raises(FileError, match=r"length\.settings\.when was None"):
        Optimizer(cooler(None, VARIABLES | {"length": Real(0, 1, when={"kind": Kind.COIL})}), SMALL, **options)


@pytest.mark.slow
def test_plots_leave_out_inactive_values(result):
    from ppskit.plots._quantities import Quantities

    is_inactive = [record["turns"] is None for record in result.records()]
    assert any(is_inactive)
    assert np.isnan(Quantities(result)["turns"].numbers).tolist() == is_inactive
