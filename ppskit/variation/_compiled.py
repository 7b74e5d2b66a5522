"""Operators as machine code, which engines call without going through Python."""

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

_PLANS_KEPT = 64


class CompiledVariation:
    """The base of an operator that is a kernel. It then runs as fast as the built-in ones, which are the same.

    A subclass has `n_parents`, and as its `kernel` a function `(child, table, parents, constants, box, stream)`
    under `@ppskit.compiled.kernel`. That changes `child`, which arrives as a copy of its first parent or, in a
    mutation, as the varied child. Parent k's variables are at the start of row `table[parents[k]]`.

    Example:
        >>> @kernel
        ... def halfway(child, table, parents, constants, box, stream):
        ...     for i in range(len(child)):
        ...         child[i] = (child[i] + table[parents[1], i]) / 2
        >>> class Midpoint(CompiledVariation):
        ...     n_parents, kernel = 2, staticmethod(halfway)
    """

    __slots__ = ()

    @property
    def n_parents(self) -> int:
        """How many parents the kernel reads."""
        return 1

    @property
    def kernel(self) -> OperatorKernel:
        """The function that changes a child."""
        raise NotImplementedError

    def constants(self, n_variables: int) -> Sequence[float]:
        """The numbers that the kernel gets."""
        return ()

    def vary(self, parents: Floats, context: Context) -> Floats:
        """The kernel as a plain `Variation`, for callers in Python."""
        count, each, n = parents.shape
        if each < self.n_parents:
            raise InputError(f"{type(self).__name__} needs {self.n_parents} parents a child, not {each}")
        rows = np.arange(count * each).reshape(count, each)
        table = np.array(parents, dtype=float, order="C").reshape(-1, n)
        return (compiled_plan(self, None, n) or Plan.of([(1.0, self)], None, n)).run(table, rows, context)


class Plan(NamedTuple):
    """Compiled operators as data: a row for each that may be drawn, and a last one for the mutation."""

    shares: Floats
    addresses: Ints
    constants: Floats

    @classmethod
    def of(cls, choices: Sequence[tuple[float, Any]], mutation: Any, n_variables: int) -> "Plan":
        """From operators with their chances, and a mutation or None."""
        operators = [*(operator for _, operator in choices), mutation]
        rows = [() if each is None else each.constants(n_variables) for each in operators]
        constants = np.zeros((len(rows), max(map(len, rows))))
        for row, values in zip(constants, rows, strict=True):
            row[: len(values)] = values
        addresses = [0 if each is None else _address_of(each) for each in operators]
        return cls(np.array([share for share, _ in choices]), np.array(addresses, dtype=np.int64), constants)

    def run(self, table: Floats, parents: Ints, context: Context, stream: Stream | None = None) -> Floats:
        """One child for each row of `parents`, which index `table`."""
        return self.finish(np.empty((len(parents), context.problem.n_variables)), table, parents, context, stream)

    def finish(
        self, children: Floats, table: Floats, parents: Ints, context: Context, stream: Stream | None = None
    ) -> Floats:
        """The same in `children`, which a plan without a variation takes as varied already."""
        stream = new_stream(context.random) if stream is None else stream
        if not make_children(table, parents, self, context.problem.search_space.box, stream, children):
            raise InputError("a compiled variation operator made a child with NaN")
        return children


def _address_of(operator: CompiledVariation) -> int:
    if not hasattr(operator.kernel, "py_func"):
        raise InputError(f"{type(operator).__name__}.kernel must be a function under @ppskit.compiled.kernel")
    return operator_address(operator.kernel)


_plans: dict[tuple[int, int, int], tuple[Variation | None, Variation | None, Plan | None]] = {}


def compiled_plan(variation: Variation | None, mutation: Variation | None, n_variables: int) -> Plan | None:
    """The two operators as data for `make_children`; None if one of them needs Python."""
    key = id(variation), id(mutation), n_variables  # a part need not be hashable; the entry keeps both alive
    if (entry := _plans.get(key)) is None:
        choices = [(1.0, None)] if variation is None else compiled_choices(variation)
        plan = (
            Plan.of(choices, mutation, n_variables) if choices and (mutation is None or is_compiled(mutation)) else None
        )
        if len(_plans) >= _PLANS_KEPT:
            _plans.clear()
        entry = _plans[key] = variation, mutation, plan
    return entry[2]


def compiled_choices(operator: Variation, share: float = 1.0) -> list[tuple[float, Any]]:
    """The kernels that `operator` draws from, each with its chance; none, if any of it needs Python."""
    if is_compiled(operator):
        return [(share, operator)]
    alternatives = getattr(type(operator), "alternatives", None)
    inner = [compiled_choices(each, share * part) for part, each in (alternatives(operator) if alternatives else ())]
    return [choice for choices in inner for choice in choices] if all(inner) else []


def is_compiled(operator: Variation) -> bool:
    return getattr(type(operator), "vary", None) is CompiledVariation.vary  # a subclass may have its own


@kernel
def make_children(table: Floats, parents: Ints, plan: Plan, box: Box, stream: Stream, children: Floats) -> bool:
    """Row i of `children` from rows `parents[i]` of `table`: vary, clip, mutate. False if one holds NaN."""
    is_sound = True
    for i in range(len(parents)):
        child, drawn = children[i, : len(box.lower)], _draw(plan.shares, stream)
        if plan.addresses[drawn]:
            copy_into(child, table[parents[i, 0]])
            call_operator(plan.addresses[drawn], child, table, parents[i], plan.constants[drawn], box, stream)
        is_sound &= _clip_and_round(child, box, stream)
        if plan.addresses[-1]:
            call_operator(plan.addresses[-1], child, table, parents[i], plan.constants[-1], box, stream)
            is_sound &= confine(child, box)
    return is_sound


@kernel
def _draw(shares: Floats, stream: Stream) -> int:
    row = 0
    if len(shares) > 1:
        draw = uniform(stream)
        while row < len(shares) - 1 and draw >= shares[row]:
            draw -= shares[row]
            row += 1
    return row


@kernel
def _clip_and_round(child: Floats, box: Box, stream: Stream) -> bool:
    """An integer rounds up with a probability equal to its fraction. False if the child holds NaN."""
    has_nan = False
    for i in range(len(child)):
        has_nan |= child[i] != child[i]
        child[i] = min(max(child[i], box.lower[i]), box.upper[i])
    for i in range(len(child) if box.has_integers else 0):
        if box.is_integer[i]:
            child[i] = min(np.floor(child[i] + uniform(stream)), box.upper[i])
    return not has_nan
