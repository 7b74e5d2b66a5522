"""A table that is not computed yet serves wherever a table does."""

import pandas as pd
import polars as pl
import pytest

import ppskit
from ppskit.variables import Choice, Real

VARIABLES = {"x": Real(0, 1), "metal": Choice(["tin", None])}
ROWS = [{"x": 0.25, "metal": "tin", "a": 1.0, "b": 2.0}, {"x": 0.5, "metal": None, "a": 2.0, "b": 1.0}]

pytestmark = pytest.mark.filterwarnings("error")


def problem_with(function=None, **options):
    return ppskit.Problem.named(function, variables=VARIABLES, minimize=["a", "b"], **options)


def records_in(evaluated):
    result = ppskit.Optimizer(problem_with(), evaluations=8, evaluated=evaluated).result()
    return sorted(result.records(), key=lambda record: record["a"])


@pytest.fixture(params=["polars", "dask"])
def lazy(request):
    if request.param == "polars":
        return pl.LazyFrame
    dataframe = pytest.importorskip("dask.dataframe", exc_type=ImportError)  # it needs pyarrow
    return lambda data: dataframe.from_pandas(pd.DataFrame(data), npartitions=2)


def test_as_earlier_points_and_as_a_first_population(lazy):
    assert records_in(lazy(ROWS)) == records_in([lazy(ROWS[:1]), lazy(ROWS[1:])]) == ROWS
    asked = ppskit.Optimizer(problem_with(), evaluations=8, initial_population=lazy(ROWS)).ask_records()
    assert asked[:2] == [{"x": 0.25, "metal": "tin"}, {"x": 0.5, "metal": None}]


def test_from_a_function_from_a_repair_and_in_tell(lazy):
    def model(x, metal):
        return lazy({"a": x, "b": -x})

    problem = problem_with(model, repair=lambda x, metal: lazy({"x": x.round(1)}), vectorized=True)
    optimizer = ppskit.Optimizer(problem, evaluations=8, seed=1)
    X = optimizer.ask()
    assert problem.evaluate(X).F[:, 0].tolist() == X[:, 0].round(1).tolist()
    optimizer.tell(model(X[:, 0], None))
    assert all(record["a"] == record["x"] for record in optimizer.result().records())


def test_a_column_of_lists_is_kept():
    rows = [row | {"loads": [1.0, 2.0]} for row in ROWS]
    assert records_in(pl.LazyFrame(rows)) == rows


def test_a_query_that_fails_is_named():
    with pytest.raises(ppskit.InputError, match=r"lazy table \(LazyFrame\) cannot be computed: ColumnNotFoundError"):
        records_in(pl.LazyFrame(ROWS).select("absent"))


def test_tell_runs_a_query_once():
    optimizer = ppskit.Optimizer(problem_with(), evaluations=8, seed=1)
    x = optimizer.ask()[:, 0]
    runs = []

    def counted(table):
        runs.append(len(table))
        return table

    optimizer.tell(pl.LazyFrame({"a": x, "b": -x}).map_batches(counted))
    assert runs == [len(x)]
