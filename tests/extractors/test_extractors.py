import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppskit import Population, extractors, testing
from ppskit.parts import start

few = settings(max_examples=40)
pushing = testing.contexts(stage="push")


def findings(extractor, context):
    return extractor.extract(start(extractor, context), context)[0]


def evaluated(population):
    return population[~population.failed]


@few
@given(pushing)
def test_ideal_and_nadir_are_the_extremes_of_the_members_that_did_not_fail(context):
    found, F = findings(extractors.IdealNadir(), context), evaluated(context.population).F
    assert np.array_equal([found["ideal"], found["nadir"]], [F.min(axis=0), F.max(axis=0)])


@few
@given(pushing)
def test_the_feasible_ratio_is_of_all_members(context):
    expected = sum(phi == 0 for phi in context.population.violation) / len(context.population)
    assert findings(extractors.FeasibleRatio(), context) == {"feasible_ratio": expected}


@few
@given(testing.contexts(offspring=testing.populations()), st.floats(0, 3))
def test_max_violation_is_of_the_members_and_ever_of_all_children(context, before):
    found, state = extractors.MaxViolation().extract(before, context)
    assert found["max_violation"] == evaluated(context.population).violation.max()
    assert found["max_violation_ever"] == state == max(before, *evaluated(context.offspring).violation)


@settings(max_examples=2)
@given(pushing)
def test_a_generation_that_wholly_failed_leaves_the_largest_violation_alone(context):
    context = attrs.evolve(context, offspring=Population([[0]], [[np.nan]], [[9]]))
    assert extractors.MaxViolation().extract(2.0, context)[1] == 2


@pytest.mark.parametrize(("share", "place"), [(0, 0), (0.05, 5), (0.07, 7), (0.071, 8), (1, 99)])
@settings(max_examples=1)
@given(context=pushing)
def test_the_quantile_counts_from_the_largest_violation_and_remembers_the_first(share, place, context):
    def with_violations(scale):
        G = np.append(np.arange(1, 101) * scale, np.nan)[:, None]
        return attrs.evolve(context, population=Population(G, G, G))

    extractor = extractors.ViolationQuantile(share)
    found, _ = extractor.extract(extractor.start(with_violations(1)), with_violations(2))
    assert found == {"first_violation_quantile": 100 - place, "violation_quantile": 2 * (100 - place)}


@few
@given(pushing)
def test_each_constraint_has_its_mean_excess_and_its_share_of_members(context):
    members, found = evaluated(context.population), findings(extractors.ViolationPerConstraint(), context)
    excesses = [[max(g, 0) for g in G] for G in members.G.T] + [[max(abs(h) - 1e-4, 0) for h in H] for H in members.H.T]
    assert found["constraint_violation"].tolist() == pytest.approx([np.mean(each) for each in excesses])
    assert found["constraint_violated_share"].tolist() == [np.count_nonzero(each) / len(each) for each in excesses]


@pytest.mark.parametrize(
    ("G", "margin", "relation", "share"),
    [
        ([0, 0, 0, 0], 0, "feasible", 1),
        ([0, 0, 0, 1], 0.02, "partly feasible", 0.75),
        ([0, 0, 0, 1], 0.25, "feasible", 0.75),
        ([1, 1, 1, 1], 1, "infeasible", 0),
    ],
)
@settings(max_examples=1)
@given(context=pushing)
def test_the_front_relation_is_of_the_non_dominated_members(G, margin, relation, share, context):
    F = [[0, 3], [1, 2], [2, 1], [3, 0], [4, 4], [np.inf, np.inf]]
    context = attrs.evolve(context, population=Population(F, F, np.array([*G, 0, 0])[:, None]))
    extractor = extractors.FrontRelation(margin)
    assert findings(extractor, context) == {"front_relation": relation, "front_feasible_share": share}
    assert findings(extractor, attrs.evolve(context, stage="pull")) == {}
