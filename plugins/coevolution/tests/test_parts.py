"""The parts against plain versions of their definitions."""

import math

import numpy as np
import pytest

import ppskit
import ppskit_coevolution as plugin
from ppskit import Population, Rule
from ppskit.parts import Exchange, Survivors
from ppskit.selection import strength_survivors
from ppskit_coevolution._bico import crowding_order, spread_by_angle
from ppskit_coevolution._c3m import constraints_left
from ppskit_coevolution._emcmo import _members_win
from ppskit_coevolution._network import _Layers, _new_batch, _tanh, _train, new_network
from ppskit_coevolution._top import _delta

each_seed = pytest.mark.parametrize("seed", range(5))
pytestmark = pytest.mark.filterwarnings("ignore:No feasible solution")


def points(F, violation=0.0):
    F = np.asarray(F, dtype=float)
    return Population(X=F, F=F, G=np.broadcast_to(violation, len(F))[:, None])


def contexts_of(algorithm, problem, size, evaluations):
    seen = []
    algorithm = ppskit.get_algorithm(algorithm, {"engine.population_size": size})
    result = ppskit.minimize(problem, algorithm, evaluations=evaluations, seed=1, observers=[seen.append])
    return seen, result.history


def context_with(**fields):
    contexts, _ = contexts_of("nsga2-cdp", "bnh", size=4, evaluations=8)
    return ppskit.Context.derive(contexts[-1], **fields)


def angles(vectors):
    directions = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    between = np.arccos(np.clip((directions[:, None] * directions).sum(axis=2), -1, 1))
    np.fill_diagonal(between, math.inf)
    return between


# MTCMO


def test_mtcmo_lowers_epsilon_through_its_halfway_level():
    _, history = contexts_of("mtcmo", "osy", size=10, evaluations=220)
    assert history["epsilon"][11] == pytest.approx(math.exp(-6))
    assert (np.diff(history["epsilon"][1:]) < 0).all()


# BiCo


@each_seed
def test_bico_orders_points_by_their_sorted_angles(seed):
    F = np.random.default_rng(seed).random((20, 3))
    F[: 2 * seed] = F[-1]  # Copies tie in their smallest angles.
    lists = np.sort(angles((F - F.min(axis=0)) / np.ptp(F, axis=0))).tolist()
    assert crowding_order(points(F)).tolist() == sorted(range(20), key=lists.__getitem__)


@each_seed
def test_bico_drops_the_larger_violation_of_the_closest_pair(seed):
    random = np.random.default_rng(seed)
    F = random.random((30, 3))
    violation = random.random(30)
    between = angles((F.max(axis=0) - F) / np.ptp(F, axis=0))
    rows = list(range(30))
    while len(rows) > 7:
        pair = np.unravel_index(between[np.ix_(rows, rows)].argmin(), (len(rows), len(rows)))
        rows.remove(max((rows[k] for k in pair), key=violation.__getitem__))
    assert spread_by_angle(points(F, violation), 7, random).tolist() == rows


def test_bico_keeps_a_point_without_an_angle():
    candidates = points([[0, 1], [1, 0], [0.5, 0.6], [2, 2]], [0.2, 0.2, 0.3, 0.9])
    assert 3 in spread_by_angle(candidates, 2, np.random.default_rng(1))


def test_feasible_points_beat_others_out_of_bicos_archive_and_then_leave():
    candidates = points([[1, 1], [2, 2], [0, 3]], [0, 0.5, 0.5])
    kept = plugin.InfeasibleByAngle().select(Survivors(candidates[:0]), Rule(), context_with(), candidates)
    assert kept.members.F.tolist() == [[0, 3]]


def test_bico_mates_the_larger_violation_until_its_archive_is_full():
    members = points([[0, 1], [1, 0]], [0, 0.1])
    archive = points([[0, 0.5], [0.5, 0]], 0.5)

    def parents(archive):
        context = context_with(populations={"main": members, "archive": archive})
        return plugin.BidirectionalMating().select(Survivors(members), Rule(), context, 2000, 2)

    assert parents(archive[:1]).mean() == pytest.approx(0.75, abs=0.03)
    assert (parents(archive)[::2] < 2).all()  # The members have the lower violations.
    assert (parents(archive)[1::2] >= 2).any()


def test_thinned_fronts_keeps_the_old_members_first():
    members = points([[0, 4], [9, 9], [4, 0]])
    candidates = Population.join(points([[2, 2], [0.1, 3.9], [-1, -1]], [0, 0, 1]), members)
    kept = plugin.ThinnedFronts().select(Survivors(members), Rule(), context_with(), candidates)
    assert kept.members.F.tolist() == [[0, 4], [4, 0], [2, 2]]


# C3M


def test_c3m_orders_the_constraints_and_skips_those_that_add_nothing():
    fronts = [np.array(each) for each in ([0, 2], [2, 5], [0, 3], [2, 4])]
    assert constraints_left(None, fronts) == [3, 1, 2, 0]
    assert constraints_left([3, 1, 2, 0], fronts) == [1, 2]


def test_c3m_restarts_for_each_constraint_unseen_by_its_trackers():
    def function(x):
        return [x[0], 1 - x[0]], [0.4 - x[1], x[2] - 0.7]

    problem = ppskit.Problem(function, lower=0, upper=[1, 1, 1], n_objectives=2, n_inequalities=2)
    contexts, history = contexts_of("c3m", problem, size=8, evaluations=160)
    restarts = [each for each in contexts if each.entered is not None and each.stage == "pull"]
    assert restarts
    for context in restarts:
        before = contexts[context.generation - 1]
        assert sorted(context.population.X.tolist()) == sorted(context.offspring.X.tolist())
        assert np.array_equal(context.populations["tracker_0"].X, before.populations["tracker_0"].X)
        assert history["constraint"][context.generation] == context.knowledge["current_constraint"]
    assert history["stage"][-1] == "final"


def test_c3m_begins_its_final_stage_by_the_deadline_and_is_refilled():
    contexts, history = contexts_of("c3m", "lircmop1", size=10, evaluations=305)
    first = list(history["stage"]).index("final")
    assert history["evaluations"][first - 1] == 220  # This is the first count from 0.7 × 305 on.
    least_violation = contexts[first - 1].members.violation.min()
    assert contexts[first].population.violation.min() <= least_violation
    assert np.array_equal(contexts[-1].populations["tracker_0"].X, contexts[first - 1].populations["tracker_0"].X)


# EMCMO


@pytest.mark.parametrize(("n_good_children", "gives_members"), [(0, True), (1, True), (2, False), (3, False)])
def test_emcmo_gives_members_only_if_more_than_twice_as_many_survive(n_good_children, gives_members):
    members = points([[k, -k] for k in range(6)], 1)
    children = points([[10 + k, 10] for k in range(3)], [0 if k < n_good_children else 2 for k in range(3)])
    populations = {"main": members, "helper": members}
    exchange = Exchange({"main": children, "helper": children}, populations, {"main": 3, "helper": 3})
    context = context_with(island="main", population=members, populations=populations)
    migration = plugin.MembersOrChildren()
    gift, _ = migration.migrants(migration.start(context), Rule(), context, exchange)
    assert len(np.unique(gift.F, axis=0)) == 3
    assert (gift.F[:, 0] < 10).all() == gives_members


@pytest.mark.parametrize("lead", np.linspace(-0.3, 0.3, 13))
def test_the_shortcut_of_the_trial_gives_the_same_answer(lead):
    context = context_with()
    for spread in (0, 0.01, 0.3):
        x = context.random.random(45)
        F = np.column_stack([x, 1 - x + spread * context.random.random(45)])
        F[30:] -= lead
        candidates = points(F)
        n_members = np.count_nonzero(strength_survivors(candidates, Rule(), 30, context.random) < 30)
        assert _members_win(candidates[:30], candidates[30:], Rule(), context) == (n_members > 2 * (30 - n_members))


def test_emcmo_transfers_after_a_fifth_of_the_budget():
    _, history = contexts_of("emcmo", "tnk", size=10, evaluations=200)
    assert history["stage"][1:4].tolist() == ["pull", "pull", "transfer"]
    assert np.isnan(history["main.receives_members"]).tolist()[:4] == [True, True, True, False]


# DRLOS-EMCMO


def test_a_generation_of_drlos_costs_n_times_its_action():
    _, history = contexts_of("drlos-emcmo", "tnk", size=10, evaluations=500)
    assert np.diff(history["evaluations"])[:-1].tolist() == (10 * history["action"][1:-1]).tolist()
    assert set(history["action"][1:]) == {1, 2}


def test_the_chooser_learns_which_action_is_rewarded():
    chooser = plugin.ActionChooser(warm_up=100, exploration=0, first_steps=5000)
    context = context_with(population=points([[0, 0]]), population_size=1)
    state = chooser.start(context)
    level = 0
    actions = []
    for generation in range(1, 150):
        changes = {"population": points([[level, 0]]), "generation": generation, "evaluations": generation}
        findings, state = chooser.extract(state, ppskit.Context.derive(context, **changes))
        actions.append(findings["action"])
        level = 10 * (findings["action"] - 1)
    assert np.mean(actions[:100]) == pytest.approx(1.5, abs=0.15)
    assert np.mean(actions[101:]) > 1.75  # Dropout hides the action from one prediction in five.


def test_the_networks_tanh_is_accurate():
    for x in np.linspace(-30, 30, 601):
        assert _tanh(np.float32(x)) == pytest.approx(math.tanh(x), abs=1e-6)


def test_a_training_step_follows_the_gradient():
    random = np.random.default_rng(1)
    before = new_network(random)
    after = before.replace(**{name: array.copy() for name, array in vars(before).items()})
    example, target = random.normal(size=(2, 1, 4))
    batch = _new_batch(4)
    _train(_Layers(**vars(after)), example, target, 1, batch, ppskit.compiled.new_stream(random))

    def loss(network):
        """The loss with the dropout that the step has drawn."""
        relu = 2 * (batch.relu > 0) * (batch.inputs.astype(float) @ network.relu_weights + network.relu_biases)
        tanh = np.tanh(relu @ network.tanh_weights + network.tanh_biases)
        return ((tanh @ network.output_weights.T + network.output_biases - target) ** 2).sum() / 2

    for name, values in vars(before).items():
        direction = random.normal(size=values.shape)
        above = loss(before.replace(**{name: values + 1e-6 * direction}))
        below = loss(before.replace(**{name: values - 1e-6 * direction}))
        gradient = (values - getattr(after, name)) / 0.0025
        assert (gradient * direction).sum() == pytest.approx((above - below) / 2e-6, abs=2e-3)


# ToP


@pytest.mark.parametrize(("variables", "varies_others"), [("first", False), ("all", True)])
def test_the_first_stage_of_top_varies_what_it_is_told(variables, varies_others):
    (first, second), _ = contexts_of(plugin.top(variables), "mw1", size=20, evaluations=40)
    is_copied = np.isin(second.offspring.X, first.population.X)
    assert not is_copied[:, 0].any()
    assert is_copied[:, 1:].all() != varies_others


def test_tops_delta():
    assert _delta(points([[0, 4], [1, 1], [2, 1], [4, 0], [3, 3], [4, 4]])) == 0.25
    assert _delta(points([[0, 1], [1, 1], [2, 1]])) == 0
    assert _delta(points([[0, 1], [1, 0]])) == 1


def test_top_spreads_once_more_than_nine_tenths_of_the_budget_are_used():
    _, history = contexts_of("top", "lircmop1", size=10, evaluations=200)
    assert history["stage"][-2:].tolist() == ["pull", "spread"]
