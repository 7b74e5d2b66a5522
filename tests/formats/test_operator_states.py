"""The dicts that operators kept as their states in format version 2 become typed states."""

import shutil
from pathlib import Path

import ppskit
from ppskit._compat.dict_states import with_typed_states
from ppskit._compat.migrations import current_checkpoint
from ppskit._files import container
from ppskit.parts import State
from tests.formats.write_operators import BUDGET, algorithm, problem

CHECKPOINT = Path(__file__).parent / "v2" / "operators.checkpoint"


def test_each_state_gets_its_class():
    engine = current_checkpoint(container.read(CHECKPOINT, "checkpoint").content)["state"]["engine"]
    by_kind = engine["breeding"]
    by_relation, adaptive_mix = by_kind.states
    split = by_relation.states[-1]
    mix = split.states[1]
    names = [type(state).__name__ for state in (by_kind, by_relation, adaptive_mix, split, mix)]
    assert names == ["ByKindState", "ByRelationState", "AdaptiveMixState", "SplitState", "MixState"]


def test_the_checkpoint_resumes(tmp_path):
    path = shutil.copy(CHECKPOINT, tmp_path)
    assert len(ppskit.Optimizer(problem(), algorithm(), evaluations=BUDGET, checkpoint=path).pending) == 8
    result = ppskit.minimize(problem(), algorithm(), evaluations=BUDGET, checkpoint=path)
    assert result.evaluations == BUDGET
    assert result.feasible


def test_a_dict_with_only_states_is_converted_only_if_it_is_clearly_by_kinds():
    assert with_typed_states({"states": [None, 1]}) == {"states": [None, 1]}
    assert isinstance(with_typed_states({"states": [None, {"states": [None], "record": 0}]}), State)
