"""What `check_engine` can be told, what it asks of optional members, and what it spares engines of release 0.2.0."""

import math

import attrs
import numpy as np
import pytest

import ppskit
from ppskit import Population, Rule, SearchEngine, Stage, testing
from ppskit.engines import NSGA2, Coevolution, Evolution, Island, Sequence
from ppskit.handlers import CDP
from ppskit.survivals import OneToOne
from ppskit.switches import BudgetShare
from ppskit.testing._problems import MOSTLY_FAILING, PROBLEMS


@pytest.fixture(autouse=True)
def fewer_problems(request, monkeypatch):
    """Saves time. Only the tests about failed points need the problem on which evaluations fail."""
    is_about_failures = "fail" in request.node.originalname or "restart" in request.node.originalname
    problems = (PROBLEMS[0], MOSTLY_FAILING) if is_about_failures else PROBLEMS[:1]
    monkeypatch.setattr("ppskit.testing._searches.PROBLEMS", problems)


class Plain:
    """A small engine that derives from nothing, and whose size is not a setting. It sees each rule through `bend`."""

    population_size = 12

    def bend(self, rule):
        return rule

    def start(self, context):
        return {"members": context.population[: context.population_size], "bases": None}

    def ask(self, state, rule, context, count):
        bases = context.random.integers(len(state["members"]), size=count)
        return context.random.normal(state["members"].X[bases], 0.1), state | {"bases": bases}

    def tell(self, state, rule, context, offspring):
        everyone = Population.join(offspring, state["members"])
        fronts = ppskit.selection.ranks(everyone, self.bend(rule), context.random)
        return state | {"members": everyone[fronts.argsort(kind="stable")[: self.population_size]]}

    def population(self, state):
        return state["members"]


def derived(**members):
    return type("Mine", (Plain, SearchEngine), members)()


def without(field):
    return lambda self, rule: attrs.evolve(rule, **{field: None})


def tell_by_bases(self, state, rule, context, offspring):
    """Only the children of the first half of the members compete."""
    return Plain.tell(self, state, rule, context, offspring[state["bases"][: len(offspring)] < 6])


def changed(points):
    return Population(points.X, points.F + 1, points.G, points.H)


BROKEN = [
    ({"count_first": lambda self, size: size * 1.5}, "whole number ≥ 1 from count_first"),
    ({"choose_size": lambda self, usual, problem, budget: None}, "whole number ≥ 1 from choose_size"),
    ({"count_children": lambda self, rule, context: 2.5}, "whole number ≥ 1 from count_children"),
    ({"begin_generation": lambda self, state, rule, context: 12}, "from begin_generation, as a pair"),
    ({"begin_generation": lambda self, state, rule, context: (12, None)}, "its state from begin_generation"),
    ({"batch_size": 3}, "though its batch_size is 3"),
    ({"named_populations": lambda self, state: [state["members"]]}, "dict of Populations"),
    ({"named_populations": lambda self, state: {"best": state["members"][:1]}}, "main population first"),
    ({"named_populations": lambda self, state: {"a": changed(state["members"])}}, "'a' that were not evaluated"),
    ({"select_among": lambda self, state, *_: None}, "its state from select_among"),
    ({"select_among": lambda self, state, *_: state}, "keeps none of the points given to select_among"),
    ({"select_among": lambda self, state, *given: {"members": given[-1]}}, "(?s)has 3 members.*select_among"),
    ({"save_batch": lambda self, state: object()}, "from save_batch that no checkpoint can hold"),
    ({"save_batch": lambda self, state: 1, "restore_batch": lambda *_: None}, "its state from restore_batch"),
    ({"save_batch": lambda self, state: 1, "tell": tell_by_bases}, "lets a later ask change"),
    (
        {
            "save_batch": lambda self, state: state["bases"],
            "restore_batch": lambda self, state, saved: state | {"bases": 11 - saved},
            "tell": tell_by_bases,
        },
        "than with ask and tell in turn",
    ),
]


@pytest.mark.parametrize(("members", "advice"), BROKEN, ids=[advice for _, advice in BROKEN])
def test_a_broken_optional_member_is_caught(members, advice):
    with pytest.raises(AssertionError, match=advice):
        testing.check_engine(derived(**members), own_constraint_handling=True)


@pytest.mark.parametrize("field", ["constraints", "epsilons"])
def test_an_engine_must_follow_rules_on_each_constraint(field):
    with pytest.raises(AssertionError, match=f"`{field}`: use rule.violation"):
        testing.check_engine(derived(bend=without(field)))


def test_an_engine_may_need_a_large_first_population():
    assert testing.check_engine(derived(count_first=lambda self, size: 20 * size), own_constraint_handling=True) is None


def test_an_engine_may_restart():
    restart = Stage("search", BudgetShare(0.3), members="restart")
    engine = Sequence(12, [Stage("search", engine=NSGA2(None)), attrs.evolve(restart, name="again")])
    assert testing.check_engine(engine, own_constraint_handling=True) is None


def test_an_engine_may_have_its_own_constraint_handling():
    engine = Coevolution(islands=[Island("main", handler=CDP())])
    with pytest.raises(AssertionError, match="pass own_constraint_handling=True"):
        testing.check_engine(engine)
    assert testing.check_engine(engine, own_constraint_handling=True) is None


def shrinking(self, state, rule, context, offspring):
    members = Plain.tell(self, state, rule, context, offspring)["members"]
    return state | {"members": members[: math.ceil(12 - 4 * context.progress)]}


def test_an_engine_may_change_its_size():
    with pytest.raises(AssertionError, match="pass changes_size=True"):
        testing.check_engine(derived(tell=shrinking))
    assert testing.check_engine(derived(tell=shrinking), changes_size=True) is None


def test_an_engine_that_changes_its_size_must_still_rank_failures_last():
    def newest(self, state, rule, context, offspring):
        return state | {"members": Population.join(offspring, state["members"])[:10]}

    with pytest.raises(AssertionError, match="failed point displace"):
        testing.check_engine(derived(tell=newest), changes_size=True)


def test_saved_batches_work_for_a_survival_that_reads_the_parents():
    assert testing.check_engine(Evolution(survival=OneToOne()), own_constraint_handling=True) is None


@pytest.mark.filterwarnings("error")
def test_an_engine_that_derives_from_nothing_gets_only_the_checks_of_0_2_0():
    assert testing.check_engine(type("Old", (Plain,), {"bend": without("constraints")})()) is None


def test_a_subclass_that_may_be_from_0_2_0_only_gets_a_warning():
    class Old(NSGA2):
        def survive(self, state, rule, context, candidates):
            return super().survive(state, attrs.evolve(rule, constraints=None), context, candidates)

    with pytest.warns(ppskit.PPSKitWarning, match="Old passes the checks of release 0.2.0.*`constraints`"):
        testing.check_engine(Old())


def test_an_epsilon_for_each_constraint_must_not_come_from_failed_points():
    class Largest:
        def rule(self, state, context):
            return Rule(epsilons=np.max(context.population.constraint_violation, axis=0)), None

    with pytest.raises(AssertionError, match=r"population\.failed"):
        testing.check_handler(Largest())
