"""Converts the dict states that the built-in steps had in release 0.2.0.

A step's dict is recognised by its keys, and is converted together with the dicts inside it. A subclass of a step may
have added keys of its own, and these are kept. Some keys of a search appeared only as the search went on; the typed
state has defaults for them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ppskit._compat.steps.additive_model import AdditiveModelState
from ppskit._compat.steps.covariance import CovarianceState
from ppskit._compat.steps.descent import DescentState
from ppskit._compat.steps.newton import NewtonState
from ppskit._core.part_state import State
from ppskit.steps._cma_es.search import CMASearch
from ppskit.steps._cma_es.strategy import CMAStrategy
from ppskit.steps._gradients.jacobian_cache import JacobianCache
from ppskit.steps._gradients.newton import NewtonRepair
from ppskit.steps._gradients.sqp import Phase, SQPIteration, SQPModel, SQPSearch
from ppskit.steps._gradients.sqp_scaling import Scalarisation, ScaledProblem
from ppskit.steps._repeats.candidates import NewPointSearch
from ppskit.steps._repeats.no_repeats import NoRepeatsState
from ppskit.steps._repeats.point_memory import PointMemory

Fields = dict[str, Any]

_SQP_PHASES: dict[str, Phase] = {"measure": "gradients", "try": "line search", "land": "restoration", "done": "done"}


def convert(fields: Fields) -> Any:
    """Returns the typed state that the dict stands for, or None if it is none of these."""
    for step in _STEPS:
        keys = set(step.keys.split())
        if keys <= fields.keys():
            known_keys = keys | set(step.later_keys.split())
            added_by_subclass = {key: value for key, value in fields.items() if key not in known_keys}
            state = step.convert(fields)
            return type(state).of(added_by_subclass | vars(state))
    return None


def _additive_model(old: Fields) -> AdditiveModelState:
    return AdditiveModelState(
        data=old["data"],
        coefficients=old["factors"],
        output_scales=old["units"],
        n_trials=old["trials"],
        backoff=old["rest"],
        next_generation=old["wakes"],
    )


def _no_repeats(old: Fields) -> NoRepeatsState:
    recent, older, filled = old["memory"]
    columns, bounds, stream = old["moves"]
    return NoRepeatsState(
        memory=PointMemory(recent, older, n_recent=int(filled[0])),
        search=NewPointSearch(columns, bounds, stream, unseen_point=old["spare"], n_listed=old["listed"]),
        exhausted=old["exhausted"],
    )


def _covariance(old: Fields) -> CovarianceState:
    return CovarianceState(
        batch_size=old["batch"],
        check_interval=old["rounds_a_look"],
        enabled=old["is_hopeful"],
        search=None if old["search"] is None else _cma_search(old["search"]),
        credit=old["credit"],
        spent=old["spent"],
        generation=old["generation"],
    )


def _cma_search(old: Fields) -> CMASearch:
    search = CMASearch(
        start=old["start"],
        goals=old["goals"],
        strategy=_cma_strategy(old["strategy"]),
        best=old["found"],
        front=old["front"],
        members_at_last_check=old["rivals"],
        front_generation=old["generation"],
        penalty=old["price"],
        score=old["lag"],
        score_at_last_check=old["last_lag"],
        has_gained=old["has_gained"],
        patience=old["patience"],
    )
    search.draws = old.get("normals", search.draws)
    search.samples = old.get("places", search.samples)
    return search


def _cma_strategy(old: Fields) -> CMAStrategy:
    return CMAStrategy(
        mean=old["mean"],
        step_size=old["size"],
        covariance=old["covariance"],
        covariance_root=old["root"],
        covariance_path=old["path"],
        step_size_path=old["size_path"],
        iteration=old["round"],
    )


def _newton(old: Fields) -> NewtonState:
    return NewtonState(
        effort=old["effort"],
        jacobians=JacobianCache(positions=old["places"], normals=old["normals"], scales=old["factors"]),
        credit=old["credit"],
        jacobian_credit=old["measuring_credit"],
        cost_per_child=old["price"],
        generation=old["generation"],
        n_gradient_failures=old["roughness"],
        next_jacobian_point=old["hard"],
        repair=None if old["pull"] is None else _newton_repair(old["pull"]),
    )


def _newton_repair(old: Fields) -> NewtonRepair:
    repair = NewtonRepair(
        points=old["points"],
        n_children=old["count"],
        jacobian_point=old["centre"],
        improved=old["found"],
        stuck=old["stuck"],
        spent=old["spent"],
        n_rounds=old["round"],
    )
    repair.offsets = old.get("sizes", repair.offsets)
    repair.nearest_jacobians = old.get("which", repair.nearest_jacobians)
    repair.asked_rows = old.get("rows", repair.asked_rows)
    return repair


def _descent(old: Fields) -> DescentState:
    return DescentState(
        efforts=old["efforts"],
        credits=old["credits"],
        generation=old["generation"],
        n_gradient_failures=old["roughness"],
        n_end_searches=old["ends"],
        searches=[_sqp_search(search) for search in old["searches"]],
        batch_sizes=old.get("counts", []),
    )


def _sqp_search(old: Fields) -> SQPSearch:
    search = SQPSearch(
        point=old["here"],
        goals=Scalarisation(weights=old["goals"], reference=old["origins"]),
        precision=old["precision"],
        budget=old["allowance"],
        ignores_constraints=old["pushes"],
        n_gradient_failures=old["roughness"],
        label=old["account"],
        phase=_SQP_PHASES[old["phase"]],
        spent=old["spent"],
        jacobian=old.get("jacobian"),
        n_small_steps=old["calm"],
        n_restoration_steps=old.get("landings", 0),
    )
    search.offsets = old.get("sizes", search.offsets)
    search.steps = old.get("steps", search.steps)
    if old["hessian"] is not None:
        n_inequalities = 0 if search.ignores_constraints else search.point.G.shape[1]
        search.model = SQPModel(
            problem=ScaledProblem(search.goals, old["unit"], old["factors"], n_inequalities),
            hessian=old["hessian"],
            penalties=np.zeros(len(old["factors"])) + old["prices"],  # It was one 0 for all until the first step.
            n_updates=old["updates"],
        )
    if "place" in old:
        search.iteration = SQPIteration(
            position=old["place"],
            gradients=old["gradients"],
            multipliers=old["multipliers"],
            merit=old["merit"],
            is_relaxed=old["share"] != 1,
        )
    return search


class _OldStep(NamedTuple):
    convert: Callable[[Fields], State]
    keys: str  # those that its dict always had
    later_keys: str = ""  # those that it gained during a run


_STEPS = (
    _OldStep(_additive_model, "data factors units trials rest wakes"),
    _OldStep(_no_repeats, "memory moves spare listed exhausted"),
    _OldStep(_covariance, "batch rounds_a_look is_hopeful search credit spent generation"),
    _OldStep(_newton, "effort credit measuring_credit price places normals factors generation roughness hard pull"),
    _OldStep(_descent, "efforts credits generation roughness ends searches", later_keys="counts"),
)
