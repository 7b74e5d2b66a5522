import math
import tomllib

import attrs
import pytest

import ppskit
from ppskit import Stage, plots
from ppskit.handlers import CDP
from ppskit.studies import Study
from ppskit.switches import Immediate
from tests.protocols.support import assert_all_ways_agree, contexts_of, example, on
from tests.running.support import corner, solve


@attrs.frozen
class After:
    generations: int

    def start(self, context):
        return context.generation

    def decide(self, began, context):
        return context.generation - began >= self.generations, began


class Halving:
    def start(self, context):
        return 1.0

    def rule(self, epsilon, context):
        return ppskit.Rule(epsilon=epsilon), epsilon / 2


def cycling(*more):
    return on("nsga2", switch=After(1), pull=Halving(), stages=[Stage("push", After(2)), *more])


def test_the_manuals_three_stages_are_named_everywhere(tmp_path):
    algorithm = ppskit.get_algorithm(example("extending_search")["three_stages"], {"engine.population_size": 10})
    solve(corner, algorithm, evaluations=200).save(tmp_path / "result")
    result = ppskit.Result.load(tmp_path / "result")
    assert result.stages == [("push", 0), ("pull", 6), ("feasible", 16)]
    assert result.history["stage"].tolist() == [context.stage for context in contexts_of(algorithm)]
    assert not result.history["epsilon"][16:].any()
    assert "push from 0, pull from 6, feasible from 16" in result.summary(details=True)
    above, below = plots.stages(result).axes
    assert "pull from generation 6, feasible from 16" in above.get_title()
    assert [text.get_text() for text in below.texts] == ["feasible"]


def test_a_stage_that_is_entered_again_starts_afresh(tmp_path):
    result = assert_all_ways_agree(cycling(), tmp_path, evaluations=64)
    assert result.history["epsilon"].tolist() == [math.inf, math.inf, 1, 0.5, math.inf, 1, 0.5, math.inf]
    assert result.switch_generation == 2


def test_of_two_ways_out_the_first_listed_wins():
    def entered(generations):
        last = Stage("last", After(generations), CDP(), after=["pull"])
        return {context.stage for context in contexts_of(cycling(last))}

    assert (entered(2), entered(1)) == ({"push", "pull"}, {"push", "pull", "last"})


def test_stages_come_from_overrides_a_study_file_and_a_results_settings():
    text = 'stages = [{name = "feasible", switch = {type = "budget-share", share = 0.9}, handler = "cdp"}]'
    study = Study(problems=["bnh"], algorithms={"pps-nsga2": tomllib.loads(text)}, evaluations=400)
    dotted = {"stages.0.name": "feasible", "stages.0.switch": "budget-share", "stages.0.switch.share": 0.9}
    algorithm = ppskit.get_algorithm("pps-nsga2", dotted | {"stages.0.handler": "cdp"})
    assert algorithm.stages == (Stage("feasible", ppskit.switches.BudgetShare(0.9), CDP()),)
    assert study.algorithms["pps-nsga2"] == algorithm
    assert ppskit.get_algorithm("pps-nsga2", solve(corner, algorithm).settings) == algorithm


def test_a_stage_gets_the_extractors_that_it_needs():
    stage = {"name": "more", "switch": "immediate", "handler": "epsilon"}
    result = solve(corner, ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 8, "stages": [stage]}))
    assert result.stages[1:] == [("pull", 1), ("more", 2)]


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (Stage("new", Immediate()), "needs a handler"),
        (Stage("pull", Immediate(), CDP()), "to go back to it, give no handler"),
        (Stage("new", Immediate(), CDP(), after=["pul"]), "did you mean 'pull'"),
        ("cdp", "must be a Stage"),
        ({"name": "new"}, "needs a switch"),
    ],
)
def test_a_faulty_stage_is_refused(stage, message):
    with pytest.raises(ppskit.InputError, match=message):
        on("nsga2", stages=[stage])


@pytest.mark.parametrize("stages", [["cdp"], [CDP()]])
def test_an_algorithm_takes_only_stages_as_stages(stages):
    with pytest.raises(ppskit.InputError, match="must be a Stage"):
        ppskit.Algorithm(stages=stages)
