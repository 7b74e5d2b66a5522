"""`Problem`: the variables, objectives and constraints of an optimisation problem, and the function that gives them.

`Problem(...)` describes a function of an array. `Problem.named(...)` describes a function of named variables, and
translates it into the first form. Compiled code sees a problem only as its `search_space`: the bounds, the sizes, and
the signs of the objectives.

X holds points, one per row. F holds their objectives, G their inequalities and H their equalities. Equation numbers
are those of Fan et al. (2019). The private methods are for the rest of ppskit. Those that convert points between the
user's signs and the search's are in the base class, in `point_views.py`.
"""

import copy
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics import limits
from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._basics.settings import Count, Whole, conform
from ppskit._core.population import Population
from ppskit._core.problem import arguments, point_checks
from ppskit._core.problem.arguments import DEFAULT_EQUALITY_TOLERANCE
from ppskit._core.problem.cheap_access import CheapAccess
from ppskit._core.problem.cheap_limits import CheapLimits
from ppskit._core.problem.named import (
    Limits,
    by_keyword,
    equality_tolerances,
    limit_names,
    limit_terms,
    variable_column_names,
)
from ppskit._core.problem.output_reader import Reader, Term
from ppskit._core.problem.point_views import PointViews
from ppskit._core.problem.repair import apply_repair, repair_by_name
from ppskit._core.problem.return_values import as_numbers, describe_sizes
from ppskit.compiled._functions import CompiledFunction
from ppskit.compiled._rows import Box, Layout, Space, confine_all
from ppskit.variables import Block, Choice, Variable
from ppskit.variables._arrangements import arrange, is_arrangement
from ppskit.variables._conditions import Conditions
from ppskit.variables._encoding import ByKeyword, Encoding


class Problem(PointViews, CheapAccess):
    """Objectives to minimise over a box, subject to G ≤ 0 and H = 0 (Eq. 1).

    Args:
        function: Takes a point and returns F; then G if there are inequalities; then H if there are equalities.
            It may also return a dict or a table for each of these, or one for all. Their labels are matched with the
            names below. NaN or an infinity marks a failed evaluation. A numba function is called from compiled code.
            Give None if the values come from outside, through `Optimizer.tell`.
        lower: The least value of each variable. One of the two bounds may be a single number.
        upper: The greatest value of each variable.
        vectorized: Whether `function` takes and returns one row per point.
        integers: Indices (or names) of the variables that must be whole numbers.
        maximize: Indices (or names) of the objectives to maximise. Results keep your sign.
        equality_tolerance: An equality holds where abs(H) is at most this (Eq. 2). Give one number, or one per
            equality.
        repair: Takes points as `function` does, and returns repaired points. The run evaluates those, makes offspring
            from them and returns them. A point that needs no repair must come back unchanged.
        noisy: Whether the same point can give different values. Only then may `auto` evaluate a point twice.
        costly: Whether an evaluation is worth about a tenth of a second of thought. With True, `auto` searches on
            learnt models, and evaluates only the most promising points. With False it never does. With None it does
            so for a budget of up to 300 evaluations.
        name: The name in results and checkpoints. By default it is the name of the function.
        variable_names: The names of the columns of X in results. By default they are x1, x2, …
        objective_names: The names of the columns of F. By default they are f1, f2, …
        constraint_names: The names of the inequalities, then of the equalities. By default they are g1, …, h1, …
        front: The true front, if it is known: its points, or a function that takes a number of points and returns them.

    Attributes:
        n_variables: The number of columns of X. Most arguments are attributes too, and `lower` and `upper` are arrays.
        blocks: A `variables.Block` for each variable of a `named` problem whose values have no order.

    Example:
        >>> problem = Problem(lambda x: ([x[0], x[1]], [1 - x[0] - x[1]]),
        ...                   lower=0, upper=[1, 1], n_objectives=2, n_inequalities=1)
        >>> problem.evaluate([[0.25, 0.25]]).violation
        array([0.5])
    """

    # These are set on an instance only if it uses them, for the reason given in the next comment.
    costly: bool | None = None
    _conditions: Conditions | None = None

    # If a user's function refers to a `Problem`, its fingerprint includes the attributes of that problem and of its
    # `Reader`, by name. So a new or renamed attribute makes stored studies treat such a function as changed.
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
        equality_tolerance: float | Sequence[float] = DEFAULT_EQUALITY_TOLERANCE,
        repair: Callable[[Any], Any] | None = None,
        noisy: bool = False,
        costly: bool | None = None,
        name: str | None = None,
        variable_names: Iterable[str] | None = None,
        objective_names: Iterable[str] | None = None,
        constraint_names: Iterable[str] | None = None,
        front: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ) -> None:
        if function is not None:
            arguments.check_callable("function", function)
        if repair is not None:
            arguments.check_callable("repair", repair)
        self.function = function
        self._repair = repair
        name = conform("name", str | None, name)
        if not name:
            name = getattr(function, "__name__", "problem")
        self.name: str = name
        self.vectorized: bool = conform("vectorized", bool, vectorized)
        self.noisy: bool = conform("noisy", bool, noisy)
        if costly is not None:
            self.costly = conform("costly", bool, costly)

        self.n_objectives: int = conform("n_objectives", Count, n_objectives)
        self.n_inequalities: int = conform("n_inequalities", Whole, n_inequalities)
        self.n_equalities: int = conform("n_equalities", Whole, n_equalities)
        self.equality_tolerance: Any = arguments.equality_tolerance(equality_tolerance, self.n_equalities)
        low, high = arguments.bound_arrays(lower, upper)
        self.n_variables = len(low)
        limits.check_limit("the number of variables", self.n_variables, limits.MAX_VARIABLES)
        limits.check_limit("n_objectives", self.n_objectives, limits.MAX_OBJECTIVES)
        n_constraints = self.n_inequalities + self.n_equalities
        limits.check_limit("the number of constraints", n_constraints, limits.MAX_CONSTRAINTS)

        x_names = arguments.numbered_names("x", self.n_variables)
        f_names = arguments.numbered_names("f", self.n_objectives)
        g_names = arguments.numbered_names("g", self.n_inequalities)
        h_names = arguments.numbered_names("h", self.n_equalities)
        self.variable_names = arguments.names_or_defaults("variable_names", variable_names, x_names)
        self.objective_names = arguments.names_or_defaults("objective_names", objective_names, f_names)
        self.constraint_names = arguments.names_or_defaults("constraint_names", constraint_names, g_names + h_names)
        arguments.check_distinct(self.variable_names + self.objective_names + self.constraint_names)
        self.integers = arguments.indices_of("integers", integers, self.variable_names)
        self.maximize = arguments.indices_of("maximize", maximize, self.objective_names)

        self.search_space = self._make_search_space(low, high)
        groups = arguments.declared_groups(self.objective_names, self.constraint_names, self.n_inequalities)
        self._reader = Reader(groups)
        self._named: Encoding | None = None  # the variables, if the problem comes from `named`
        # A run's wrapper around `_repaired`, which `_with_repair_wrapper` sets. Fingerprints fix this attribute's name.
        self._mender: Callable[[Floats], Floats] | None = None
        self.blocks: tuple[Block, ...] = ()
        self._origin: dict[str, Any] = {}  # the package, its version and the options, if it was looked up by name
        if front is not None and not callable(front):
            front = self._as_front(front)
        self._front = front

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
        equality_tolerance: float | Limits = DEFAULT_EQUALITY_TOLERANCE,
        cheap_outputs: Callable[..., Any] | None = None,
        repair: Callable[..., Any] | None = None,
        noisy: bool = False,
        costly: bool | None = None,
        vectorized: bool = False,
        name: str | None = None,
        front: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ) -> "Problem":
        """Returns a problem in your own words: variables by keyword, outputs by name, and limits in their own units.

        F has the minimised outputs, then the maximised ones. G has output − limit for `at_most`, then limit − output
        for `at_least`. H has output − target. All outputs stay with their solutions, in `Result.records`.

        Args:
            function: Returns a dict of outputs, or a single NaN for a failure. Give None for an `Optimizer`.
            variables: A kind from `ppskit.variables` for each keyword of the function.
            at_most: Upper limits by output. An output that is a vector takes a list, as in `at_least` and `equal`.
            equality_tolerance: One number, or a dict by output.
            cheap_outputs: Takes the variables as `function` does, and returns a dict of the outputs that take no time
                to compute. It costs no budget, and `function` never gets a point that breaks a limit on them, or at
                which one of them is NaN.
            repair: Takes the variables as `function` does, and returns a dict of those that it changes.
            vectorized: Whether each variable and each output is an array, with one row per point. A variable
                with `when` is then an array of objects, with None in the rows where it is inactive.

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
        minimize = arguments.ordered_names("minimize", minimize)
        maximize = arguments.ordered_names("maximize", maximize)
        objective_names = conform("minimize and maximize", tuple[str, ...], [*minimize, *maximize])
        if not objective_names:
            raise InputError("name at least one output in minimize or maximize")

        objectives = [Term(output) for output in objective_names]
        upper_limits = limit_terms("at_most", at_most, sign=1.0)
        lower_limits = limit_terms("at_least", at_least, sign=-1.0)
        targets = limit_terms("equal", equal, sign=1.0)
        inequality_names = limit_names(upper_limits, "<=") + limit_names(lower_limits, ">=")
        equality_names = limit_names(targets, "=")

        if not name:
            name = getattr(function, "__name__", None)
        if repair is not None:
            repair = functools.partial(repair_by_name, by_keyword("repair", repair, encoding))
        if function is not None:
            function = by_keyword("function", function, encoding)

        lower, upper, integers = encoding.box()
        problem = cls(
            function,
            lower=lower,
            upper=upper,
            n_objectives=len(objective_names),
            n_inequalities=len(inequality_names),
            n_equalities=len(equality_names),
            vectorized=vectorized,
            integers=integers,
            maximize=maximize,
            equality_tolerance=equality_tolerances(equality_tolerance, targets),
            repair=repair,
            noisy=noisy,
            costly=costly,
            name=name,
            variable_names=variable_column_names(encoding, objective_names),
            objective_names=objective_names,
            constraint_names=inequality_names + equality_names,
            front=front,
        )
        problem.blocks = encoding.blocks
        problem._named = encoding
        problem._reader = Reader(problem._reader.groups, objectives + upper_limits + lower_limits + targets)
        if encoding.conditions is not None:
            problem._conditions = encoding.conditions
        if cheap_outputs is not None:
            cheap_function = by_keyword("cheap_outputs", cheap_outputs, encoding)
            problem._cheap = CheapLimits(cheap_function, copy.copy(problem))
            problem._enforces_cheap_limits = True
        return problem

    @property
    def lower(self) -> Floats:
        return self.search_space.box.lower.copy()

    @property
    def upper(self) -> Floats:
        return self.search_space.box.upper.copy()

    @property
    def has_repair(self) -> bool:
        """Whether the problem has a repair function, which `legal` then calls."""
        return self._repair is not None

    @property
    def controlling_columns(self) -> tuple[int, ...]:
        """The columns of X on which the `when` of some variable depends. It is empty if no variable is conditional."""
        return () if self._conditions is None else self._conditions.controlling_columns

    @property
    def cheap_columns(self) -> tuple[int, ...]:
        """The columns of F, G and H side by side that come from `cheap_outputs`. It is empty if there are none."""
        return () if self._cheap is None else self._cheap.function.columns

    @property
    def has_front(self) -> bool:
        """Whether the true front is known, so that `pareto_front` can be called."""
        return self._front is not None

    def pareto_front(self, n_points: int = 1000) -> Floats:
        """Returns at most `n_points` points of the true front. It raises an error unless `has_front`."""
        if self._front is None:
            raise InputError(f"the true front of {self.name} is not known; IGD needs one, hypervolume does not")
        n_points = conform("n_points", Count, n_points)
        limits.check_limit("n_points", n_points, limits.MAX_FRONT_POINTS)
        points = self._front(n_points) if callable(self._front) else self._front
        front = self._as_front(points)
        evenly_spaced_rows = np.linspace(0, len(front) - 1, min(n_points, len(front))).round().astype(int)
        return front.take(evenly_spaced_rows, axis=0)

    def evaluate(self, X: ArrayLike) -> Population:
        """Evaluates the rows of `X`. Integer variables are rounded first, and objectives have your own sign.

        The function is not called at a point that breaks a limit on a cheap output. Its values are NaN there.
        """
        table = self._rows(self._checked_points(X, "X"))
        layout = self.search_space.layout
        if isinstance(self.function, CompiledFunction):
            self.function.fill(table, layout)
        elif len(table):
            table[:, layout.f : layout.end] = self._values(table[:, : layout.f])
        return self._with_violations(table)

    def legal(self, X: ArrayLike) -> Floats:
        """Returns the points as a run would evaluate them.

        They are clipped to the bounds, integers are rounded, and permutations and subsets are made valid. Inactive
        variables get their fixed values. Then the repair is applied. At last, a point that breaks a limit on a cheap
        output is moved to one that does not.
        """
        points = as_numbers("X", X)
        point_checks.check_shape("X", points, self.n_variables)
        unrounded = points.copy() if self.blocks else points  # only `arrange` needs the copy
        has_no_nan = confine_all(points, self.search_space.box)
        if not has_no_nan:
            raise InputError("X holds NaN")
        for block in filter(is_arrangement, self.blocks):
            arrange(points, unrounded, block)
        if self._conditions is not None:
            self._conditions.reset_inactive(points)

        if self._repair is not None and len(points):
            repair = self._mender or self._repaired
            points = repair(points)
        if self._enforces_cheap_limits and len(points):
            assert self._cheap is not None
            points = self._guarded(functools.partial(self._cheap.enforce, points), fallback=points)
        return points

    def screened(self, X: ArrayLike) -> tuple[Floats, Bools]:
        """Returns the points as `legal` does, but moves none for a cheap limit, and says which meet those limits.

        That is much quicker than `legal` if most of the points break a limit, and can simply be left out.
        """
        if self._cheap is None or not self._enforces_cheap_limits:
            points = self.legal(X)
            return points, np.ones(len(points), dtype=bool)
        points = self._without_cheap_limits().legal(X)
        all_allowed = np.ones(len(points), dtype=bool)
        return points, self._guarded(functools.partial(self._cheap.region.allows, points), fallback=all_allowed)

    def active(self, X: Floats) -> Bools:
        """Returns for each entry of `X`, which has a row per point, whether its variable counts at that point."""
        if self._conditions is None:
            return np.ones(np.shape(X), dtype=bool)
        return self._conditions.active_entries(np.asarray(X))

    def cheap_values(self, X: Floats) -> Floats | None:
        """Returns F, G and H side by side, as far as `cheap_outputs` gives them, or None if the problem has none.

        The values have your own signs, and all but the `cheap_columns` are NaN. The rows of `X` are not checked, and
        must be values of the variables. A row is all NaN if `cheap_outputs` gives a NaN at its point.
        """
        if self._cheap is None:
            return None
        unknown = np.full((len(X), self._reader.width), np.nan)
        return self._guarded(functools.partial(self._cheap.all_values, X), fallback=unknown)

    def decode(self, X: ArrayLike) -> list[dict[str, Any]]:
        """Returns the variables of each point by name, as the function of a named problem gets them."""
        return [self._encoding.decode(x) for x in self._checked_points(X, "X")]

    def encode(self, records: Iterable[Mapping[str, Any]]) -> Floats:
        """Returns a row of X for each dict of variables. It is the inverse of `decode`."""
        points = [self._encoding.encode(record) for record in records]
        return np.reshape(points, (-1, self.n_variables))

    def stand_in(
        self,
        function: Callable[[Floats], Floats],
        *,
        n_inequalities: int,
        equality_tolerance: Floats,
        lower: Floats,
        upper: Floats,
    ) -> "Problem":
        """Returns a problem with the same variables but another function, for `parts.inner_search`.

        It has no repair, conditions or cheap limits of its own, since those could move a point out of its box.
        The function gets each point after this problem's repair and conditions, but it may break a cheap limit.

        Args:
            function: Takes points, one a row, and returns one array with F, G and H side by side. All objectives are
                minimised.
            n_inequalities: How many columns its G has.
            equality_tolerance: One number for each equality.
            lower: With `upper`, a box within the problem's own.
        """
        relaxed = self._without_cheap_limits()
        other = Problem(
            lambda X: function(relaxed.legal(X)),
            lower=lower,
            upper=upper,
            n_objectives=self.n_objectives,
            n_inequalities=n_inequalities,
            n_equalities=self.n_equalities,
            equality_tolerance=equality_tolerance.tolist() or DEFAULT_EQUALITY_TOLERANCE,
            integers=self.integers,
            vectorized=True,
        )
        other.blocks = self.blocks
        return other

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, n_variables={self.n_variables}, {describe_sizes(self._reader.groups)})"

    # What the problem is made of.

    def _make_search_space(self, low: Floats, high: Floats) -> Space:
        """Returns what compiled code needs to know of the problem. All constraints start with the weight 1."""
        layout = Layout.of(self.n_variables, self.n_objectives, self.n_inequalities, self.n_equalities)
        is_integer = np.isin(np.arange(self.n_variables), self.integers)
        low, high = arguments.checked_bounds(low, high, is_integer, self.variable_names)
        box = Box(low, high, is_integer, has_integers=bool(self.integers))
        is_maximised = np.isin(np.arange(self.n_objectives), self.maximize)
        signs = np.where(is_maximised, -1.0, 1.0)
        n_constraints = self.n_inequalities + self.n_equalities
        tolerances = np.zeros(n_constraints)
        tolerances[self.n_inequalities :] = self.equality_tolerance
        return Space(layout, box, signs, tolerances, np.ones(n_constraints))

    @functools.cached_property
    def _encoding(self) -> Encoding:
        """The variables by name. If the problem is not from `named`, each column of X is one variable."""
        if self._named is not None:
            return self._named
        return Encoding.plain(self.variable_names, self.lower, self.upper, self.integers)

    @property
    def _model(self) -> Any:
        """The user's code and objects that decide the values. A fingerprint of them shows if the problem changes."""
        if self._named is None:
            return self.function
        users_function = self.function.function if isinstance(self.function, ByKeyword) else None
        choices = [variable.choices for variable in self._named.variables.values() if isinstance(variable, Choice)]
        if self._cheap is not None:
            return users_function, *choices, self._cheap.users_function
        return users_function, *choices

    @property
    def _users_repair(self) -> Any:
        """The repair as the user gave it, without the wrappers that `named` puts around it."""
        if self._named is not None and isinstance(self._repair, functools.partial):
            wrapped: ByKeyword = self._repair.args[0]
            return wrapped.function
        return self._repair

    @property
    def _is_a_box(self) -> bool:
        """Whether `legal` only clips and rounds, as there is no repair, condition, cheap output or arrangement."""
        if self._conditions is not None or self._enforces_cheap_limits:
            return False
        return self._repair is None and not any(map(is_arrangement, self.blocks))

    # Calling the user's code, and checking points.

    def _callable(self) -> Callable[[Any], Any]:
        """Returns the function, or raises an error if the problem has none."""
        if self.function is None:
            raise InputError(f"{self.name} has no function; give its values to Optimizer.tell")
        return self.function

    def _values(self, X: Floats) -> Floats:
        """Calls the function on copies of the points. Returns F, G and H side by side, with one row per point."""
        function = self._callable()
        if self._cheap is not None:
            return self._cheap.evaluate(function, X)
        reader = self._reader
        if not self.vectorized:
            return np.array([reader.read_point(function(x.copy())) for x in X], dtype=float)
        batches = []
        for rows in reader.split_into_calls(list(range(len(X)))):
            returned = function(X[rows])
            batches.append(reader.read_batch(returned, len(rows)))
        return np.vstack(batches)

    def _repaired(self, X: Floats) -> Floats:
        """Applies the repair, and checks that its points are valid."""
        assert self._repair is not None
        points = apply_repair(self._repair, X, self.search_space.box, vectorized=self.vectorized, encoding=self._named)
        return self._checked_points(points, "what repair returned")

    def _checked_points(self, points: ArrayLike, what: str) -> Floats:
        """Returns the points as a new array with rounded integers. An invalid one is an error that names `what`."""
        X = np.atleast_2d(as_numbers(what, points))
        point_checks.check_shape(what, X, self.n_variables)
        box = self.search_space.box
        if self.integers:
            X = np.where(box.is_integer, X.round(), X)
        if self._conditions is not None:  # An inactive variable may hold anything, even NaN.
            self._conditions.reset_inactive(X)
        point_checks.check_inside_bounds(what, X, box, self.variable_names)
        point_checks.check_arrangements(what, X, self.blocks, self.variable_names)
        return X

    def _as_front(self, points: Any) -> Floats:
        return point_checks.checked_front(points, self.n_objectives)

    # Changed copies, for use in one run.

    def _weighted(self, weights: Floats) -> "Problem":
        """Returns a copy in which the search multiplies the violation of each constraint by its weight."""
        weighted = copy.copy(self)
        weighted.search_space = self.search_space._replace(weights=weights)
        return weighted

    def _with_binary_blocks(self) -> "Problem":
        """Returns a problem that treats integer variables with the bounds 0 and 1 as binary variables."""
        box = self.search_space.box
        is_binary = box.is_integer & (box.lower == 0) & (box.upper == 1)
        for block in self.blocks:  # these columns have a kind already
            is_binary[block.start : block.stop] = False
        if not is_binary.any():
            return self

        # Neighbouring binary columns form one block. The mask changes at the start and at the stop of each.
        changes = np.flatnonzero(np.diff(is_binary, prepend=False, append=False))
        starts_and_stops = changes.reshape(-1, 2).tolist()
        changed = copy.copy(self)
        changed.blocks += tuple(Block("binary", start, stop) for start, stop in starts_and_stops)
        return changed

    def _with_repair_wrapper(self, wrapper: Callable[[Floats], Floats]) -> "Problem":
        """Returns a copy whose `legal` calls `wrapper` in place of `_repaired`, so that a run can watch the repair."""
        watched = copy.copy(self)
        watched._mender = wrapper
        return watched
