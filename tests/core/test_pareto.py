import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppskit.selection._pareto import lexicographic_order, non_dominated


@st.composite
def objectives(draw):
    random = np.random.default_rng(draw(st.integers(0, 10_000)))
    F = random.integers(draw(st.integers(1, 30)), size=(draw(st.integers(0, 80)), draw(st.integers(1, 5))))
    F[:, -1] -= draw(st.booleans()) * F[:, :-1].sum(axis=1)  # a trade-off, so that fronts are large
    return F.astype(float)


@given(objectives())
def test_the_order_is_numpys(F):
    assert lexicographic_order(F).tolist() == np.lexsort(F.T[::-1]).tolist()


@given(objectives())
def test_non_dominated_rows_by_the_definition(F):
    def is_covered(i):
        return any((F[j] <= F[i]).all() and ((F[j] < F[i]).any() or j < i) for j in range(len(F)))

    assert sorted(non_dominated(F)) == [i for i in range(len(F)) if not is_covered(i)]


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_infinite_rows_are_dominated(m):
    assert non_dominated(np.array([[np.inf] * m, [1e300] * m])).tolist() == [1]
