"""Sharing the evaluations by gain, between the engine and the steps."""

import attrs
import numpy as np
import pytest

import ppskit
from ppskit import Population, steps
from ppskit.allocations._records import Records, gains_over
from ppskit.parts import Claim
from ppskit.studies._definition.ablation import variants_of
from tests.protocols.support import assert_all_ways_agree, on
from tests.running.support import problem_of

LINE = np.column_stack([np.linspace(0, 1, 101), np.linspace(1, 0, 101)])


def points(F, G=None):
    return Population(np.zeros((len(F), 1)), F, G)


def gain(F, front=LINE):
    records = Records.none(2)
    for _ in range(2):  # The first time, the records have no extent yet.
        _, records = gains_over(records, points(front))
    return gains_over(records, points(F))[0].sum()


def test_an_advance_gains_more_than_a_filled_gap_and_a_dominated_point_nothing():
    assert gain([[0.6, 0.6]]) == 0
    assert gain([[0.505, 0.495]]) < 1e-3 < gain([[0.4, 0.4]]) < gain([[0.3, 0.3]])
    assert gain([[-0.2, 1.2]]) > 1e-3


def test_copies_units_and_huge_numbers_do_not_change_a_gain():
    once = gain([[0.4, 0.4]])
    assert gain([[0.4, 0.4]] * 10) == once
    assert gain([[400, 0.4]], LINE * [1000, 1]) == pytest.approx(once, rel=0.05)
    assert gain([[0, 1e10], [0.4, 0.4]]) == once
    assert gain([[-0.1, 1e10]]) == 0


def test_until_a_point_is_feasible_the_violation_counts():
    _, records = gains_over(Records.none(2), points([[0, 0]], [[4.0]]))
    gains, _ = gains_over(records, points([[0, 0], [9, 9]], [[5.0], [1.0]]))
    assert gains.tolist() == [0, 0.75]


@attrs.frozen
class Probe(ppskit.Step):
    """Asks for ten points in each turn. They are the worst of the box, or else nearly the best member halved."""

    share: float = 0.1
    backoff: float = 1.0
    is_useful: bool = False
    calls: list = attrs.Factory(list)

    def claim(self, context):
        return Claim(self.share, first_cost=10, backoff=self.backoff)

    def ask(self, last, rule, context, count):
        self.calls.append(context.generation)
        if last == context.generation:
            return [], last
        best = context.population.X[context.population.F.argmin()]
        centre = best / 2 if self.is_useful else np.ones_like(best)
        return np.tile(centre, (min(10, count), 1)), context.generation


def spent_by(step, **overrides):
    problem = ppskit.Problem(lambda X: X.sum(1), lower=[0] * 30, upper=[1] * 30, n_objectives=1, vectorized=True)
    algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 10, "steps": [step]} | overrides)
    history = ppskit.minimize(problem, algorithm, evaluations=1100, seed=1).history
    return history.get("evaluations.Probe", [0])[-2:][0]


def test_fixed_shares_give_a_step_its_claim_and_it_is_not_called_between_its_turns():
    step = Probe()
    assert spent_by(step, **{"allocation.exploration": 1}) in (90, 100)
    assert len(set(step.calls)) <= 10


def test_a_step_gets_more_if_it_gains_and_less_if_it_does_not():
    useless = spent_by(Probe())
    assert spent_by(Probe(backoff=2)) < useless < 60
    assert spent_by(Probe(is_useful=True)) > 200


def test_a_step_without_a_share_is_never_called():
    step = Probe(share=0)
    assert spent_by(step) == 0
    assert step.calls == []


@pytest.mark.parametrize("step", [Probe(share=-1), Probe(share=np.nan), Probe(backoff=0.5)])
def test_a_wrong_claim_is_named(step):
    with pytest.raises(ppskit.InputError, match=r"Probe\.claim must return"):
        spent_by(step)


def test_an_ablation_fixes_the_shares_only_where_a_step_claims_any():
    def names(step):
        return {variant.name for variant in variants_of(on("nsga2", steps=[step]))}

    assert names(steps.SQP()) - names(steps.NoRepeats()) == {"no sqp in steps", "no allocation"}


def test_a_wrong_answer_of_the_allocation_is_named():
    class Lost(ppskit.Allocation):
        def shares(self, state, rule, context, declared):
            return {"sqp": 1.0}

    with pytest.raises(ppskit.InputError, match=r"Lost\.shares gave 'sqp'.*\['engine', 'Probe'\]"):
        spent_by(Probe(), allocation=Lost())


def test_the_accounts_survive_checkpoints(tmp_path):
    searches = [steps.Projection(share=1), steps.SQP(share=1, longest=0.5), steps.MultiStart(share=1, longest=0.5)]
    algorithm = on("nsga2", steps=searches, switch="immediate")
    history = ppskit.minimize(problem_of(), algorithm, evaluations=150, seed=1).history
    assert all(np.nanmax(history[f"evaluations.{name}"]) > 0 for name in ("Projection", "SQP", "MultiStart"))
    assert_all_ways_agree(algorithm, tmp_path, problem_of(), 150)
