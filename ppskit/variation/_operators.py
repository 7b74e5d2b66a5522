"""The operators for numbers."""

import math

from ppskit.compiled import OperatorKernel
from ppskit.parts import Finite, Share, part
from ppskit.variation import _kernels as kernels
from ppskit.variation._compiled import CompiledVariation


@part
class DE(CompiledVariation):
    """Differential evolution: the base plus a scaled difference of two others.

    y = x + F (a − b) + K (c − x), in each variable with probability CR and in at least one.

    Args:
        scale: F.
        crossover: CR. 1 suits linked variables; near 0 suits independent ones.
        attraction: K, a pull towards a third mate. It averages out noise and fills gaps along the front.

    Source: Li & Zhang 2009 (MOEA/D-DE); with K, Price's DE/current-to-rand 1999.
    """

    scale: Finite = 0.5
    crossover: Share = 1.0
    attraction: Share = 0.0

    @property
    def n_parents(self) -> int:
        return 4 if self.attraction else 3

    @property
    def kernel(self) -> OperatorKernel:
        return kernels.differential_evolution

    def constants(self, n_variables: int) -> tuple[float, ...]:
        return self.scale, self.crossover, self.attraction


@part
class SBX(CompiledVariation):
    """Simulated binary crossover: each variable, with probability ½, lands near one of the two parents.

    y = (a + b)/2 ± β (a − b)/2, where β has density ∝ β^η below 1 and β^−(η+2) above, cut at the bounds.

    Args:
        index: η. The larger, the nearer to a parent.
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
    """Polynomial mutation: a small random step in a few variables.

    y = x + δ (upper − lower), where δ has density ∝ (1 − abs(δ))^η, cut at the bounds.

    Args:
        index: η. The larger, the smaller the steps.
        probability: The chance for each variable; by default `expected` / n.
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
        probability = min(1.0, self.expected / n_variables) if self.probability is None else self.probability
        return -math.log1p(-probability) if probability < 1 else math.inf, self.index, self.avoid_copies

    def ignored_settings(self) -> dict[str, str]:
        return {} if self.probability is None else {"expected": "probability is given"}
