"""The combinator that chooses one engine for the whole run, from what the problem declares."""

import functools
from collections.abc import Callable, Mapping

from ppskit import Context, InputError, Problem, SearchEngine
from ppskit.engines._backbones import NSGA2, NSGA3
from ppskit.engines._switching import SubEngine, SwitchingEngine
from ppskit.parts import Count, PopulationSize, Whole, adapt, part


@part
class Case:
    """An engine, and the problems that it is for. A problem must meet every condition that is given.

    Args:
        name: Overrides use it.
        engine: Its own `population_size` is not used.
        most_objectives: The problem has no more objectives than this.
        most_variables: The problem has no more variables than this.
        most_equalities: The problem has no more equalities than this.
        noisy: The problem is declared as noisy, or is not.
        condition: Any function that takes the problem and returns True or False.
    """

    name: str
    engine: SearchEngine = NSGA2(None)
    most_objectives: Count | None = None
    most_variables: Count | None = None
    most_equalities: Whole | None = None
    noisy: bool | None = None
    condition: Callable[[Problem], bool] | None = None

    def fits(self, problem: Problem) -> bool:
        """Returns whether the problem meets every condition."""
        limits = (
            (problem.n_objectives, self.most_objectives),
            (problem.n_variables, self.most_variables),
            (problem.n_equalities, self.most_equalities),
        )
        for count, most in limits:
            if most is not None and count > most:
                return False
        if self.noisy is not None and self.noisy != problem.noisy:
            return False
        return self.condition is None or bool(self.condition(problem))


@part
class ByProblem(SwitchingEngine):
    """The first of several engines whose conditions the problem meets runs the whole search.

    The first population is as large as the most demanding of the engines needs it.

    Args:
        population_size: N. None lets the budget decide.
        cases: The last usually has no conditions, so that every problem finds one.

    Example:
        Among many objectives nearly nothing is dominated, and crowding favours the points farthest from the front.

        >>> engine = ByProblem(100, [Case("few", NSGA2(None), most_objectives=3), Case("many", NSGA3(None))])
    """

    population_size: PopulationSize | None = 300
    cases: tuple[Case, ...] = (Case("few", NSGA2(None), most_objectives=3), Case("many", NSGA3(None)))

    def __attrs_post_init__(self) -> None:
        for case in self.cases:
            if not isinstance(case, Case):
                raise InputError(f"each of ByProblem.cases must be a Case(name, engine), not {case!r}")
        names = [case.name for case in self.cases]
        if not names or len(set(names)) < len(names):
            raise InputError(f"ByProblem.cases must be one or more with different names, but are {names}")

    def ignored_settings(self) -> dict[str, str]:
        ignored = {}
        for place, case in enumerate(self.cases):
            if self._sub_engines[case.name].engine.population_size != self.population_size:
                ignored[f"cases.{place}.engine.population_size"] = "all cases have the engine's size"
        return ignored

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        return self._sub_engines[self._name_for(problem)].engine.choose_size(usual, problem, budget)

    @functools.cached_property
    def _sub_engines(self) -> Mapping[str, SubEngine]:
        return {case.name: SubEngine(adapt(case.engine, SearchEngine)) for case in self.cases}

    def _first_name(self, context: Context) -> str:
        return self._name_for(context.problem)

    def _name_for(self, problem: Problem) -> str:
        for case in self.cases:
            if case.fits(problem):
                return case.name
        raise InputError(f"{problem.name} fits none of the cases {list(self._sub_engines)}; add one without conditions")
