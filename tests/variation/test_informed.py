"""The operators of the later recipes, by their formulas."""

import numpy as np
import pytest

import ppskit
from ppskit import Context, InputError, Population, Rule
from ppskit import variation as v
from ppskit.extractors import HelperRelation

SIZE, N = 20, 20
WIDE = ppskit.Problem(None, lower=-10, upper=[10] * N, n_objectives=2)
ANGLES = np.linspace(0, np.pi / 2, SIZE)
# Member i is the i-th unit vector, so a child's variables show who its parents were.
MEMBERS = Population(np.eye(SIZE), np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]))
OTHERS = Population(np.full((SIZE, N), 5), MEMBERS.F + 1)
BASES = np.arange(600) % SIZE


class Constant(v.InformedVariation):
    def __init__(self, value):
        self.value = value

    def breed(self, state, mating, context):
        return np.full((len(mating), N), self.value), state


@pytest.fixture
def context(make_context):
    return make_context(MEMBERS, problem=WIDE, populations={"own": MEMBERS, "other": OTHERS})


def bred(operator, context, bases=BASES, state=None):
    parents = np.repeat(bases[:, None], operator.n_parents, axis=1)
    mating = v.Mating(context.population, parents, Rule(), context, np.arange(SIZE))
    return operator.breed(state or operator.start(context), mating, context)


def test_the_elite_shrinks_and_the_difference_points_to_the_better(context):
    operator = v.EliteDE(elite=1, final_elite=0, scales=(1,), crossovers=(1,), directed=True)
    children = bred(operator, Context.derive(context, evaluations=750))[0]  # each is e + a − b
    plain = children[(children == 1).sum(axis=1) == 2]
    assert set((plain == 1).argmax(axis=1)) == set(range(5))
    assert len(plain[:, 5:].nonzero()[0])
    assert (children[:, 5:].cumsum(axis=1)[children[:, :5].sum(axis=1) == 1] >= 0).all()


def test_a_shift_is_one_number_for_a_whole_batch(context):
    shifts = [bred(v.EliteDE(crossovers=(0,), shift_probability=0.2), context, BASES[:SIZE])[0] for _ in range(400)]
    shifts = (np.array(shifts) - MEMBERS.X).reshape(400, -1)
    assert np.allclose(shifts, shifts[:, :1])
    assert np.mean(shifts[:, 0] != 0) == pytest.approx(0.2, abs=0.05)
    assert np.median(abs(shifts[shifts[:, 0] != 0, 0])) == pytest.approx(0.1 * 20, rel=0.35)


def test_an_elite_of_another_population_and_halfway_bounds(context):
    operator = v.EliteDE(scales=(10,), crossovers=(1,), elite_of="other", bounds="halfway")
    assert np.array_equal(bred(operator, context)[0], (MEMBERS.X[BASES] + 10) / 2)


def test_neighbours_lie_at_the_smallest_angles(context):
    steps = bred(v.NeighbourDE(neighbours=4, crossovers=(1,)), context, np.full(300, 10))[0] - MEMBERS.X[10]
    assert set(steps.argmax(axis=1)) == set(steps.argmin(axis=1)) == {8, 9, 11, 12}
    assert set(steps.max(axis=1)) == {0.6, 0.8, 1.0}


def test_current_to_rand_keeps_the_sum_of_the_weights(context):
    children = bred(v.CurrentToRandDE(scales=(2,)), context)[0]
    assert np.allclose(children.sum(axis=1), 1)
    assert np.median(children.min(axis=1)) == -2
    assert np.median(children[np.arange(len(BASES)), BASES]) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("rate", "taken"), [(0, 1), (1, N)])
def test_a_transfer_takes_at_least_one_variable(context, rate, taken):
    assert set((bred(v.Transfer("other", (rate,)), context)[0] == 5).sum(axis=1)) == {taken}


def test_a_split_is_exact_and_fair_to_single_children(context):
    split = v.Split((Constant(0), Constant(1), Constant(2)))
    assert bred(split, context)[0][:, 0].tolist() == [0] * 200 + [1] * 200 + [2] * 200
    assert np.mean([bred(split, context, BASES[:1])[0][0, 0] for _ in range(300)]) == pytest.approx(1, abs=0.15)


def test_a_reproduction_has_parents_of_its_own(context):
    assert (
        bred(v.Reproduction(v.NO_MUTATION, parents="best"), context, BASES[7:10])[0].tolist() == MEMBERS.X[:3].tolist()
    )
    assert bred(v.Reproduction(v.NO_MUTATION), context)[0].argmax(axis=1).mean() == pytest.approx(
        SIZE / 3 - 0.5, abs=0.5
    )


@pytest.mark.parametrize(("offset", "from_other"), [(1, False), (0, True), (-1, True)])
def test_restricted_bases_come_from_the_population_that_leads(context, offset, from_other):
    context = Context.derive(context, populations={"other": Population(OTHERS.X, MEMBERS.F + offset)})
    assert set(bred(v.RestrictedMating(v.NO_MUTATION, "other"), context)[0][:, 0] == 5) == {from_other}


def test_restricted_mating_counts_only_the_constraints_of_the_rule(make_context):
    is_even = np.arange(SIZE) % 2 == 0
    members = Population(MEMBERS.X, MEMBERS.F, np.column_stack([is_even, ~is_even]).astype(float))
    context = make_context(members, problem=WIDE)
    for constraint, share_of_even in ((0, 1 / 8), (1, 7 / 8)):
        mating = v.Mating(members, BASES[:, None], Rule(constraints=[constraint]), context)
        children = v.RestrictedMating(v.NO_MUTATION).breed(None, mating, context)[0]
        assert is_even[children.argmax(axis=1)].mean() == pytest.approx(share_of_even, abs=0.05)


@pytest.mark.parametrize(
    ("relation", "near_counts", "expected"),
    [("feasible", (4, 5), 1), ("feasible", (0, 5), 3), ("partly feasible", (0, 5), 2), ("infeasible", (4, 5), 3)],
)
def test_the_relation_and_the_scores_choose_the_operator(context, relation, near_counts, expected):
    operator = v.ByRelation(*map(Constant, (-1, -2, 1, 2, 3)))
    state = operator.start(context)
    for near, far in zip(near_counts, (2, 3), strict=True):
        children, state = bred(operator, context, BASES[:SIZE], state)
        assert children[:, 0].tolist() == [-1] * 10 + [-2] * 10
        state = operator.learn(state, MEMBERS, np.r_[np.arange(10) < near, np.arange(10) < far], context)
    pulling = Context.derive(context, stage="pull", knowledge={"front_relation": relation})
    assert bred(operator, pulling, state=state)[0][0, 0] == expected


@pytest.mark.parametrize(
    ("infeasible", "ahead", "expected"),
    [(0, 20, "feasible"), (20, 0, "infeasible"), (1, 1, "feasible"), (9, 9, "partly feasible"), (9, 20, "infeasible")],
)
def test_the_helpers_relation(context, infeasible, ahead, expected):
    rows = np.arange(SIZE)[:, None]
    helper = Population(MEMBERS.X, MEMBERS.F - 1e-6 * (rows < ahead), rows < infeasible)
    main = Population(MEMBERS.X, MEMBERS.F, 0 * rows)
    context = Context.derive(context, population=main, populations={"helper": helper})
    assert HelperRelation("helper").extract(None, context)[0] == {"helper_relation": expected}


def test_bad_settings_are_named(context):
    for make in (lambda: v.EliteDE(scales=()), lambda: v.Transfer(crossovers=()), lambda: v.Split(())):
        with pytest.raises(InputError, match="is empty"):
            make()
    with pytest.raises(InputError, match=r"no population 'mian', only \['own', 'other'\]"):
        bred(v.Transfer("mian"), context)
    with pytest.raises(InputError, match="'front_relation' to be one of"):
        bred(v.ByRelation(), Context.derive(context, stage="pull", knowledge={"front_relation": 0.5}))
