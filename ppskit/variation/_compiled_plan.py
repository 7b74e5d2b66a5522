"""The base class of compiled operators, and the plan by which they run without going through Python.

A `CompiledVariation` is a kernel (a function that numba compiles) together with a few constants. An engine (the main
algorithm) has two operators: a variation, such as a crossover, and a mutation. `compiled_plan` turns them into a
`Plan`: arrays that hold the kernels' addresses and their constants. `make_children` is the one compiled loop that runs
any plan, so a new operator needs no new loop to be compiled. The operators themselves are in other files.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit import Context, InputError, Variation
from ppskit.compiled import (
    Box,
    OperatorKernel,
    Stream,
    call_operator,
    confine,
    copy_into,
    kernel,
    new_stream,
    operator_address,
    uniform,
)
from ppskit.parts import Floats, Ints
from ppskit.variation._calls import with_defaults

NAN_MESSAGE = "a compiled variation operator made a child with NaN"

# This is more than any built-in algorithm uses. The limit only keeps a long series of runs from filling the memory.
_MAX_CACHED_PLANS = 64
# In a plan, this address stands for "no operator".
_NO_ADDRESS = 0


class CompiledVariation(Variation):
    """The base of an operator that is a kernel. It runs as fast as the built-in ones, which are written the same way.

    A subclass sets `n_parents` and `kernel`. The kernel is a function that is decorated with `@ppskit.compiled.kernel`.
    It returns nothing, and has these arguments:

    - `child`: The variables, which the kernel changes in place. They arrive as a copy of the first parent. If the
      operator is used as a mutation, they arrive as the result of the variation.
    - `table`: A row for each member of the population. A row starts with the member's variables. Further columns,
      such as its objective and constraint values, may follow.
    - `parents`: The rows of this child's parents. So `table[parents[k], i]` is variable i of parent k.
    - `constants`: The numbers that the method `constants` returns.
    - `box`: The bounds `box.lower` and `box.upper`, and the mask `box.is_integer`.
    - `stream`: The state of the random generator, for functions such as `ppskit.compiled.uniform`.

    Example:
        >>> @kernel
        ... def halfway(child, table, parents, constants, box, stream):
        ...     for i in range(len(child)):
        ...         child[i] = (child[i] + table[parents[1], i]) / 2
        >>> class Midpoint(CompiledVariation):
        ...     n_parents = 2
        ...     kernel = staticmethod(halfway)
    """

    __slots__ = ()

    @property
    def n_parents(self) -> int:
        """How many parents the kernel reads. The default is 1."""
        return 1

    @property
    def kernel(self) -> OperatorKernel:
        """The function that changes a child."""
        raise NotImplementedError

    def constants(self, n_variables: int) -> Sequence[float]:
        """Returns the numbers that the kernel gets as its `constants`."""
        return ()

    def vary(self, parents: Floats, context: Context) -> Floats:
        """Runs the kernel for a caller in Python. The children are clipped to the bounds, and integers are rounded."""
        n_children, n_parents, n_variables = parents.shape
        if n_parents < self.n_parents:
            raise InputError(f"{type(self).__name__} needs {self.n_parents} parents a child, not {n_parents}")
        table = np.array(parents, dtype=float, order="C").reshape(-1, n_variables)
        rows = np.arange(n_children * n_parents).reshape(n_children, n_parents)
        plan = compiled_plan(self, None, n_variables)
        if plan is None:  # A subclass has its own `vary`, and has called this one from it.
            plan = Plan.of([(1.0, self)], None, n_variables)
        return plan.run(table, rows, context)


class Plan(NamedTuple):
    """Compiled operators as arrays, which a kernel can read.

    Attributes:
        shares: For each variation operator, the probability that it makes a child.
        addresses: Where the machine code of each variation operator lies, and last that of the mutation.
            The address of a missing operator is 0.
        constants: A row of constants for each address, padded with zeros.
    """

    shares: Floats
    addresses: Ints
    constants: Floats

    @classmethod
    def of(cls, choices: Sequence[tuple[float, Any]], mutation: Any, n_variables: int) -> "Plan":
        """Returns the plan for pairs of a probability and an operator, and a mutation. Any operator may be None."""
        shares = np.array([share for share, _ in choices])
        operators = [operator for _, operator in choices] + [mutation]
        addresses = np.full(len(operators), _NO_ADDRESS, dtype=np.int64)
        rows: list[Sequence[float]] = [()] * len(operators)
        for i, operator in enumerate(operators):
            if operator is not None:
                rows[i] = operator.constants(n_variables)
                addresses[i] = _address_of(operator)
        constants = np.zeros((len(rows), max(map(len, rows))))
        for i, row in enumerate(rows):
            constants[i, : len(row)] = row
        return cls(shares, addresses, constants)

    def run(self, table: Floats, parents: Ints, context: Context, stream: Stream | None = None) -> Floats:
        """Returns one child for each row of `parents`, which holds row indices of `table`.

        If the plan has no variation, each child is a copy of its first parent that is clipped and mutated.
        """
        n_variables = context.problem.n_variables
        children = np.empty((len(parents), n_variables))
        if _NO_ADDRESS in self.addresses.tolist()[:-1]:  # A list is searched much faster than a small array.
            children[:] = table[parents[:, 0], :n_variables]
        return self.finish(children, table, parents, context, stream)

    def finish(
        self, children: Floats, table: Floats, parents: Ints, context: Context, stream: Stream | None = None
    ) -> Floats:
        """Fills the array `children` as `run` does, and returns it.

        If the plan has no variation, `children` must already hold the children. They are then only clipped and mutated.
        """
        if stream is None:
            stream = new_stream(context.random)
        if not make_children(table, parents, self, context.problem.search_space.box, stream, children):
            raise InputError(NAN_MESSAGE)
        return children


class _CachedPlan(NamedTuple):
    """An entry of the cache. It keeps the operators alive, so that Python cannot give their ids to other objects."""

    variation: Variation | None
    mutation: Variation | None
    plan: Plan | None


# The key has the operators' ids, because an operator need not be hashable.
_plans: dict[tuple[int, int, int], _CachedPlan] = {}


def compiled_plan(variation: Variation | None, mutation: Variation | None, n_variables: int) -> Plan | None:
    """Returns the two operators as a plan for `make_children`, or None if one of them needs Python."""
    key = (id(variation), id(mutation), n_variables)
    entry = _plans.get(key)
    if entry is None:
        if len(_plans) >= _MAX_CACHED_PLANS:
            _plans.clear()
        entry = _CachedPlan(variation, mutation, _new_plan(variation, mutation, n_variables))
        _plans[key] = entry
    return entry.plan


def is_compiled(operator: Variation) -> bool:
    """Returns whether the operator's kernel does all its work. That is not so if a subclass has its own `vary`."""
    return isinstance(operator, CompiledVariation) and type(operator).vary is CompiledVariation.vary


def _new_plan(variation: Variation | None, mutation: Variation | None, n_variables: int) -> Plan | None:
    """Builds the result of `compiled_plan`, without the cache."""
    if mutation is not None and not is_compiled(mutation):
        return None
    if variation is None:
        return Plan.of([(1.0, None)], mutation, n_variables)
    choices = _compiled_choices(variation, 1.0)
    if not choices:
        return None
    return Plan.of(choices, mutation, n_variables)


def _compiled_choices(operator: Variation, share: float) -> list[tuple[float, Variation]]:
    """Returns the compiled operators that `operator` draws from, with probabilities that add up to `share`.

    The list is empty if any of them needs Python.
    """
    if is_compiled(operator):
        return [(share, operator)]
    choices = []
    # A random mix of operators lists them as its alternatives. Any other operator has none.
    for probability, alternative in with_defaults(operator).alternatives():
        inner_choices = _compiled_choices(alternative, share * probability)
        if not inner_choices:
            return []
        choices += inner_choices
    return choices


def _address_of(operator: CompiledVariation) -> int:
    """Returns the address of the machine code of the operator's kernel."""
    function = operator.kernel
    if not hasattr(function, "py_func"):  # numba gives this attribute to the functions that it compiles.
        raise InputError(f"{type(operator).__name__}.kernel must be a function under @ppskit.compiled.kernel")
    return operator_address(function)


@kernel
def make_children(table: Floats, parents: Ints, plan: Plan, box: Box, stream: Stream, children: Floats) -> bool:
    """Makes row i of `children` from the rows `parents[i]` of `table`. Returns False if a child holds NaN.

    Each child is varied by one operator that is drawn from the plan. It is clipped to the bounds, and its integers are
    rounded at random, so that on average even a small change has its effect. Then it is mutated and clipped again, and
    `confine` rounds its integers to the nearest value. If the plan has no variation, `children` must already hold
    the children.
    """
    all_valid = True
    for i in range(len(parents)):
        child = children[i, : len(box.lower)]
        drawn = _draw_operator(plan.shares, stream)
        if plan.addresses[drawn] != _NO_ADDRESS:
            copy_into(child, table[parents[i, 0]])
            call_operator(plan.addresses[drawn], child, table, parents[i], plan.constants[drawn], box, stream)
        all_valid &= _clip_and_round_randomly(child, box, stream)
        if plan.addresses[-1] != _NO_ADDRESS:
            call_operator(plan.addresses[-1], child, table, parents[i], plan.constants[-1], box, stream)
            all_valid &= confine(child, box)
    return all_valid


@kernel
def _draw_operator(shares: Floats, stream: Stream) -> int:
    """Returns index i with probability `shares[i]`. With only one share it uses no random number."""
    index = 0
    if len(shares) > 1:
        draw = uniform(stream)
        while index < len(shares) - 1 and draw >= shares[index]:
            draw -= shares[index]
            index += 1
    return index


@kernel
def _clip_and_round_randomly(child: Floats, box: Box, stream: Stream) -> bool:
    """Clips the child to the bounds, and rounds its integers. Returns False if it holds NaN.

    An integer is rounded up with a probability equal to its fraction.
    """
    has_nan = False
    for i in range(len(child)):
        has_nan |= child[i] != child[i]  # Only NaN differs from itself.
        child[i] = min(max(child[i], box.lower[i]), box.upper[i])
    if box.has_integers:
        for i in range(len(child)):
            if box.is_integer[i]:
                child[i] = min(np.floor(child[i] + uniform(stream)), box.upper[i])
    return not has_nan
