"""Two children from each pair of parents."""

import numpy as np
import pytest

import ppskit
from ppskit import Population, Rule, testing
from ppskit.samplings import Uniform
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset
from ppskit.variation import DE, NO_MUTATION, SBX, Breeder, InformedVariation, Mating, PolynomialMutation, Twins
from tests.protocols.support import assert_all_ways_agree, each_engine, example, on

SIZE = 20


def score(**variables):
    total = sum(np.sum(value) for name, value in variables.items() if name != "choice")
    return {"f": total + variables["order"][0], "g": -total}


VARIABLES = {
    "real": Real(0, 1, size=3),
    "whole": Integer(-5, 5, size=3),
    "on": Binary(size=6),
    "choice": Choice(["a", "b", "c"], size=3),
    "order": Permutation(7),
    "items": Subset(8, size=(2, 4)),
}
MIXED = ppskit.Problem.named(score, variables=VARIABLES, minimize=["f", "g"])
NUMBERS = ppskit.Problem(lambda x: [x[0], x[1]], lower=-5, upper=[5] * 6, integers=[3, 4, 5], n_objectives=2)


@pytest.fixture
def bred(make_context):
    """Returns the bases, the mates and the children of a batch."""

    def run(operator, problem, count, mutation=NO_MUTATION):
        X = problem.legal(Uniform().sample(SIZE, make_context(Population([[0]], [[0]]), problem=problem)))
        context = make_context(problem.evaluate(X), problem=problem)
        rows = context.random.integers(SIZE, size=(count, operator.n_parents))
        breeder = Breeder(operator, mutation)
        mating = Mating(context.population, rows, Rule(), context)
        children, state = breeder.breed(breeder.start(context), mating, context)
        offspring = problem.evaluate(children)
        breeder.learn(state, offspring, offspring[::2], context)
        return X[rows[:, 0]], X[rows[:, 1]], children

    return run


@pytest.mark.parametrize("problem", [NUMBERS, MIXED], ids=["numbers", "mixed"])
@pytest.mark.parametrize("inner", [SBX(index=2), DE(), PolynomialMutation()], ids=["sbx", "de", "one parent"])
@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_second_half_mirrors_the_first_and_all_are_valid(bred, problem, inner, count):
    bases, mates, children = bred(Twins(inner), problem, count)
    n_twins = count // 2
    mirrored = (bases + mates - children)[:n_twins].clip(problem.lower, problem.upper)
    assert len(children) == count
    assert np.allclose(children[count - n_twins :, :6], mirrored[:, :6])
    assert (problem.legal(children) == children).all()


def test_without_crossing_the_twins_are_exactly_their_parents(bred):
    bases, mates, children = bred(Twins(SBX(probability=0)), NUMBERS, 40)
    assert (children == np.vstack([bases[:20], mates[:20]])).all()


def test_each_twin_is_mutated_on_its_own(bred):
    bases, mates, children = bred(Twins(SBX(probability=0)), NUMBERS, 400, PolynomialMutation(probability=0.5))
    first_changed = children[:200, 0] != bases[:200, 0]
    second_changed = children[200:, 0] != mates[:200, 0]
    assert (first_changed & second_changed).mean() == pytest.approx(0.25, abs=0.1)


def test_in_unordered_variables_the_second_child_starts_from_the_mate(bred):
    class Copy(ppskit.Variation):
        n_parents = 1
        kinds = ("number", "binary", "choice", "permutation", "subset")

        def vary(self, parents, context):
            return parents[:, 0]

    bases, mates, children = bred(Twins(Copy()), MIXED, 9)
    assert (children == np.vstack([bases[:5], mates[:4]])).all()


def test_an_inner_operator_learns_of_the_children_that_it_made(bred):
    seen = []

    class Shrinking(InformedVariation):
        def breed(self, state, mating, context):
            children = np.trunc(mating.population.X[mating.parents[:, 0]] / 2)
            return children, children

        def learn(self, state, children, survived, context):
            seen.append((state, children.X, survived))

    bred(Twins(Shrinking()), NUMBERS, 7)
    ((made, told, survived),) = seen
    assert len(made) == len(survived) == 4
    assert (made == told).all()


@each_engine
@pytest.mark.parametrize("problem", [None, MIXED], ids=["numbers", "mixed"])
def test_the_inner_state_goes_through_checkpoints(engine, problem, tmp_path):
    twins = Twins(example("extending_operator")["SuccessHistoryDE"]())
    assert_all_ways_agree(on(engine, twins), tmp_path, problem, evaluations=24 if engine == "moead" else 37)


def test_it_is_registered_and_conforms():
    assert ppskit.get_algorithm("nsga2-cdp", {"engine.variation": "twins"}).engine.variation == Twins(SBX(index=20))
    testing.check_variation(Twins())
