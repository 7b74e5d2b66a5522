import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from ppskit import InputError, testing


@settings(max_examples=40)
@given(testing.populations(min_size=5, max_size=9, n_objectives=4))
def test_populations_are_as_a_run_holds_them(population):
    assert 5 <= len(population) <= 9
    assert population.F.shape[1] == 4
    assert not population.failed.all()
    assert np.array_equal(np.isinf(population.F).all(axis=1), population.failed)


@pytest.mark.parametrize(
    "corner",
    [lambda it: it.failed.any(), lambda it: it.feasible.all(), lambda it: not (it.feasible | it.failed).any()],
)
def test_populations_reach_the_corners(corner):
    assert corner(find(testing.populations(), corner, settings=settings(phases=["generate"])))


@settings(max_examples=30)
@given(testing.contexts(budget=1000, knowledge={"mine": 1}, population=testing.populations(failures=False)))
def test_contexts_hold_together(context):
    assert 0 < context.progress < 1
    assert (context.stage == "push") == (context.switch_generation is None)
    assert context.knowledge["mine"] == 1
    assert np.array_equal(context.knowledge["nadir"], context.population.F.max(axis=0))
    assert context.front.feasible.all()


@settings(max_examples=30)
@given(testing.schedule_contexts(initial=st.floats(1, 2), generation=7))
def test_schedule_contexts_lie_before_the_control_generation(context):
    assert 0 <= context.pulled <= context.elapsed < 1 <= context.initial <= 2
    assert (context.generation, context.stage) == (7, "pull")


@settings(max_examples=20)
@given(testing.rules())
def test_rules_treat_all_constraints_alike_by_default(rule):
    assert (rule.constraints, rule.epsilons) == (None, None)


@settings(max_examples=40)
@given(testing.populations(), st.data())
def test_rules_for_a_number_of_constraints_fit_such_a_population(population, data):
    rule = data.draw(testing.rules(n_constraints=len(population.tolerances)))
    assert (rule.violation(population) <= population.violation).all()


def test_rules_reach_constraints_together_with_epsilons():
    def has_both(rule):
        return rule.constraints and rule.epsilons

    assert len(find(testing.rules(n_constraints=3), has_both, settings=settings(phases=["generate"])).epsilons) == 3


def test_a_misspelt_field_is_refused():
    with pytest.raises(InputError, match="did you mean 'generation'"):
        find(testing.contexts(generaton=1), lambda context: True)
