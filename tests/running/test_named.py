"""A model in its owner's words, from the function to the files."""

import collections
import csv
import enum
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ppskit
from ppskit import FileError, InputError, PPSKitWarning, Problem
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset
from tests.running.support import corner, crash, exchanger, named, problem_of, small, stop_at


def run(problem, **options):
    return ppskit.minimize(problem, small("auto"), **{"evaluations": 300, "seed": 1} | options)


def is_true(record):
    variables = {name: record[name] for name in ("length", "fouling", "tubes", "material", "finned")}
    return record == variables | exchanger(**variables)


@pytest.mark.parametrize("options", [{}, {"workers": 2}], ids=["in place", "workers"])
def test_every_output_stays_with_its_solution_in_records_and_files(options, tmp_path):
    result = run(named(), **options)
    records = result.records()
    assert len(records) > 5
    assert all(map(is_true, records + result.records(result.population)))
    assert all(5 <= each["drop"] <= 40 for each in records)
    assert result.F.tolist() == [[each["cost"], each["duty"]] for each in records]
    result.save(tmp_path / "r")
    assert ppskit.Result.load(tmp_path / "r").records() == records
    result.to_csv(tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["outlet"]) for row in rows] == [each["outlet"] for each in records]
    assert {row["material"] for row in rows} <= {"steel", "'=copper, <b>"}
    assert "<b>=" not in result._repr_html_().replace("<b>exchanger", "")
    assert ", &lt;b&gt;" in result._repr_html_()


def test_vectorised_resumed_and_told_runs_have_the_same_records(tmp_path):
    def many(**columns):
        assert columns["material"].dtype.kind == "U"
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return pd.DataFrame([exchanger(*row) for row in rows]).iloc[:, ::-1]

    expected = run(named()).records()
    assert run(named(many, vectorized=True)).records() == expected
    run(named(), checkpoint=tmp_path / "c", observers=stop_at(6))
    assert run(named(), checkpoint=tmp_path / "c").records() == expected
    for form in (list, pd.DataFrame):
        optimizer = ppskit.Optimizer(named(None), small("auto"), evaluations=300, seed=1)
        while not optimizer.done:
            optimizer.tell(form([exchanger(**each) for each in optimizer.ask_records()]))
        assert optimizer.result().records() == expected


@pytest.mark.parametrize("recipe", ["auto", "pps-moead"])
def test_outputs_are_pruned_to_what_the_run_holds_and_follow_a_noisy_function(recipe, monkeypatch):
    monkeypatch.setattr("ppskit._core.trial_table._MIN_TRIALS_TO_PRUNE", 50)
    noise = np.random.default_rng(0)

    def model(n):
        return {"a": n + (drawn := noise.random()), "b": -n, "drawn": drawn}

    problem = Problem.named(model, variables={"n": Integer(0, 300)}, minimize=["a", "b"], noisy=True)
    optimizer = ppskit.Optimizer(problem, small(recipe), evaluations=3000, seed=1, keep_trials=10)
    while not optimizer.done:
        optimizer.tell([model(**each) for each in optimizer.ask_records()])
    result = optimizer.result()
    assert all(each["a"] == each["n"] + each["drawn"] for each in result.records(result.measured))
    assert sum(map(len, optimizer._run.loop.trials.blocks)) < 3000


def test_names_in_a_set_get_the_same_order_in_every_process():
    with pytest.warns(ppskit.PPSKitWarning, match="minimize is a set"):
        assert named(minimize=set("dcba"), maximize={"e"}).objective_names == tuple("abcde")
    with pytest.warns(ppskit.PPSKitWarning, match="variable_names is a set"):
        assert problem_of(variable_names=set("cba")).variable_names == tuple("abc")


def test_a_log_scale_finds_a_value_four_decades_below_its_upper_bound():
    problem = Problem.named(
        lambda current: {"error": math.log(current / 3e-12) ** 2},
        variables={"current": Real(1e-12, 1e-8, log=True)},
        minimize="error",
    )
    assert run(problem).records()[0]["current"] == pytest.approx(3e-12, rel=0.01)


class Alloy(enum.Enum):
    STEEL, BRASS = range(2)


def test_vectors_arrangements_and_objects_go_round_through_a_file(tmp_path):
    def model(shares, alloys, order, picked, on, count):
        return {"a": shares[0] + order[0], "b": sum(picked) - shares[0], "count": count, "load": 2 * shares}

    variables = {
        "shares": Real(0, [1, 2]),
        "alloys": Choice(Alloy, size=2),
        "order": Permutation(4),
        "picked": Subset(5, size=(0, 2)),
        "on": Binary(size=2),
        "count": Integer(1, 3),
    }
    problem = Problem.named(model, variables=variables, minimize=["a", "b", "count"], at_most={"load": [1, 3]})
    result = run(problem)
    assert all(each["load"] == [2 * x for x in each["shares"]] for each in result.records())
    assert isinstance(result.records()[0]["alloys"][0], Alloy)
    assert set(result.columns()["alloys[1]"]) <= {"STEEL", "BRASS"}
    result.to_csv(tmp_path / "a.csv")
    pd.DataFrame(result.columns()).to_csv(tmp_path / "b.csv")
    for name in ("a.csv", "b.csv"):
        again = ppskit.Optimizer(problem, small("auto"), evaluations=50, evaluated=tmp_path / name).result()
        assert sorted(again.records(), key=str) == sorted(result.records(), key=str)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_repair_by_keyword_repairs_what_is_evaluated_and_returned(vectorized):
    problem = Problem.named(
        lambda a, b, n: {"f": a + n, "g": b, "sum": a + b},
        variables={"a": Real(0, 1), "b": Real(0, 1), "n": Integer(0, 3)},
        minimize=["f", "g"],
        equal={"sum": 1},
        equality_tolerance={"sum": 1e-12},
        repair=lambda a, **_: {"b": 1 - a},
        vectorized=vectorized,
    )
    result = run(problem)
    assert result.population.feasible.all()
    assert result.equality_tolerance == (1e-12,)
    assert all(each["b"] == 1 - each["a"] for each in result.records())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"at_most": {"dorp": 1}}, "'dorp' is missing; did you mean 'drop'"),
        ({"at_most": {"label": 1}}, "the output 'label' is"),
        ({"at_most": {"drop": [1, 2]}}, r"shape \(2,\)"),
        ({"at_most": {"drop": math.inf}}, "finite"),
        ({"at_most": ["drop"]}, "must be a dict"),
        ({"at_mots": {}}, "did you mean 'at_most'"),
        ({"minimize": [], "maximize": []}, "at least one output"),
        ({"equal": {"outlet": 1}, "equality_tolerance": {"outlt": 1}}, "did you mean 'outlet'"),
        ({"function": lambda x: {}}, "by keyword"),
        ({"function": lambda **_: [1, 2, 3]}, "outputs by name"),
        ({"function": lambda **x: exchanger(**x) | {"drop": True}}, "True or False"),
        ({"variables": {"length": (1, 6)}}, "Real"),
        ({"repair": lambda **_: {"lenght": 2}}, "did you mean 'length'"),
        ({"repair": lambda **_: {"length": 7}}, r"length is 7.0, outside \[1, 6\]"),
        ({"repair": lambda **_: {"material": "stel"}}, "did you mean 'steel'"),
        ({"repair": lambda **_: None}, "must return a dict"),
    ],
)
def test_a_slip_is_named_even_where_errors_are_tolerated(changes, words):
    with pytest.raises(InputError, match=words):
        run(named(**changes), on_error="continue")


def test_an_error_names_its_point_in_the_owners_words():
    with pytest.raises(ppskit.EvaluationError, match=r"tubes=\d+, material='(steel|=copper)"):
        run(named(lambda **_: 1 / 0))


def test_an_output_that_no_file_can_hold_is_named_and_the_run_goes_on():
    with pytest.warns(PPSKitWarning, match="'mesh' is not kept"):
        assert is_true(run(named(lambda **x: exchanger(**x) | {"mesh": object()})).records()[0])


CHANGES = [
    ({"function": lambda **x: exchanger(**x) | {"cost": 1.0}, "name": "exchanger"}, "function"),
    ({"repair": lambda **_: {"tubes": 21}}, "repair has changed"),
    ({"at_most": {"drop": 41}}, "was 'drop <= 40' and is now 'drop <= 41'"),
    ({"minimize": ["outlet"]}, "was 'cost' and is now 'outlet'"),
    ({"materials": ["steel", "zinc"]}, "is now 'zinc'"),
]


@pytest.mark.parametrize(("changes", "words"), CHANGES)
def test_a_checkpoint_notices_a_changed_model(changes, words, tmp_path):
    run(named(), checkpoint=tmp_path / "c", observers=stop_at(1))
    with pytest.raises(FileError, match=words):
        run(named(**changes), checkpoint=tmp_path / "c")


def closed():
    with ThreadPoolExecutor(1) as threads:
        return threads


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (named(lambda **_: np.nan), {}),
        (named(repair=lambda **_: crash()), {"on_error": "continue"}),
        (named(), {"workers": closed()}),
    ],
    ids=["first population", "repair", "executor"],
)
def test_an_error_gives_its_point_in_the_users_words(problem, options):
    with pytest.raises(ppskit.EvaluationError, match=r"\(length=.*, material='.*', finned=(True|False)\)"):
        ppskit.minimize(problem, small("pps-nsga2"), evaluations=40, seed=1, **options)


def test_a_study_shows_choices_and_notices_a_changed_model(tmp_path):
    def records(**changes):
        study = ppskit.studies.Study(problems={"p": named(**changes)}, algorithms=["auto"], evaluations=400, seeds=[1])
        with ThreadPoolExecutor(1) as here:
            return study.run(tmp_path, workers=here, figures=False, progress=False).records("p", "auto", 1)

    assert records()[0]["material"] in ("steel", "=copper, <b>")
    assert {each["cost"] for each in records(**CHANGES[0][0])} == {1}
    assert {each["tubes"] for each in records(**CHANGES[1][0])} == {21}
    assert {each["material"] for each in records(materials=["zinc", "tin"])} <= {"zinc", "tin"}


NAMES = {"objective_names": ["mass", "cost"], "constraint_names": ["stress"]}
Swapped = collections.namedtuple("Swapped", ["cost", "mass"])


def labelled(form, vectorized=False, names=NAMES):
    def function(x):
        (mass, cost), (stress,) = corner(x.T)
        return form(mass, cost, stress)

    return problem_of(function, vectorized=vectorized, **names)


@pytest.mark.parametrize(
    ("form", "vectorized"),
    [
        (lambda m, c, s: (pd.DataFrame({"cost": c, "mass": m}), pd.DataFrame({"stress": s})), True),
        (lambda m, c, s: pd.DataFrame({"stress": s, "cost": c, "mass": m, "other": m}), True),
        (lambda m, c, s: [{"cost": c, "mass": m}, {"stress": s}], True),
        (lambda m, c, s: (np.rec.fromarrays([c, m], names="cost,mass"), s), True),
        (lambda m, c, s: (pd.DataFrame({"p": m, "q": c}), pd.Series(s)), True),
        (lambda m, c, s: (pd.Series({"cost": c, "mass": m}), s), False),
        (lambda m, c, s: (pd.Series([m, c]), s), False),
        (lambda m, c, s: (Swapped(c, m), s), False),
        (lambda m, c, s: {"stress": s, "cost": c, "mass": m}, False),
    ],
)
def test_what_is_returned_with_labels_is_matched_by_them(form, vectorized):
    X = np.random.default_rng(0).random((5, 3))
    assert np.array_equal(labelled(form, vectorized).evaluate(X).table, problem_of().evaluate(X).table)


@pytest.mark.parametrize(
    "form",
    [
        lambda m, c, s: (pd.DataFrame({"cost": c, "mas": m}), s),
        lambda m, c, s: (pd.DataFrame({"Cost": c, "Mass": m}), s),
        lambda m, c, s: (pd.DataFrame({"stress": s, "x": m}), c),
        lambda m, c, s: {"cost": c, "stress": s},
    ],
)
def test_labels_that_partly_match_are_an_error(form):
    with pytest.raises(InputError, match="'mass' is missing"):
        labelled(form, vectorized=True).evaluate(np.zeros((3, 3)))


def test_tell_matches_labels_and_a_plain_problem_keeps_other_columns():
    optimizer = ppskit.Optimizer(problem_of(None, **NAMES), small("auto"), evaluations=40, seed=1)
    X = optimizer.ask()
    optimizer.tell(pd.DataFrame({"cost": X[:, 1], "mass": X[:, 0]}), -X[:, 2])
    X = optimizer.ask()
    optimizer.tell(pd.DataFrame({"heat": X[:, 2], "stress": -X[:, 2], "cost": X[:, 1], "mass": X[:, 0]}))
    result = optimizer.result()
    records = result.records(result.population)
    assert all((each["mass"], each["cost"]) == (each["x1"], each["x2"]) for each in records)
    assert {each["heat"] == each["x3"] for each in records if "heat" in each} == {True}
