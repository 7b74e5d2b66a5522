"""DRLOS-EMCMO: EMCMO in which a neural network chooses each generation's operator.

Before each generation an extractor, the chooser, writes the knowledge "action". It is 1 for the genetic operators of
EMCMO, and 2 for differential evolution (DE). A mating, an operator and an allocation read it: under action 2 every
member is the base of one DE child, so the generation costs 2N. Any extractor that provides "action" can choose.

Source: Ming, Gong, Wang & Jin, IEEE/CAA J. Autom. Sinica 11(4), 2024. The numbers are those of its program in PlatEMO.
"""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Algorithm, Allocation, Context, KnowledgeExtractor, ParentSelection, Population, Rule, Variation
from ppskit.engines import Evolution
from ppskit.matings import EachMember, RandomMembers, Tournament
from ppskit.parts import Count, Floats, Ints, Share, State, Survivors, Whole, part
from ppskit.survivals import ByStrength
from ppskit.variation import DE, SBX
from ppskit_coevolution._emcmo import in_two_stages
from ppskit_coevolution._network import Network, new_network, predict, trained

_GENETIC = 1
_DIFFERENTIAL = 2

# A record is one row: the three features before a generation, its action, its reward, and the features after it.
_RECORD_WIDTH = 8
_INPUTS = slice(0, 4)
_TARGETS = slice(4, 8)
_REWARD_FOUR_TIMES = [4, 4, 4, 4]

# Only the first records of a run are stored.
_MAX_RECORDS = 500
# How many records each training uses.
_SAMPLE_SIZE = 200


def drlos_emcmo(chooser: KnowledgeExtractor | None = None) -> Algorithm:
    """DRLOS-EMCMO: EMCMO in which a network chooses between GA and DE for each generation (Ming et al. 2024).

    Args:
        chooser: An extractor that provides "action", such as `ActionChooser("coin")`. By default a network chooses.
    """
    early = Evolution(None, MatingByAction(RandomMembers(), EachMember("random")), ByStrength(), OperatorByAction())
    late = Evolution(None, MatingByAction(Tournament(), EachMember("tournament")), ByStrength(), OperatorByAction())
    return in_two_stages(early, late, SharesByAction(), extractors=(chooser or ActionChooser(),))


# The parts that read the action.


@part
class MatingByAction(ParentSelection):
    """Chooses the parents with one mating under action 1, and with another under action 2."""

    genetic: ParentSelection = Tournament()
    differential: ParentSelection = EachMember("tournament")

    needs: ClassVar = ("action",)

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        mating = self.genetic if context.knowledge["action"] == _GENETIC else self.differential
        return mating.select(survivors, rule, context, count, n_parents)


@part
class OperatorByAction(Variation):
    """Makes the children with one operator under action 1, and with another under action 2. Neither keeps a state."""

    genetic: Variation = SBX(index=20)
    differential: Variation = DE()

    needs: ClassVar = ("action",)

    @property
    def n_parents(self) -> int:
        return max(self.genetic.n_parents, self.differential.n_parents)

    def vary(self, parents: Floats, context: Context) -> ArrayLike:
        operator = self.genetic if context.knowledge["action"] == _GENETIC else self.differential
        return operator.vary(parents[:, : operator.n_parents], context)


@part
class SharesByAction(Allocation[None]):
    """Every island breeds its declared share under action 1, and twice as much under action 2."""

    needs: ClassVar = ("action",)

    def shares(self, state: None, rule: Rule, context: Context, declared: Mapping[str, float]) -> Mapping[str, float]:
        if context.knowledge["action"] == _GENETIC:
            return declared
        return {name: 2 * share for name, share in declared.items()}


# The chooser.


class Scaling(State):
    """The linear map that takes each column of a sample to [−1, 1]. A constant column stays as it is."""

    centres: Floats
    radii: Floats

    @classmethod
    def for_columns(cls, sample: Floats) -> "Scaling":
        lowest = sample.min(axis=0)
        highest = sample.max(axis=0)
        varies = lowest < highest
        return cls(np.where(varies, (highest + lowest) / 2, 0), np.where(varies, (highest - lowest) / 2, 1))

    def apply(self, rows: Floats) -> Floats:
        return (rows - self.centres) / self.radii


class Model(State):
    """The network, the scaling of its inputs, and the generation before which it was last trained."""

    network: Network
    scaling: Scaling
    generation: int


class Experience(State):
    """What the `ActionChooser` has seen and learnt.

    Attributes:
        records: One row for each of the first generations.
        features: The features of the population before the last generation.
        action: The action of the last generation. It is None before the first.
        model: It is None until the network is built.
    """

    records: Floats
    features: Floats
    action: int | None = None
    model: Model | None = None


@part
class ActionChooser(KnowledgeExtractor[Experience]):
    """A network predicts the reward of each `action`, 1 or 2, and the larger prediction wins.

    The population has three features: the mean of its members' summed objectives, their mean violation, and the sum
    of the objectives' ranges. A generation's reward is the rise of the sum of these three. So, as in the program,
    worse objectives and more violation are rewarded. The history gets the series "action" and "reward".

    Args:
        method: With "coin" no network is built, and a fair coin always chooses.
        warm_up: A coin chooses until more than this many times N evaluations are used. Then the network is built.
        exploration: The chance that the coin still chooses afterwards.
        first_steps: The number of training steps when the network is built.
        later_steps: The number of training steps in each retraining.
        retrain_every: The number of generations from one training to the next.
    """

    method: Literal["network", "coin"] = "network"
    warm_up: Whole = 400
    exploration: Share = 0.05
    first_steps: Whole = 80_000
    later_steps: Whole = 8_000
    retrain_every: Count = 51

    provides: ClassVar = ("action",)

    def start(self, context: Context) -> Experience:
        return Experience(np.empty((0, _RECORD_WIDTH)), _features(context.population))

    def extract(self, state: Experience, context: Context) -> tuple[dict[str, int], Experience]:
        features = _features(context.population)
        records = state.records
        if state.action is not None:
            reward = features.sum() - state.features.sum()
            context.record("reward", reward)
            if len(records) < _MAX_RECORDS:
                records = np.vstack([records, [*state.features, state.action, reward, *features]])

        model = self._updated_model(state.model, records, context)
        # In the generation that builds the network, the coin still chooses.
        if model is None or state.model is None or context.random.random() < self.exploration:
            action = _toss_coin(context)
        else:
            action = _best_action(model, features, context)
        context.record("action", action)
        return {"action": action}, Experience(records, features, action, model)

    def _updated_model(self, model: Model | None, records: Floats, context: Context) -> Model | None:
        """Builds or retrains the network if that is due."""
        is_warming_up = context.evaluations <= self.warm_up * context.population_size or not len(records)
        if self.method == "coin" or is_warming_up:
            return model
        if model is None:
            return _train(new_network(context.random), records, _TARGETS, self.first_steps, context)
        if context.generation < model.generation + self.retrain_every:
            return model
        return _train(model.network, records, _REWARD_FOUR_TIMES, self.later_steps, context)


def _toss_coin(context: Context) -> int:
    return _GENETIC if context.random.random() < 0.5 else _DIFFERENTIAL


def _features(population: Population) -> Floats:
    """Returns the mean of the summed objectives, the mean violation, and the sum of the objectives' ranges."""
    valid = population[~population.failed]
    columns = np.ascontiguousarray(valid.F.T)  # NumPy reduces long rows much faster than short ones.
    ranges = columns.max(axis=1) - columns.min(axis=1)
    return np.array([columns.sum() / len(valid), valid.violation.sum() / len(valid), ranges.sum()])


def _train(network: Network, records: Floats, target_columns: slice | list[int], steps: int, context: Context) -> Model:
    """Trains the network on a new sample of the records, in which each column is scaled."""
    sample = context.random.permutation(records)[:_SAMPLE_SIZE]
    inputs = sample[:, _INPUTS]
    targets = sample[:, target_columns]
    scaling = Scaling.for_columns(inputs)
    scaled_targets = Scaling.for_columns(targets).apply(targets)
    network = trained(network, scaling.apply(inputs), scaled_targets, steps, context.random)
    return Model(network, scaling, context.generation)


def _best_action(model: Model, features: Floats, context: Context) -> int:
    """Returns the action with the larger predicted reward, which is the network's first output."""
    inputs = np.array([[*features, _GENETIC], [*features, _DIFFERENTIAL]])
    genetic_reward, differential_reward = predict(model.network, model.scaling.apply(inputs), context.random)[:, 0]
    return _DIFFERENTIAL if differential_reward > genetic_reward else _GENETIC
