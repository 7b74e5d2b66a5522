import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit import variation
from ppskit._registry.names import registry
from ppskit.engines import NSGA2
from ppskit.samplings import Uniform
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset

ENTRIES = registry().entries
RECIPES = [entry.name for entry in ENTRIES if entry.kind == "recipe" and entry.name != "pps-gp"]
OPERATORS = [entry.factory() for entry in ENTRIES if entry.kind == "variation"]
UNORDERED = [
    (each, kind) for each in OPERATORS for kind in sorted(getattr(each, "kinds", ())) if kind not in ("number", "point")
]
KINDS = {
    "binary": lambda n: Binary(size=n),
    "choice": lambda n: Choice(["a", "b", "c", "d"], size=n),
    "permutation": Permutation,
    "subset": lambda n: Subset(n, size=(n // 3, n // 2)),
    "real": lambda n: Real(0, 1, size=n),
    "integer": lambda n: Integer(-3, 3, size=n),
}


def posed(*variables):
    named = {f"v{i}": variable for i, variable in enumerate(variables)}
    return ppskit.Problem.named(lambda **_: {"f": 0}, variables=named, minimize=["f"])


@pytest.fixture(scope="session")
def crossed(make_context):
    """Bases, mates and children."""

    def run(operator, variable, seed=0):
        problem = posed(variable)
        context = make_context(ppskit.Population([[0]], [[0]]), problem=problem, seed=seed)
        parents = Uniform().sample(60, context).reshape(30, 2, -1)
        return parents[:, 0], parents[:, 1], operator.vary(parents.copy(), context)

    return run


@pytest.mark.parametrize(
    ("operator", "kind"), UNORDERED, ids=lambda each: each if isinstance(each, str) else type(each).__name__
)
@settings(max_examples=15)
@given(n=st.integers(1, 12), seed=st.integers(0, 99))
def test_an_operator_makes_valid_children(crossed, operator, kind, n, seed):
    flips_members = isinstance(operator, variation.RandomReset) and kind == "subset"
    variable = Subset(n) if flips_members else KINDS[kind](n)
    children = crossed(operator, variable, seed)[2]
    assert (posed(variable).legal(children) == children).all()


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(list(KINDS)), st.integers(1, 6)), min_size=1, max_size=5), st.integers(0, 99))
def test_any_mix_breeds_valid_children_with_operators_for_numbers(make_context, kinds, seed):
    problem = posed(*(KINDS[kind](n) for kind, n in kinds))
    X = Uniform().sample(20, make_context(ppskit.Population([[0]], [[0]]), problem=problem, seed=seed))
    context = make_context(problem.evaluate(X), problem=problem, seed=seed)
    parents = context.random.integers(20, size=(30, 3))
    children = variation.breed(context.population, parents, variation.DE(), variation.PolynomialMutation(), context)
    assert (problem.legal(children) == children).all()


def links(tour):
    return set(map(frozenset, zip(tour, np.roll(tour, 1), strict=True)))


def test_operators_for_tours_keep_links(crossed):
    bases, _, children = crossed(variation.Inversion(), Permutation(30))
    assert max(len(links(child) - links(base)) for base, child in zip(bases, children, strict=True)) == 2
    families = list(zip(*crossed(variation.EdgeCrossover(), Permutation(30)), strict=True))
    assert np.mean([len(links(child) - links(base) - links(mate)) for base, mate, child in families]) < 2
    assert np.mean([len(links(child) - links(base)) for base, _, child in families]) > 10


def test_operators_for_schedules_keep_order(crossed):
    def precedes(X):
        return X.argsort(axis=1)[:, :, None] < X.argsort(axis=1)[:, None]

    base, mate, child = map(precedes, crossed(variation.OrderCrossover(), Permutation(12)))
    assert child[base & mate].all()
    assert (child != base).any()
    for base, _, child in zip(*crossed(variation.Insertion(), Permutation(12)), strict=True):
        moved = [child.tolist().index(item) - i for i, item in enumerate(base)]
        assert min(np.count_nonzero(np.sign(moved) == sign) for sign in (-1, 1)) in (1, 2, 3)


@pytest.mark.parametrize(
    ("operator", "variable"),
    [
        (variation.CycleCrossover(), Permutation(30)),
        (variation.UniformCrossover(), Choice(list(range(9)), size=30)),
        (variation.SubsetCrossover(), Subset(30, size=9)),
    ],
)
def test_each_place_is_as_in_one_of_the_parents(crossed, operator, variable):
    base, mate, child = crossed(operator, variable)
    assert ((child == base) | (child == mate)).all()
    assert ((child != base).any(axis=1) & (child != mate).any(axis=1)).mean() > 0.3


def test_mutations_always_change_something(crossed):
    base, _, child = crossed(variation.Swap(), Subset(50, size=1))
    assert ((child != base).sum(axis=1) == 2).all()
    base, _, child = crossed(variation.RandomReset(expected=0), Choice(["a", "b", "c"], size=9))
    assert ((child != base).sum(axis=1) == 1).all()


def sorting(n=8):
    def function(order, on, share):
        misplaced = np.count_nonzero(np.arange(n) != order) + np.count_nonzero(~on)
        return {"f": misplaced + share, "g": misplaced + 1 - share}

    variables = {"order": Permutation(n), "on": Binary(size=4), "share": Real(0, 1)}
    return ppskit.Problem.named(function, variables=variables, minimize=["f", "g"])


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_breeds_valid_children(recipe):
    class Checked:
        """Sees the points before the loop would make them legal."""

        def __init__(self, engine):
            self.engine = engine

        def __getattr__(self, name):
            return getattr(vars(self)["engine"], name)

        def ask(self, *arguments):
            X, state = self.engine.ask(*arguments)
            valid.extend((np.sort(X[:, :8]) == np.arange(8)).all(axis=1))
            return X, state

    valid, whole = [], ppskit.get_algorithm(recipe, {"engine.population_size": 12})
    extractors = (*ppskit.Algorithm().extractors, *whole.extractors)
    ppskit.minimize(sorting(), ppskit.Algorithm(Checked(whole.engine), extractors=extractors), evaluations=100, seed=1)
    assert len(valid) > 50
    assert all(valid)


def test_the_default_sorts_a_permutation_beside_other_kinds():
    assert (ppskit.minimize(sorting(), evaluations=2000, seed=1).X[:, :12] == [*range(8), 1, 1, 1, 1]).all()


class Backwards:
    n_parents, kinds = 1, ("permutation",)

    def vary(self, parents, context):
        return parents[:, 0, ::-1]


@pytest.mark.parametrize(
    "engine",
    [
        NSGA2(8, Backwards()),
        NSGA2(8, variation.ByKind(permutation=Backwards())),
        NSGA2(8, variation.Mix((Backwards(),)), mutation=Backwards()),
    ],
)
def test_a_users_operator_gets_the_columns_of_its_kind(engine):
    start = [[*range(8), 0, 0, 0, 0, share] for share in np.linspace(0, 1, 8)]
    optimizer = ppskit.Optimizer(sorting(), ppskit.Algorithm(engine), evaluations=99, seed=1, initial_population=start)
    optimizer.tell(sorting().evaluate(optimizer.ask()).F)
    assert set(map(tuple, optimizer.ask()[:, :8])) == {tuple(range(8)), tuple(range(7, -1, -1))}


def test_an_adaptive_mix_turns_from_an_operator_that_makes_copies():
    class Copy:
        n_parents = 1

        def vary(self, parents, context):
            copies.append(len(parents))
            return parents[:, 0]

    copies, mix = [], variation.AdaptiveMix((Copy(), variation.SBX()))
    algorithm = ppskit.Algorithm(NSGA2(50, mix, variation.PolynomialMutation(expected=0)))
    ppskit.minimize("dtlz2", algorithm, evaluations=2000, seed=1)
    assert 0.04 < sum(copies) / 2000 < 0.15


def test_zeros_and_ones_among_the_integers_can_be_bred_as_switches():
    def function(x):
        return [x.sum(), x[2] - x[:2].sum()]

    variables = {"a": Binary(size=2), "b": Real(0, 1), "c": Integer(0, 2), "d": Binary(size=9)}
    named = ppskit.Problem.named(
        lambda **values: dict(zip("fg", function(np.hstack(list(values.values()))), strict=True)),
        variables=variables,
        minimize=["f", "g"],
    )
    plain = ppskit.Problem(function, lower=0, upper=named.upper, n_objectives=2, integers=named.integers)
    expected, switched, unswitched = (
        ppskit.minimize(problem, ppskit.Algorithm(NSGA2(10), binary_integers=wanted), evaluations=60, seed=1)
        for problem, wanted in ((named, False), (plain, True), (plain, False))
    )
    assert expected.population.X.tolist() == switched.population.X.tolist() != unswitched.population.X.tolist()
