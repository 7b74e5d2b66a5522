"""The problem to solve."""

import copy
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics import limits
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._basics.settings import Count, Whole, conform
from ppskit._core.population import Population
from ppskit._core.problem import arguments
from ppskit._core.problem.named import Limits, by_keyword, limit_names, limit_terms, mended_by_name, tolerances_of
from ppskit._core.problem.outputs import Reader, Term
from ppskit._core.problem.return_values import as_numbers
from ppskit.compiled._functions import CompiledFunction
from ppskit.compiled._rows import Box, Layout, Space, confine_all, prepare_all_for_search, record_violations
from ppskit.variables import Block, Choice, Variable
from ppskit.variables._arrangements import are_valid, arrange, is_arrangement
from ppskit.variables._encoding import Encoding, name_points


class Problem:
    """Objectives to minimise over a box, subject to G ≤ 0 and H = 0 (Eq. 1).

    Args:
        function: Takes a point and returns F; then G if there are inequalities; then H if there are
            equalities. Dicts and tables, one for each or one for all, are matched with the names below.
            NaN or an infinity marks a failed evaluation. A numba function is called from
            compiled code. None if the values come from outside, through `Optimizer.tell`.
        lower: The least value of each variable. One of the two bounds may be a single number.
        upper: The greatest value of each variable.
        vectorized: Whether `function` takes and returns one row a point.
        integers: Indices (or names) of the variables that must be whole.
        maximize: Indices (or names) of the objectives to maximise. Results keep your sign.
        equality_tolerance: An equality holds where abs(H) is at most this (Eq. 2): one number, or one an equality.
        repair: Takes points as `function` does, and returns mended ones. Those are what is evaluated, bred
            from and returned. A point that needs no mending must come back as it is.
        noisy: Whether the same point can give other values. Only then may `auto` evaluate one twice.
        name: For results and checkpoints; by default the function's.
        variable_names: Column names for results; by default x1, x2, …
        objective_names: Likewise; f1, f2, …
        constraint_names: Inequalities first, then equalities; g1, …, h1, …
        front: The true front if known: its points, or a function from a number of points to them.

    Attributes:
        n_variables: The columns of X. Most arguments are attributes too, and `lower` and `upper` are arrays.
        blocks: A `variables.Block` for each variable of a `named` problem whose values have no order.

    Example:
        >>> problem = Problem(lambda x: ([x[0], x[1]], [1 - x[0] - x[1]]),
        ...                   lower=0, upper=[1, 1], n_objectives=2, n_inequalities=1)
        >>> problem.evaluate([[0.25, 0.25]]).violation
        array([0.5])
    """

    @suggests_keywords
    def __init__(
        self,
        function: Callable[[Any], Any] | None,
        *,
        lower: ArrayLike,
        upper: ArrayLike,
        n_objectives: int,
        n_inequalities: int = 0,
        n_equalities: int = 0,
        vectorized: bool = False,
        integers: Iterable[int | str] = (),
        maximize: Iterable[int | str] = (),
        equality_tolerance: float | Sequence[float] = 1e-4,
        repair: Callable[[Any], Any] | None = None,
        noisy: bool = False,
        name: str | None = None,
        variable_names: Iterable[str] | None = None,
        objective_names: Iterable[str] | None = None,
        constraint_names: Iterable[str] | None = None,
        front: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ) -> None:
        for field, given in (("function", function), ("repair", repair)):
            if given is not None and not callable(given):
                raise InputError(f"{field} must be callable, not {given!r}")
        self.function, self._repair = function, repair
        self.name: str = conform("name", str | None, name) or getattr(function, "__name__", "problem")
        self.vectorized: bool = conform("vectorized", bool, vectorized)
        self.noisy: bool = conform("noisy", bool, noisy)
        self.n_objectives: int = conform("n_objectives", Count, n_objectives)
        self.n_inequalities: int = conform("n_inequalities", Whole, n_inequalities)
        self.n_equalities: int = conform("n_equalities", Whole, n_equalities)
        self.equality_tolerance: Any = arguments.tolerance(equality_tolerance, self.n_equalities)
        low, high = arguments.box(lower, upper)
        self.n_variables = len(low)
        limits.check_limit("the number of variables", self.n_variables, limits.MAX_VARIABLES)
        limits.check_limit("n_objectives", self.n_objectives, limits.MAX_OBJECTIVES)
        n_constraints = self.n_inequalities + self.n_equalities
        limits.check_limit("the number of constraints", n_constraints, limits.MAX_CONSTRAINTS)

        self.variable_names = arguments.names_or_defaults("variable_names", variable_names, x=self.n_variables)
        self.objective_names = arguments.names_or_defaults("objective_names", objective_names, f=self.n_objectives)
        self.constraint_names = arguments.names_or_defaults(
            "constraint_names", constraint_names, g=self.n_inequalities, h=self.n_equalities
        )
        arguments.check_distinct(self.variable_names + self.objective_names + self.constraint_names)
        self.integers = arguments.indices_of("integers", integers, self.variable_names)
        self.maximize = arguments.indices_of("maximize", maximize, self.objective_names)

        is_integer = np.isin(np.arange(self.n_variables), self.integers)
        low, high = arguments.checked_bounds(low, high, is_integer, self.variable_names)
        signs = np.where(np.isin(np.arange(self.n_objectives), self.maximize), -1.0, 1.0)
        layout = Layout.of(self.n_variables, self.n_objectives, self.n_inequalities, self.n_equalities)
        tolerances = np.r_[np.zeros(self.n_inequalities), np.broadcast_to(self.equality_tolerance, self.n_equalities)]
        box = Box(low, high, is_integer, bool(self.integers))
        self.search_space = Space(layout, box, signs, tolerances, np.ones(n_constraints))
        self._reader = Reader(arguments.groups(self.objective_names, self.constraint_names, self.n_inequalities))
        self._named: Encoding | None = None
        self._mender: Callable[[Floats], Floats] | None = None  # a run's own way of calling `_repaired`
        self.blocks: tuple[Block, ...] = ()
        self._origin: dict[str, Any] = {}  # the package and options, if it was looked up by name
        self._front = front if front is None or callable(front) else self._as_front(front)

    @classmethod
    @suggests_keywords
    def named(
        cls,
        function: Callable[..., Any] | None,
        *,
        variables: Mapping[str, Variable],
        minimize: Iterable[str] = (),
        maximize: Iterable[str] = (),
        at_most: Limits | None = None,
        at_least: Limits | None = None,
        equal: Limits | None = None,
        equality_tolerance: float | Limits = 1e-4,
        repair: Callable[..., Any] | None = None,
        noisy: bool = False,
        vectorized: bool = False,
        name: str | None = None,
        front: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ) -> "Problem":
        """A model in its owner's words: variables by keyword, outputs by name, limits in their own units.

        F has the minimised outputs, then the maximised. G has output − limit for `at_most`, then limit − output
        for `at_least`. H has output − target. All outputs stay with their solutions, in `Result.records`.

        Args:
            function: Returns a dict of outputs, or a bare NaN for a failure. None for an `Optimizer`.
            variables: A kind from `ppskit.variables` for each keyword.
            at_most: Upper limits by output. An output that is a vector takes a list, as in the next two.
            equality_tolerance: One number, or a dict by output.
            repair: Takes the variables as `function` does, and returns a dict of those that it mends.
            vectorized: Whether each variable and each output is an array, with one row a point.

        Example:
            >>> from ppskit.variables import Choice, Real
            >>> def beam(depth, material):
            ...     return {"mass": depth * {"steel": 7.8, "oak": 0.7}[material], "sag": 1 / depth**3}
            >>> variables = {"depth": Real(1, 5), "material": Choice(["steel", "oak"])}
            >>> problem = Problem.named(beam, variables=variables, minimize=["mass"], at_most={"sag": 0.1})
            >>> problem.evaluate(problem.encode([{"depth": 2, "material": "oak"}])).F
            array([[1.4]])
        """
        encoding = Encoding(variables)
        minimize, maximize = arguments.in_order("minimize", minimize), arguments.in_order("maximize", maximize)
        goals = conform("minimize and maximize", tuple[str, ...], [*minimize, *maximize])
        if not goals:
            raise InputError("name at least one output in minimize or maximize")
        above, below = limit_terms("at_most", at_most, 1.0), limit_terms("at_least", at_least, -1.0)
        targets = limit_terms("equal", equal, 1.0)
        inequalities, equalities = limit_names(above, "<=") + limit_names(below, ">="), limit_names(targets, "=")
        mend = None if repair is None else functools.partial(mended_by_name, by_keyword("repair", repair, encoding))
        lower, upper, integers = encoding.box()
        problem = cls(
            None if function is None else by_keyword("function", function, encoding),
            lower=lower,
            upper=upper,
            n_objectives=len(goals),
            n_inequalities=len(inequalities),
            n_equalities=len(equalities),
            vectorized=vectorized,
            integers=integers,
            maximize=maximize,
            equality_tolerance=tolerances_of(equality_tolerance, targets),
            repair=mend,
            noisy=noisy,
            name=name or getattr(function, "__name__", None),
            variable_names=[f"{each} (variable)" if each in goals else each for each in encoding.column_names],
            objective_names=goals,
            constraint_names=inequalities + equalities,
            front=front,
        )
        problem.blocks, problem._named = encoding.blocks, encoding
        problem._reader = Reader(problem._reader.groups, [*map(Term, goals), *above, *below, *targets])
        return problem

    @property
    def lower(self) -> Floats:
        return self.search_space.box.lower.copy()

    @property
    def upper(self) -> Floats:
        return self.search_space.box.upper.copy()

    @property
    def has_repair(self) -> bool:
        """Whether `legal` calls a function of the user's."""
        return self._repair is not None

    @property
    def has_front(self) -> bool:
        """Whether `pareto_front` knows the answer."""
        return self._front is not None

    def pareto_front(self, n_points: int = 1000) -> Floats:
        """At most `n_points` points of the true front. An error unless `has_front`."""
        if self._front is None:
            raise InputError(f"the true front of {self.name} is not known; IGD needs one, hypervolume does not")
        n_points = conform("n_points", Count, n_points)
        limits.check_limit("n_points", n_points, limits.MAX_FRONT_POINTS)
        front = self._as_front(self._front(n_points) if callable(self._front) else self._front)
        return front.take(np.linspace(0, len(front) - 1, min(n_points, len(front))).round().astype(int), axis=0)

    def evaluate(self, X: ArrayLike) -> Population:
        """The values of the points `X`, one a row, in your own sign. Integer variables are rounded first."""
        table = self._rows(self._checked_points(X, "X"))
        layout = self.search_space.layout
        if isinstance(self.function, CompiledFunction):
            self.function.fill(table, layout)
        elif len(table):
            table[:, layout.f : layout.end] = self._values(table[:, : layout.f])
        return self._with_violations(table)

    def legal(self, X: ArrayLike) -> Floats:
        """The points as a run would evaluate them: in the box, whole, valid permutations and subsets, repaired."""
        points = as_numbers("X", X)
        if points.ndim != 2 or points.shape[1] != self.n_variables:
            raise InputError(f"X has shape {points.shape}, but needs one row a point: (k, {self.n_variables})")
        unrounded = points.copy() if self.blocks else points
        if not confine_all(points, self.search_space.box):
            raise InputError("X holds NaN")
        for block in filter(is_arrangement, self.blocks):
            arrange(points, unrounded, block)
        return points if self._repair is None or not len(points) else (self._mender or self._repaired)(points)

    def decode(self, X: ArrayLike) -> list[dict[str, Any]]:
        """The variables of each point by name, as the function of a named problem gets them."""
        return [self._encoding.decode(x) for x in self._checked_points(X, "X")]

    def encode(self, records: Iterable[Mapping[str, Any]]) -> Floats:
        """The points, one a row, whose variables have these values."""
        return np.reshape([self._encoding.encode(record) for record in records], (-1, self.n_variables))

    def __repr__(self) -> str:
        counts = ", ".join(f"{group.field}={group.size}" for group in self._reader.groups)
        return f"Problem({self.name!r}, n_variables={self.n_variables}, {counts})"

    @functools.cached_property
    def _encoding(self) -> Encoding:
        return self._named or Encoding.plain(self.variable_names, self.lower, self.upper, self.integers)

    @property
    def _model(self) -> Any:
        """The user's code and objects behind the values, for a fingerprint."""
        if self._named is None:
            return self.function
        choices = [variable.choices for variable in self._named.variables.values() if isinstance(variable, Choice)]
        return getattr(self.function, "function", None), *choices

    @property
    def _users_repair(self) -> Any:
        return self._repair.args[0].function if self._named and self._repair else self._repair  # type: ignore[attr-defined]

    @property
    def _is_a_box(self) -> bool:
        """Whether `legal` only clips and rounds."""
        return self._repair is None and not any(map(is_arrangement, self.blocks))

    def _callable(self) -> Callable[[Any], Any]:
        if self.function is None:
            raise InputError(f"{self.name} has no function; give its values to Optimizer.tell")
        return self.function

    def _values(self, X: Floats) -> Floats:
        function, reader = self._callable(), self._reader
        if not self.vectorized:
            return np.array([reader.point(function(x.copy())) for x in X], dtype=float)
        return np.vstack([reader.batch(function(X[rows]), len(rows)) for rows in reader.parts(list(range(len(X))))])

    def _rows(self, X: Floats) -> Floats:
        table = np.empty((len(X), self.search_space.layout.width))
        table[:, : self.n_variables] = X
        return table

    def _for_search(self, X: Floats, values: Floats | CompiledFunction) -> Population:
        """Points with their values, or with the function that gives them, as a run sees them."""
        table = self._rows(X)
        if isinstance(values, CompiledFunction):
            values.fill(table, self.search_space.layout)
        else:
            table[:, self.n_variables : self.search_space.layout.end] = values
        prepare_all_for_search(table, self.search_space)
        return Population.from_table(table, self.search_space.layout, self.search_space.tolerances)

    def _for_user(self, population: Population) -> Population:
        """A run's population with maximised objectives back in their own sign, and φ as the plain sum."""
        table, layout = population.table.copy(), self.search_space.layout
        table[:, layout.f : layout.g] *= self.search_space.signs
        return self._with_violations(table)

    def _from_user(self, points: Population) -> Population:
        """Points that have their user's signs, as a run sees them."""
        return self._for_search(points.X, points.table[:, points.layout.f : points.layout.end])

    def _with_violations(self, table: Floats) -> Population:
        space = self.search_space
        record_violations(table, space.layout, space.tolerances, np.ones(len(space.weights)))
        return Population.from_table(table, space.layout, space.tolerances)

    def _weighted(self, weights: Floats) -> "Problem":
        """The problem as a run sees it, whose φ has these factors."""
        weighted = copy.copy(self)
        weighted.search_space = self.search_space._replace(weights=weights)
        return weighted

    def _with_switches(self) -> "Problem":
        """The same, in which each whole number from 0 to 1 is a binary block."""
        box = self.search_space.box
        is_switch = box.is_integer & (box.lower == 0) & (box.upper == 1)
        for block in self.blocks:
            is_switch[block.start : block.stop] = False
        if not is_switch.any():
            return self
        switched = copy.copy(self)
        stretches = np.flatnonzero(np.diff(is_switch, prepend=False, append=False)).reshape(-1, 2).tolist()
        switched.blocks += tuple(Block("binary", start, stop) for start, stop in stretches)
        return switched

    def _mended_by(self, mender: Callable[[Floats], Floats]) -> "Problem":
        watched = copy.copy(self)
        watched._mender = mender
        return watched

    def _repaired(self, X: Floats) -> Floats:
        repair: Any = self._repair

        def mended(points: Floats) -> Floats:
            try:
                returned = repair(points.copy())
            except Exception as error:
                where = name_points(np.atleast_2d(points), self._named)
                error.add_note(f"This was in the problem's repair, at {where}.")
                raise
            if returned is None:
                raise InputError("repair returned None; it must return the mended points, even if it mends in place")
            if (numbers := as_numbers("what repair returns", returned)).shape != points.shape:
                raise InputError(f"repair was given shape {points.shape}, but returned shape {numbers.shape}")
            return numbers

        points, box = mended(X) if self.vectorized else np.array([mended(x) for x in X]), self.search_space.box
        clipped = points.clip(box.lower, box.upper)  # a rounding error is no fault
        points = np.where(abs(clipped - points) <= 1e-12 * (box.upper - box.lower), clipped, points)
        return self._checked_points(points, "what repair returned")

    def _checked_points(self, points: ArrayLike, what: str) -> Floats:
        X = np.atleast_2d(as_numbers(what, points))
        if X.ndim != 2 or X.shape[1] != self.n_variables:
            raise InputError(f"{what} has shape {X.shape}, but needs one row a point: (k, {self.n_variables})")
        box = self.search_space.box
        X = np.where(box.is_integer, X.round(), X) if self.integers else X
        inside = (box.lower <= X) & (box.upper >= X)
        if not inside.all():
            row, column = np.argwhere(~inside)[0]
            raise InputError(
                f"{what}, row {row}: {arguments.variable(column, self.variable_names)} is {X[row, column]}, "
                f"outside [{box.lower[column]}, {box.upper[column]}]"
            )
        for block in filter(is_arrangement, self.blocks):
            for row in np.flatnonzero(~are_valid(X, block)):
                name = self.variable_names[block.start].removesuffix("[0]")
                raise InputError(f"{what}, row {row}: the columns of {name} hold no valid {block.kind}")
        return X

    def _as_front(self, points: Any) -> Floats:
        front = as_numbers("front", points)
        if front.ndim != 2 or front.shape[1] != self.n_objectives or not len(front):
            raise InputError(f"front has shape {front.shape}, but needs one row a point: (k, {self.n_objectives})")
        if not np.isfinite(front).all():
            raise InputError("front holds NaN or an infinity")
        return front
