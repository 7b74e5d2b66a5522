"""Performing the runs that a folder lacks."""

import contextlib
from collections.abc import Callable, Iterator

import attrs

from ppskit._basics.errors import counted
from ppskit._compat import study_folders
from ppskit.studies._definition.algorithms import Contender
from ppskit.studies._definition.other_tools import Guest
from ppskit.studies._definition.plan import Plan
from ppskit.studies._definition.problems import Case
from ppskit.studies._execution.one_run import Job, Outcome
from ppskit.studies._execution.pools import Pool, outcomes
from ppskit.studies._execution.progress import Display
from ppskit.studies._execution.store import RunKey, Store

SEEDS_WITH_TRAILS = 10  # enough for a convergence curve


def complete(
    store: Store,
    plan: Plan,
    cases: list[Case],
    entrants: list[Contender | Guest],
    open_pool: Callable[[], contextlib.AbstractContextManager[Pool]],
    display: Display,
) -> None:
    entrants = study_folders.as_stored(entrants, store, display)
    plan = attrs.evolve(plan, algorithms=[each.plan for each in entrants])
    for guest in (each for each in entrants if isinstance(each, Guest)):
        store.add((RunKey(problem, guest.plan.key, seed), Outcome(F=F)) for (problem, seed), F in guest.fronts.items())
    store.set_plan(plan)
    # By key, so that two names for one thing share their runs.
    problems = {case.plan.key: case for case in cases}
    algorithms = {each.plan.key: each for each in entrants if isinstance(each, Contender)}
    missing = {(p, a): set(plan.seeds) - store.finished_seeds(p, a) for p in problems for a in algorithms}
    to_do = sum(map(len, missing.values()))
    finished = len(missing) * len(plan.seeds) - to_do
    display.say(f"{plan.title}: {counted(to_do, 'run')} to do, {finished:,} finished before.")
    if not to_do:
        return
    with open_pool() as pool, display.counting(to_do):
        if not pool.capacity():
            display.say("The scheduler has no workers yet; waiting for one.")
        for ended in outcomes(pool, _jobs(plan.seeds, missing, problems, algorithms)):
            store.add(ended)
            for key, outcome in ended:
                if outcome.error is not None:
                    names = f"{algorithms[key.algorithm].plan.name} on {problems[key.problem].plan.name}"
                    display.fail(f"{names}, seed {key.seed}", outcome.error)
            display.advance([outcome.seconds or 0.0 for _, outcome in ended])


def _jobs(
    seeds: list[int],
    missing: dict[tuple[str, str], set[int]],
    problems: dict[str, Case],
    algorithms: dict[str, Contender],
) -> Iterator[tuple[RunKey, Job]]:
    """Seed by seed, which keeps an unfinished study balanced and the estimate of the time left honest."""
    for place, seed in enumerate(seeds):
        for problem, algorithm in (pair for pair, lacking in missing.items() if seed in lacking):
            job = Job(
                problem=problems[problem].packed,
                algorithm=algorithms[algorithm].packed,
                evaluations=problems[problem].plan.evaluations,
                seed=seed,
                on_error=problems[problem].on_error,
                timeout=problems[problem].timeout,
                keep_trail=place < SEEDS_WITH_TRAILS,
            )
            yield RunKey(problem, algorithm, seed), job
