"""The classic operators for numbers: differential evolution, simulated binary crossover and polynomial mutation.

Each class here holds an operator's settings. Its `constants` hands them to a compiled function in
`_number_kernels.py`, which does the arithmetic on one child at a time.

In the formulas y is the child. Its first parent is called the base, and the other parents are its mates.
"""

import math

from ppskit.compiled import OperatorKernel
from ppskit.parts import Finite, Share, part
from ppskit.variation import _number_kernels as kernels
from ppskit.variation._compiled_plan import CompiledVariation


@part
class DE(CompiledVariation):
    """Differential evolution adds a scaled difference of two members to the base.

    y = x + F (a − b) + K (c − x), in each variable with probability CR and in at least one. Here x is the base,
    and a, b and c are its mates.

    Args:
        scale: F, the factor for the difference.
        crossover: CR. A value of 1 suits linked variables, and one near 0 suits independent variables.
        attraction: K, a pull towards a third mate. It averages out noise and fills gaps along the front.

    Source: Li & Zhang 2009 (MOEA/D-DE); with K, Price's DE/current-to-rand 1999.
    """

    scale: Finite = 0.5
    crossover: Share = 1.0
    attraction: Share = 0.0

    @property
    def n_parents(self) -> int:
        if self.attraction:
            return 4  # x, a, b and c
        return 3

    @property
    def kernel(self) -> OperatorKernel:
        return kernels.differential_evolution

    def constants(self, n_variables: int) -> tuple[float, ...]:
        return self.scale, self.crossover, self.attraction


@part
class SBX(CompiledVariation):
    """Simulated binary crossover puts each variable, with probability ½, near one of the two parents.

    y = (a + b)/2 ± β (a − b)/2, where a and b are the parents. The spread factor β has density ∝ β^η below 1 and
    β^−(η+2) above, cut at the bounds.

    Args:
        index: η. The larger it is, the nearer a child lies to a parent.
        probability: The chance that a child is crossed at all.

    Source: Deb & Agrawal 1995.
    """

    index: Finite = 15.0
    probability: Share = 1.0

    @property
    def n_parents(self) -> int:
        return 2

    @property
    def kernel(self) -> OperatorKernel:
        return kernels.simulated_binary_crossover

    def constants(self, n_variables: int) -> tuple[float, ...]:
        return self.index, self.probability


@part
class PolynomialMutation(CompiledVariation):
    """Polynomial mutation takes a small random step in a few variables.

    y = x + δ (upper − lower), where δ has density ∝ (1 − abs(δ))^η, cut at the bounds.

    Args:
        index: η. The larger it is, the smaller the steps are.
        probability: The chance that a variable mutates. By default it is `expected` / n.
        expected: How many of a child's n variables mutate on average, unless `probability` is given.
        avoid_copies: Mutate one variable of a child that would otherwise equal its parent.

    Source: Deb & Goyal 1996.
    """

    index: Finite = 20.0
    probability: Share | None = None
    expected: Finite = 1.0
    avoid_copies: bool = False

    @property
    def kernel(self) -> OperatorKernel:
        return kernels.polynomial_mutation

    def constants(self, n_variables: int) -> tuple[float, ...]:
        probability = self.probability
        if probability is None:
            probability = min(1.0, self.expected / n_variables)
        # The kernel takes the rate for which the probability is 1 − exp(−rate).
        rate = -math.log1p(-probability) if probability < 1 else math.inf
        return rate, self.index, self.avoid_copies

    def ignored_settings(self) -> dict[str, str]:
        """Returns the settings that have no effect, each with the reason."""
        if self.probability is None:
            return {}
        return {"expected": "probability is given"}
