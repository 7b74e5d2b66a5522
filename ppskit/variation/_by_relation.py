"""Breeding that suits what the push stage has learnt."""

import statistics
from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats, Name, part
from ppskit.variation._breeding import among
from ppskit.variation._broods import Split
from ppskit.variation._informed import InformedVariation, learnt_by, start_of, varied_by
from ppskit.variation._mating import Mating
from ppskit.variation._operators import DE, SBX

_RELATIONS = ("feasible", "partly feasible", "infeasible")


@part
class ByRelation(InformedVariation):
    """After the push stage, an operator for each way in which the unconstrained front can lie to the feasible region.

    In the push stage `near` and `far` breed half of the children each. Each scores the mean, divided by the standard
    deviation, of how many of a batch survive. If `far` scores higher, a feasible front is treated as an infeasible one.

    Args:
        relation: The knowledge that says "feasible", "partly feasible" or "infeasible".
        judge: The population of a coevolution in which survival counts, if not the own. It must select earlier.

    Source: URCMO (Liang, Qiao, Yu, Qu, Yue, Guo & Wang 2023).
    """

    near: Variation = SBX()
    far: Variation = DE()
    feasible: Variation = SBX()
    partly_feasible: Variation = Split()
    infeasible: Variation = DE()
    relation: str = "front_relation"
    judge: Name | None = None

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.relation,)

    @property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self._operators)

    @property
    def _operators(self) -> tuple[Variation, ...]:
        return self.feasible, self.partly_feasible, self.infeasible, Split((self.near, self.far))

    def start(self, context: Context) -> dict[str, Any]:
        return {"states": [start_of(each, context) for each in self._operators], "used": -1, "counts": [[], []]}

    def breed(self, state: dict[str, Any], mating: Mating, context: Context) -> tuple[Floats, dict[str, Any]]:
        used, states = state["used"], list(state["states"])
        if context.stage == "push":
            used = -1
        elif used < 0:
            used = self._chosen(state["counts"], context)
        children, states[used] = varied_by(self._operators[used], states[used], mating, context)
        return children, state | {"states": states, "used": used}

    def learn(self, state: dict[str, Any], children: Population, survived: Bools, context: Context) -> dict[str, Any]:
        used, states, counts = state["used"], list(state["states"]), state["counts"]
        states[used] = learnt_by(self._operators[used], states[used], children, survived, context)
        if used < 0:
            passed = survived if self.judge is None else among(children, context.population_named(self.judge))
            halves = np.split(passed, states[used]["edges"][1:2])
            counts = [
                [*past, int(half.sum())] if len(half) else past for past, half in zip(counts, halves, strict=True)
            ]
        return state | {"states": states, "counts": counts}

    def _chosen(self, counts: list[list[int]], context: Context) -> int:
        if self.relation not in context.knowledge:  # there was no push stage to find it
            return _RELATIONS.index("partly feasible")
        relation = context.knowledge[self.relation]
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise InputError(f"ByRelation needs {self.relation!r} to be one of {_RELATIONS}, but it is {relation!r}")
        near, far = map(_score, counts)
        return _RELATIONS.index("infeasible" if relation == "feasible" and near < far else relation)


def _score(counts: list[int]) -> float:
    return statistics.fmean(counts) / statistics.stdev(counts) if len(set(counts)) > 1 else 0.0
