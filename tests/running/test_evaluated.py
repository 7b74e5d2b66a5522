"""Points from before a run cost nothing, and none is lost in silence."""

import enum

import numpy as np
import pandas as pd
import pytest

import ppskit
from ppskit import InputError, PPSKitWarning
from ppskit.variables import Choice, Integer
from tests.running.support import RECIPES, Recorded, exchanger, named, problem_of, small, stop_at


@pytest.fixture(scope="module")
def earlier():
    problem = named()
    X = problem.legal(np.random.default_rng(0).uniform(problem.lower, problem.upper, (40, problem.n_variables)))
    return [each | exchanger(**each) for each in problem.decode(X)]


def taken_in(evaluated, problem=None):
    result = ppskit.Optimizer(problem or named(), small("auto"), evaluations=30, evaluated=evaluated).result()
    return result.evaluated, sorted(result.records(), key=lambda record: list(record.values())[:2])


@pytest.mark.parametrize("recipe", RECIPES)
def test_only_new_points_are_evaluated_and_the_best_old_ones_start_and_end_the_run(recipe):
    X = np.random.default_rng(0).random((300, 3))
    X[-1] = 0.4, 0.4, 0  # on the true front
    old, function = problem_of().evaluate(X), Recorded()
    result = ppskit.minimize(
        problem_of(function), small(recipe), evaluations=15, evaluated=old, seed=1, snapshot_every=1
    )
    assert (len(function.points), result.evaluations, result.evaluated) == (15, 15, 300)
    assert result.snapshots[0].population.feasible.sum() >= 19
    assert X[-1].tolist() in result.snapshots[0].population.X.tolist()
    assert ppskit.hypervolume(result.F, [2, 2]) >= 0.99 * ppskit.hypervolume(old.F[old.feasible], [2, 2])


def test_no_old_point_is_evaluated_again():
    def model(n):
        seen.append(n)
        return {"a": n, "b": -n}

    seen, old = [], [{"n": n, "a": n, "b": -n} for n in range(0, 100, 2)]
    problem = ppskit.Problem.named(model, variables={"n": Integer(0, 99)}, minimize=["a", "b"])
    result = ppskit.minimize(problem, evaluations=400, evaluated=old, seed=1)
    assert (sorted(seen), result.stop_reason, len(result.F)) == (list(range(1, 100, 2)), "exhausted", 100)
    again = ppskit.minimize(problem, evaluated=result)
    assert (again.evaluations, again.stop_reason, len(again.F)) == (0, "exhausted", 100)


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ",", "index": False, "encoding": "utf-8-sig"}, {"sep": "\t", "encoding": "utf-16"}],
)
def test_records_tables_and_files_give_the_same(earlier, options, tmp_path):
    table = pd.DataFrame(earlier).iloc[:, ::-1]
    table.to_csv(tmp_path / "old.csv", **options)
    count, records = taken_in(earlier)
    assert count == 40
    assert records
    assert all(each in earlier for each in records)
    assert taken_in(table) == taken_in(tmp_path / "old.csv") == taken_in(table.to_dict("list")) == (count, records)


def test_a_result_serves_a_problem_with_other_limits_also_from_its_file(tmp_path):
    result = ppskit.minimize(named(), small("auto"), evaluations=100, seed=1)
    result.save(tmp_path / "r")
    tighter = named(at_most={"drop": 30}, materials=["=copper, <b>", "tin", "steel"])
    count, records = taken_in(result, tighter)
    assert (count, records) == taken_in(tmp_path / "r", tighter)
    assert all(each["drop"] <= 30 and each["label"].startswith(each["material"]) for each in records)


def test_several_sources_are_pooled(earlier, tmp_path):
    result = ppskit.Optimizer(named(), small("auto"), evaluations=30, evaluated=earlier[:1]).result()
    pd.DataFrame(earlier[1:20]).to_csv(tmp_path / "old.csv")
    table = pd.DataFrame([*earlier[20:], earlier[0] | {"length": 9}])
    with pytest.warns(PPSKitWarning, match=r"row 20 of evaluated\[2\]: length is 9"):
        assert taken_in([result, tmp_path / "old.csv", table]) == taken_in(earlier)
    with pytest.raises(InputError, match=r"evaluated\[1\] has no column 'duty'"):
        taken_in([result, table.drop(columns="duty")])


def test_choices_and_truths_come_back_from_a_file_as_they_were(tmp_path):
    metals = list(enum.Enum("Metal", "STEEL TIN"))
    variables = {
        "metal": Choice(metals),
        "coats": Choice(metals, size=2),
        "cuts": Choice([(1, 2), "a, b"], size=2),
        "bore": Choice([2.5, 10]),
    }
    problem = ppskit.Problem.named(lambda **_: {}, variables=variables, minimize=["a", "b"])
    old = [
        {"metal": metals[i], "coats": metals, "cuts": [(1, 2), "a, b"], "bore": bore, "a": i, "b": -i, "ok": bool(i)}
        for i, bore in enumerate([2.5, 10])
    ]
    pd.DataFrame(old).to_csv(tmp_path / "theirs.csv")
    ppskit.Optimizer(problem, evaluations=30, evaluated=old).result().to_csv(tmp_path / "ours.csv")
    assert ",10," in (tmp_path / "ours.csv").read_text()
    for name in ("theirs.csv", "ours.csv"):
        records = ppskit.Optimizer(problem, evaluations=30, evaluated=tmp_path / name).result().records()
        assert sorted(records, key=lambda record: record["a"]) == old


def test_each_unusable_row_is_named_with_its_cause(earlier, tmp_path):
    faults = [{"length": 9}, {"cost": None}, {"tubes": 20.5}, {"material": "stel"}, {"duty": "failed"}]
    pd.DataFrame([earlier[0] | fault for fault in faults] + earlier[1:]).to_csv(tmp_path / "old.csv", index=False)
    with pytest.warns(PPSKitWarning) as caught:
        assert taken_in(tmp_path / "old.csv")[0] == 39
    causes = [
        "length is 9.0, outside",
        "cost is missing",
        "tubes is 20.5",
        "material is an unknown",
        "duty is 'failed'",
    ]
    assert all(f"line {line}: {cause}" in str(caught[0].message) for line, cause in enumerate(causes, 2))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda rows: pd.DataFrame(rows).rename(columns={"duty": "duti"}), "no column 'duty'; did you mean 'duti'"),
        (lambda rows: [each | {"length": 0} for each in rows], "no row of evaluated can be used"),
        (lambda rows: problem_of().evaluate([[0, 0, 0]]), "do not fit"),
        (lambda rows: rows[0], "put it in a list"),
        (lambda rows: 3, "must be records"),
        (lambda rows: "nowhere.csv", "cannot read"),
    ],
)
def test_what_cannot_be_used_at_all_is_refused(earlier, given, words):
    with pytest.raises(InputError, match=words):
        taken_in(given(earlier))


def test_the_same_call_resumes_with_the_same_bits(earlier, tmp_path):
    call = {"algorithm": small("auto", scale_constraints=True), "evaluations": 100, "evaluated": earlier, "seed": 1}
    ppskit.Optimizer(named(), checkpoint=tmp_path / "c", **call).ask()
    ppskit.minimize(named(), checkpoint=tmp_path / "c", observers=stop_at(2), **call)
    resumed = ppskit.minimize(named(), checkpoint=tmp_path / "c", **call)
    assert (resumed.records(), resumed.evaluated) == (ppskit.minimize(named(), **call).records(), 40)


def test_a_named_problem_starts_from_points_given_by_name(earlier, tmp_path):
    pd.DataFrame(earlier[:3]).to_csv(tmp_path / "old.csv")
    for given in (earlier[:3], tmp_path / "old.csv"):
        asked = ppskit.Optimizer(named(), evaluations=500, initial_population=given).ask_records()
        assert all(new.items() <= old.items() for new, old in zip(asked, earlier[:3], strict=False))


def test_a_missing_column_in_a_table_of_trials_lists_only_the_users_labels():
    problem = ppskit.Problem(None, lower=0, upper=[1], n_objectives=1)
    trial = {"trial": 0, "status": "feasible", "length": 0.5, "f1": 1.0, "error": None, "seconds": 2.0}
    with pytest.raises(ppskit.InputError, match=r"no column 'x1'.*\(there are: f1, length\)"):
        ppskit.Optimizer(problem, evaluations=8, evaluated=[trial])
