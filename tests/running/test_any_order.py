"""Asking for trials, and telling or cancelling them in any order."""

import math
import random
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit.variables import Choice, Integer, Permutation, Real
from tests.running.support import SIZE, bits, corner, exchanger, named, problem_of, small, solve

OUTPUTS = ["cost", "duty", "drop"]


def optimizer_of(problem=None, algorithm="auto", **options):
    return ppskit.Optimizer(problem or named(None), algorithm, **{"evaluations": 200, "seed": 1} | options)


def table_of(trials):
    return pd.DataFrame([trial.variables | exchanger(**trial.variables) for trial in trials])


def has_own_values(result):
    variables = list(named()._encoding.variables)
    return all(
        trial["duty"] == pytest.approx(exchanger(**{name: trial[name] for name in variables})["duty"], rel=1e-3)
        for trial in result.trials()
    )


class OneToOne:
    """An engine written for 0.1.0: each child competes with its own parent."""

    population_size = 8

    def start(self, context):
        return {"members": context.population, "asked": None}

    def ask(self, state, rule, context, count):
        X = state["members"].X[:count]
        return X + context.random.normal(0, 0.1, X.shape), state | {"asked": len(X)}

    def tell(self, state, rule, context, offspring):
        assert len(offspring) == state["asked"]
        both = ppskit.Population.join(state["members"], offspring)
        rows = np.arange(8)
        rows[: len(offspring)] += 8 * (offspring.violation < state["members"].violation[: len(offspring)])
        return {"members": both[rows], "asked": None}

    def population(self, state):
        return state["members"]


ALGORITHMS = {
    **{name: small(name, **{"engine.population_size": 8}) for name in ("auto", "pps-moead", "urcmo")},
    "one to one": ppskit.Algorithm(engine=OneToOne(), steps=[ppskit.steps.Newton()]),
}


def on_a_circle(x, y, kind):
    return math.nan if x > 0.9 else {"a": x + (kind == "b"), "b": -y, "radius": math.hypot(x, y)}


@settings(max_examples=20)
@given(st.sampled_from(sorted(ALGORITHMS)), st.integers(0, 10**6), st.booleans())
@pytest.mark.slow
def test_no_trial_is_lost_doubled_or_given_the_values_of_another(name, seed, has_random_repair):
    """A repair that draws random numbers makes each restart ask for other points than the journal holds."""
    dice = random.Random(seed)
    problem = ppskit.Problem.named(
        None,
        variables={"x": Real(0, 1), "y": Real(0, 1), "kind": Choice(["a", "b"])},
        minimize=["a"],
        maximize=["b"],
        equal={"radius": 0.8},
        repair=(lambda x, y, kind: {"y": y * dice.uniform(0.99, 1)}) if has_random_repair else None,
    )
    pending, told, cancelled = {}, {}, set()
    with tempfile.TemporaryDirectory() as folder:

        def reopen():
            return optimizer_of(problem, ALGORITHMS[name], evaluations=60, seed=seed, checkpoint=Path(folder, "run"))

        optimizer = reopen()
        while not optimizer.done:
            action = dice.choices(["ask", "tell", "cancel", "restart"], [4, 5, 1, 1])[0]
            some = dice.sample(sorted(pending), dice.randint(0, min(len(pending), 6)))
            if action == "ask":
                count = dice.randint(1, 10)
                new = {trial.id: trial.variables for trial in optimizer.ask_trials(count)}
                assert len(new) == min(count, 60 - len(told) - len(pending))
                assert new.keys().isdisjoint([*pending, *told, *cancelled])
                pending |= new
            elif action == "tell" and some:
                optimizer.tell([on_a_circle(**pending[each]) for each in some], trials=some)
                told |= {each: pending.pop(each) for each in some}
            elif action == "cancel":
                optimizer.cancel(some)
                cancelled.update(some)
                pending = {each: pending[each] for each in pending if each not in some}
            elif action == "restart":
                optimizer = reopen()
            assert {trial.id: trial.variables for trial in optimizer.pending} == pending
        result = reopen()._run.result("evaluations")
    assert (result.evaluations, result.cancelled, len(told)) == (60, len(cancelled), 60)
    assert [trial["trial"] for trial in result.trials()] == sorted(told)
    for trial in result.trials():
        variables = told[trial["trial"]]
        outputs = on_a_circle(**variables)
        assert trial.items() >= (variables | (outputs if isinstance(outputs, dict) else {"status": "failed"})).items()


@pytest.mark.slow
def test_a_restart_at_every_call_changes_nothing(algorithm, path):
    def drive(reopen):
        dice = random.Random(1)
        while not reopen().done:
            reopen().ask_trials(6 - len(reopen().pending))
            some = dice.sample(reopen().pending, min(3, len(reopen().pending)))
            reopen().tell([exchanger(**trial.variables) for trial in some], trials=some)
        return bits(reopen().result())

    unbroken = optimizer_of(algorithm=algorithm, evaluations=54)
    assert drive(lambda: optimizer_of(algorithm=algorithm, evaluations=54, checkpoint=path)) == drive(lambda: unbroken)


def test_one_at_a_time_or_a_batch_in_any_order_is_minimize(algorithm):
    single, shuffled = (optimizer_of(problem_of(None), algorithm, evaluations=100) for _ in range(2))
    while not single.done:
        (trial,) = single.ask_trials()
        F, G = corner(trial.x)
        single.tell([F], [G], trials=trial)
    while not shuffled.done:
        shuffled.ask()
        for trial in reversed(shuffled.pending):
            F, G = corner(trial.x)
            shuffled.tell([F], [G], trials=[trial.id])
    assert bits(single.result()) == bits(shuffled.result()) == bits(solve(corner, algorithm, evaluations=100))


def test_a_trial_that_never_returns_does_not_hold_up_the_search(algorithm):
    optimizer = optimizer_of(algorithm=algorithm, evaluations=300)
    while trials := optimizer.ask_trials():
        if trials[0].id not in (3, 45):
            optimizer.tell(exchanger(**trials[0].variables), trials=trials)
    assert [trial.id for trial in optimizer.pending] == [3, 45]
    assert len(optimizer.result().history["generation"]) >= 300 // SIZE - 3


def test_nor_does_it_hold_up_an_engine_that_has_one_batch_at_a_time():
    optimizer = optimizer_of(problem_of(None), ppskit.Algorithm(engine=OneToOne()), evaluations=300)
    while trials := optimizer.ask_trials():
        if trials[0].id != 10:
            optimizer.tell([[0, 0]], [1 / (1 + trials[0].id)], trials=trials)
    assert optimizer.result().population.violation.max() < 1 / 250
    optimizer.tell([[0, 0]], [0], trials=10)
    assert (optimizer.result().evaluations, optimizer.result().cancelled, len(optimizer.result().F)) == (300, 0, 1)


@pytest.mark.parametrize("form", ["lists", "text", "columns", "file"])
def test_a_limited_vector_is_read_from_any_table(tmp_path, form):
    optimizer = optimizer_of(
        ppskit.Problem.named(None, variables={"x": Real(0, 1)}, minimize=["a"], at_most={"v": [1, 1]})
    )
    x = [trial.variables["x"] for trial in optimizer.ask_trials(3)][::-1]
    vectors = [[each, 2.0] for each in x]
    columns = {"lists": {"v": vectors}, "columns": {"v[0]": x, "v[1]": 2.0}}.get(form, {"v": list(map(str, vectors))})
    table = pd.DataFrame({"x": x, "a": x} | columns)
    table.to_csv(tmp_path / "results.csv")
    optimizer.tell(tmp_path / "results.csv" if form == "file" else table)
    assert [trial["v"] for trial in optimizer.result().trials()] == vectors[::-1]


def test_a_program_that_never_saw_an_id_may_have_its_own_column_trial():
    optimizer = optimizer_of()
    optimizer.tell([exchanger(**each) | {"trial": f"T-{i}"} for i, each in enumerate(optimizer.ask_records())])
    with pytest.warns(ppskit.PPSKitWarning, match="taken in order"):
        optimizer.tell([exchanger(**each) | {"trial": i} for i, each in enumerate(optimizer.ask_records())])
    assert has_own_values(optimizer.result())
    assert optimizer.result().trials()[0]["trial (output)"] == "T-0"


def test_asking_ends_only_with_the_budget_or_the_space():
    assert len(optimizer_of(evaluations=50).ask_trials(80)) == 50
    assert len(optimizer_of(algorithm=small("pps-nsga2"), evaluations=None).ask_trials(3000)) == 3000
    finite = optimizer_of(ppskit.Problem.named(None, variables={"n": Integer(1, 30)}, minimize=["a"]))
    trials = finite.ask_trials(80)
    assert sorted(trial.variables["n"] for trial in trials) == list(range(1, 31))
    finite.cancel(trials[:2])
    again = finite.ask_trials(80)
    assert [trial.variables for trial in again] == [trial.variables for trial in trials[:2]]
    finite.cancel(again[0])
    finite.tell([{"a": trial.variables["n"]} for trial in finite.pending])
    assert finite.result().evaluations == 29
    assert "Every point has been tried or cancelled." in finite.result().summary()


@pytest.mark.parametrize("digits", ["%.15g", "%.5g", "%.7f"])
@pytest.mark.parametrize("form", ["table", "records", "file"])
def test_rows_are_matched_by_their_rounded_variables(tmp_path, digits, form):
    optimizer = optimizer_of(algorithm="auto-v2", evaluations=40)
    while not optimizer.done:
        optimizer.ask_trials(9)
        table = table_of(optimizer.pending).sample(min(7, len(optimizer.pending)), random_state=1)
        table["fouling"] = [float(f"{value:.4g}") for value in table["fouling"]]
        table["length"] = [float(digits % value) for value in table["length"]]
        table.to_csv(tmp_path / "results.csv")
        optimizer.tell({"table": table, "records": table.to_dict("records"), "file": tmp_path / "results.csv"}[form])
    assert has_own_values(optimizer.result())
    assert optimizer.result().trials()[0].keys() == {*table, "trial", "status", "error", "seconds"}


def test_vectors_and_permutations_are_matched_too():
    variables = {"x": Real(0, 1, size=2), "order": Permutation(4)}
    optimizer = optimizer_of(ppskit.Problem.named(None, variables=variables, minimize=["a"]))
    trials = optimizer.ask_trials(6)[::-1]
    rows = [{"x[0]": t.x[0], "x[1]": t.x[1], "order": str(t.variables["order"]), "a": t.id} for t in trials]
    optimizer.tell(pd.DataFrame(rows).round(4))
    assert [(trial["trial"], trial["a"]) for trial in optimizer.result().trials()] == [(i, i) for i in range(6)]


@pytest.mark.parametrize("columns", [["length"], ["trial"]])
def test_one_column_that_tells_the_trials_apart_is_enough(columns):
    optimizer = optimizer_of()
    table = table_of(optimizer.ask_trials(5)).assign(trial=range(5))
    optimizer.tell(table.loc[4:3:-1, [*columns, *OUTPUTS]])
    optimizer.tell(table.loc[2::-1, [*columns, *OUTPUTS]].set_index(columns))
    assert has_own_values(optimizer.result())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o, t: o.tell(t.assign(length=t["length"] + 0.2)[1:]), "row 0 .* matches no pending trial"),
        (lambda o, t: o.tell(t.assign(material="oak")[1:]), "matches no pending trial: material"),
        (lambda o, t: o.tell(t), "row 0 .* may have been told before"),
        (lambda o, t: o.tell(t.iloc[[1, 2, 1]]), "matches the same trial as another row"),
        (lambda o, t: o.tell(t[["finned", "cost", "duty", "drop"]][1:3]), "fits . pending trials"),
        (lambda o, t: o.tell(t[["cost", "duty", "drop"]][1:3]), "outputs for 2 points, but 7 .* trials="),
        (lambda o, t: o.tell(t[:2], trials=[0, 1]), "trial 0 is not pending: it has been told"),
        (lambda o, t: o.tell(t[1:3], trials=[1, 1]), "trial 1 is given 2 times"),
        (lambda o, t: o.tell(t[1:3], trials=[2, 1]), "those of another pending trial"),
        (lambda o, t: o.tell(t[1:3], trials=[1]), "2"),
        (lambda o, t: o.tell([*t[1:3].to_dict("records"), math.nan]), "failure without its variables"),
        (lambda o, t: o.tell(t[OUTPUTS][:7].assign(trial=range(7))), "column 'trial', trial 0 is not pending"),
        (lambda o, t: o.tell(t[OUTPUTS][1:].assign(Trial=[1, 1, 3, 4, 5, 6, 7])), "trial 1 is given 2 times"),
        (lambda o, t: o.tell(t[OUTPUTS][1:3].assign(trial=[2, 1]), trials=[1, 2]), "but trials= is"),
        (lambda o, t: o.tell(t[["length", *OUTPUTS]][:7]), "row 0 .* matches no pending trial"),
        (lambda o, t: o.tell(t[OUTPUTS][1:3], trials={1, 2}), "a set, which has no order"),
        (lambda o, t: o.cancel([1, 9]), "trial 9 is not pending: it has not been asked for"),
        (lambda o, t: o.cancel("1"), "a whole number"),
    ],
)
def test_a_refused_call_changes_nothing(path, call, message):
    optimizer = optimizer_of(checkpoint=path)
    table = table_of(optimizer.ask_trials(8))
    optimizer.tell(table[:1])
    before = path.read_bytes()
    with pytest.raises(ppskit.InputError, match=message):
        call(optimizer, table)
    assert path.read_bytes() == before
    optimizer.tell(table[1:])
    assert has_own_values(optimizer.result())


def test_rows_that_rounding_leaves_in_doubt():
    problem = ppskit.Problem.named(None, variables={"x": Real(0, 1)}, minimize=["a"])
    optimizer = optimizer_of(problem, initial_population=[[0.497], [0.504], [0.70001], [0.70004]])
    optimizer.ask_trials(4)
    with pytest.raises(ppskit.InputError, match="fits 2 pending trials"):
        optimizer.tell([{"x": 0.5, "a": 1}])
    optimizer.tell([{"x": 0.497, "a": 1}])
    with pytest.raises(ppskit.InputError, match="told before"):
        optimizer.tell([{"x": 0.5, "a": 1}])
    with pytest.warns(ppskit.PPSKitWarning, match="went to the nearest"):
        optimizer.tell([{"x": 0.7, "a": 1}])
    assert [trial.id for trial in optimizer.pending] == [1, 3]


def with_pending(points):
    """An optimizer whose pending trials are these points, and one more that is far from them."""
    problem = ppskit.Problem.named(None, variables={"x": Real(0, 10), "y": Real(0, 10)}, minimize=["a"])
    optimizer = optimizer_of(problem, initial_population=[*points, [7.01, 7.01]])
    optimizer.ask_trials(len(points) + 1)
    return optimizer


def rows_at(*points):
    return [{"x": x, "y": y, "a": 1} for x, y in points]


def test_two_rows_that_equal_one_point_are_in_doubt():
    rows = rows_at([2.5, 2.5], [2.5, 2.5])
    with pytest.raises(ppskit.InputError, match="fits 2 pending trials"):
        with_pending([[2.5, 2.5], [2.54, 2.5]]).tell(rows)
    with pytest.warns(ppskit.PPSKitWarning, match="went to the nearest"):
        with_pending([[2.5, 2.5], [2.503, 2.5]]).tell(rows)


def test_rows_that_could_all_move_round_in_a_circle_are_in_doubt():
    optimizer = with_pending([[2.55, 2.5], [2.6, 2.55], [2.55, 2.6], [2.5, 2.55]])
    with pytest.raises(ppskit.InputError, match="fits 2 pending trials"):
        optimizer.tell(rows_at([2.5, 2.5], [2.6, 2.5], [2.6, 2.6], [2.5, 2.6]))


def test_a_shuffled_full_table_warns_of_a_row_that_fits_a_finished_trial_better():
    optimizer = with_pending([[2.501, 2.5], [2.54, 2.5]])
    optimizer.tell({"a": 0}, trials=0)
    with pytest.warns(ppskit.PPSKitWarning, match="row 1 .* told before"):
        optimizer.tell(rows_at([7.0, 7.0], [2.5, 2.5]))
    assert not optimizer.pending


@pytest.mark.parametrize("nan", [np.float32("nan"), [np.float32("nan")], np.array(np.nan)])
def test_any_single_nan_is_a_failure(nan):
    optimizer = optimizer_of(problem_of(None))
    optimizer.tell(nan, trials=optimizer.ask_trials())
    assert optimizer.result().failed == 1


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_fail_with_a_nan_of_single_precision(vectorized):
    problem = problem_of(lambda x: np.float32("nan"), vectorized=vectorized)
    assert problem.evaluate(np.zeros((3, 3))).failed.all()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_records_with_a_vector_are_not_taken_for_f_and_g(count):
    optimizer = optimizer_of(problem_of(None))
    optimizer.tell([{"f1": 1, "f2": 2, "g1": 0, "curve": [1, 2, 3]}] * count, trials=optimizer.ask_trials(count))
    assert [trial["curve"] for trial in optimizer.result().trials()] == [[1, 2, 3]] * count


def test_a_list_of_nothing_but_nan_fails_its_batch():
    optimizer = optimizer_of(algorithm="auto-v2", on_error="continue")
    with pytest.warns(ppskit.PPSKitWarning, match="have all failed"):
        optimizer.tell([math.nan for _ in optimizer.ask()])
    optimizer.tell([exchanger(**each) for each in optimizer.ask_records()])
    optimizer.tell([math.nan for _ in optimizer.ask()])
    assert (optimizer.result().failed, optimizer.result().evaluations) == (20, 30)


def test_a_changed_design_is_told_by_its_id_and_failures_keep_their_messages():
    optimizer = optimizer_of()
    changed, raised, *others = optimizer.ask_trials(4)
    optimizer.tell(changed.variables | exchanger(**changed.variables) | {"length": 99.0}, trials=changed)
    optimizer.tell([OSError("no licence")], trials=[raised.id])
    optimizer.tell([None, dict.fromkeys(OUTPUTS)], trials=others)
    trials = optimizer.result().trials()
    assert (trials[0]["length"], trials[0]["length (output)"]) == (changed.variables["length"], 99)
    assert [trial["error"] for trial in trials] == [None, "OSError: no licence", *["the function gave NaN"] * 2]


def test_two_optimizers_never_hand_out_the_same_trial(path):
    first, second = (optimizer_of(checkpoint=path) for _ in range(2))
    first.ask_trials()
    with pytest.raises(ppskit.FileError, match="written by another run"):
        second.ask_trials()
