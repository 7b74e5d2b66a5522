"""The protocols of a search on learnt models: the `Model` of the outputs, and the `Acquisition` that chooses points."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.protocols.part import Part, S


@attrs.frozen(eq=False, kw_only=True)
class TrainingData:
    """What a model learns from. All numbers are finite.

    Attributes:
        inputs: A row for each trial. Each column is scaled so that the bounds are 0 and 1. A choice without an order
            has a column for each of its values.
        values: A row for each trial, and a column for each output, such as an objective or a constraint.
        pending: The inputs of points that are being evaluated. A model may treat its predictions there as certain.
        ratios: For each input, its upper bound divided by its lower bound, if that is positive. Otherwise it is 1.
        n_objectives: How many of the first outputs are objectives. The others are constraints.
        noisy: Whether the same input can give different values.
    """

    inputs: Floats
    values: Floats
    pending: Floats = attrs.Factory(lambda data: data.inputs[:0], takes_self=True)
    ratios: Floats = attrs.Factory(lambda data: np.ones(data.inputs.shape[1]), takes_self=True)
    n_objectives: int = 0
    noisy: bool = False


class Predictor(Protocol):
    """A model that has learnt from some data. It is used for one proposal, and is never stored.

    Its predictions are normal distributions. They may be on another scale than the values, such as a logarithmic one.
    The predictor then has its own `warp` and `unwarp`.
    """

    __slots__ = ()

    @abstractmethod
    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Returns the means and the standard deviations, with a row for each input and a column for each output."""

    def means(self, inputs: Floats) -> Floats:
        """Returns only the means. A predictor has its own if that is quicker."""
        return self.predict(inputs)[0]

    def warp(self, values: Floats) -> Floats:
        """Converts values to the scale of the predictions, by a rising function. The last axis is the outputs'."""
        return values

    def unwarp(self, predictions: Floats) -> Floats:
        """The inverse of `warp`. It may get only the first outputs."""
        return predictions


class Model(Part, Protocol[S]):
    """Learns to predict the outputs of a function from its trials.

    Example:
        >>> import ppskit
        >>> from ppskit.parts import Predictor
        >>> class NearestTrial(Predictor):
        ...     def __init__(self, data):
        ...         self.data = data
        ...     def predict(self, inputs):
        ...         distances = np.linalg.norm(inputs[:, None] - self.data.inputs, axis=2)
        ...         deviations = distances.min(axis=1, keepdims=True) * self.data.values.std(axis=0)
        ...         return self.data.values[distances.argmin(axis=1)], deviations
        >>> class Nearest(ppskit.Model):
        ...     def fit(self, state, data, random):
        ...         return NearestTrial(data), state
        >>> algorithm = ppskit.get_algorithm("pps-gp", {"engine.model": Nearest()})
        >>> ppskit.minimize("bnh", algorithm, evaluations=8, seed=1).feasible
        True
    """

    __slots__ = ()

    @abstractmethod
    def fit(self, state: S | None, data: TrainingData, random: np.random.Generator) -> tuple[Predictor, S | None]:
        """Returns a predictor, and what the model wants to remember. It is called before each proposal.

        The state is None at first, and again whenever the outputs are other ones. A checkpoint stores the state, so it
        suits small things such as hyperparameters.
        """


@attrs.frozen(eq=False, kw_only=True)
class Candidates:
    """Points that could be evaluated next, and what the models expect of them. All objectives are minimised.

    Attributes:
        X: The points, one a row.
        objectives: A function that takes numbers of standard deviations, with a row for each scenario and a column for
            each objective. It returns the objectives in an array of the shape (points, scenarios, objectives).
            A row of zeros gives the medians.
        log_feasibility: For each point, the logarithm of the chance that its evaluation succeeds and is feasible.
            It may be minus infinity.
        front: The objectives of the best feasible trials, with those expected of pending points. It may be empty.
        ideal: The best value of each objective on the front that the models expect.
        reference: A point a little beyond the worst values of that front.
    """

    X: Floats
    objectives: Callable[[Floats], Floats]
    log_feasibility: Floats
    front: Floats
    ideal: Floats
    reference: Floats


class Acquisition(Part, Protocol):
    """Says how much it is worth to evaluate each candidate. The one with the highest score is evaluated.

    Example:
        >>> import ppskit
        >>> class Safest(ppskit.Acquisition):
        ...     def score(self, candidates, random):
        ...         return candidates.log_feasibility
        >>> algorithm = ppskit.get_algorithm("pps-gp", {"engine.acquisition": Safest()})
        >>> ppskit.minimize("bnh", algorithm, evaluations=8, seed=1).feasible
        True
    """

    __slots__ = ()

    @abstractmethod
    def score(self, candidates: Candidates, random: np.random.Generator) -> Floats:
        """Returns a number for each candidate. Minus infinity means that the candidate promises nothing.

        Only the scores of one call are compared with each other.
        """
