"""The built-in model: a Gaussian process for each output.

Each output's process has one of three *forms*, which differ in their inputs. The likelihood chooses among them.

- `PLAIN` has the variables as they are.
- `LOGARITHMIC` has the logarithms of the positive variables. A product of powers is simple on that scale.
- `LINKED` has the objectives beside the variables. A limit on a goal, or on a ratio of goals, is simple there.
"""

import math

import numpy as np

from ppskit import Model
from ppskit.parts import Floats, Ints, Predictor, Share, State, TrainingData, part
from ppskit.surrogates._covariance import NOISE, ROUGHNESS
from ppskit.surrogates._likelihood import LEAST_NOISE, Likelihood, Prior
from ppskit.surrogates._posterior import Chain, Posterior, linked_inputs
from ppskit.surrogates._warps import Warps, logarithmic_inputs, possible_warps

PLAIN, LOGARITHMIC, LINKED = range(3)

# L-BFGS evaluates the likelihood about this often from each start.
_TUNING_STEPS = 15
# The time for tuning grows with the cube of the trials, so it uses no more than these.
_MOST_TRIALS_TO_TUNE = 200
# One fit tunes no more outputs than give this many trials together. The others wait for the next fit.
_MOST_TUNING_WORK = 600
# The logarithm of a variable whose bounds have a smaller ratio is nearly a straight line.
_LEAST_RATIO = 1.5

# The priors are log-normal. A length's median grows with the root of the number of inputs (Hvarfner et al. 2024).
_LENGTH_PER_ROOT = 0.5
_LENGTH_SPREAD = 1.5
# In the linked form, a variable is expected to matter little.
_LINKED_LENGTH = 30.0
_LINKED_SPREAD = 2.5
# The linked form is judged with the true objectives, but must work with predicted ones. So it must be more likely
# than the others by this much for each trial, as a logarithm.
_LINK_PENALTY = 1.0
_ROUGHNESS_PRIOR = (math.log(1e-6), 5.0)
_NOISE_PRIOR = (math.log(1e-2), 5.0)
# A new start has this much roughness. With less, the gradient could not show a need for more.
_FIRST_ROUGHNESS = math.log(1e-3)


class Hyperparameters(State):
    """What a `GaussianProcess` remembers. Each field has an entry for each output.

    Attributes:
        values: The logarithms of the lengths, the roughness and the noise.
        fits_until_tuning: How many fits may still use these values.
        n_tunings: How often they have been chosen.
    """

    values: list[Floats]
    forms: Ints
    fits_until_tuning: Ints
    n_tunings: Ints


@part
class GaussianProcess(Model[Hyperparameters]):
    """A Gaussian process for each output. Its kernel is Matérn 5/2 with a length for each variable, plus a rough term.

    The likelihood chooses the lengths, the roughness and the noise, and whether each of the options below is used.

    Args:
        warp_outputs: Try logarithms of an output, which suit one that spans many decades.
        warp_inputs: Try the logarithms of positive variables, which suit a product of powers.
        link_outputs: Try to predict a constraint from the objectives, as well as from the variables.
        growth: The hyperparameters are chosen again when the trials have grown by this share.

    Source: Rasmussen & Williams 2006; warps after Snelson, Rasmussen & Ghahramani 2003.
    """

    warp_outputs: bool = True
    warp_inputs: bool = True
    link_outputs: bool = True
    growth: Share = 0.15

    def fit(
        self, state: Hyperparameters | None, data: TrainingData, random: np.random.Generator
    ) -> tuple[Predictor, Hyperparameters]:
        n_trials, n_outputs = data.values.shape
        if state is None:
            values = [_prior(PLAIN, data).medians] * n_outputs
            state = Hyperparameters(values, *np.zeros((3, n_outputs), np.int64))
        state = Hyperparameters(
            list(state.values), state.forms.copy(), state.fits_until_tuning - 1, state.n_tunings.copy()
        )
        warps = [self._warps(column) for column in data.values.T]

        due = np.flatnonzero(state.fits_until_tuning < 0)
        longest_waiting_first = due[np.argsort(state.fits_until_tuning[due], kind="stable")]
        rows = random.permutation(n_trials)[:_MOST_TRIALS_TO_TUNE]
        for output in longest_waiting_first[: _MOST_TUNING_WORK // len(rows)]:
            self._tune(state, output, Likelihood(data.values[rows, output], warps[output]), data, rows)
            state.fits_until_tuning[output] = int(self.growth * len(rows))
        return _predictor(state, data, warps), state

    def _warps(self, values: Floats) -> Warps:
        warps = possible_warps(values)
        if self.warp_outputs:
            return warps
        return warps.first(1)

    def _tune(
        self, state: Hyperparameters, output: int, likelihood: Likelihood, data: TrainingData, rows: Ints
    ) -> None:
        """Goes on from the last hyperparameters, and compares them with a new start. The forms take turns at that."""
        forms = [PLAIN]
        if self.warp_inputs and data.ratios.max() >= _LEAST_RATIO:
            forms.append(LOGARITHMIC)
        if self.link_outputs and not data.noisy and output >= data.n_objectives > 0:
            forms.append(LINKED)
        present = int(state.forms[output])
        others = [form for form in forms if form != present] or forms
        other = others[state.n_tunings[output] % len(others)]
        new_start = _prior(other, data).medians
        new_start[ROUGHNESS] = _FIRST_ROUGHNESS

        least_cost = math.inf
        for form, start in ((present, state.values[output]), (other, new_start)):
            cost, values = likelihood.tune(_inputs(form, data)[rows], start, _prior(form, data), _TUNING_STEPS)
            if form == LINKED:
                cost += _LINK_PENALTY * len(rows)
            if cost < least_cost:
                least_cost = cost
                state.values[output] = values
                state.forms[output] = form
        state.n_tunings[output] += 1


def _inputs(form: int, data: TrainingData) -> Floats:
    if form == LOGARITHMIC:
        return logarithmic_inputs(data.inputs, data.ratios)
    if form == LINKED:
        return linked_inputs(data, data.inputs, data.values[:, : data.n_objectives])
    return data.inputs


def _prior(form: int, data: TrainingData) -> Prior:
    n_inputs = data.inputs.shape[1]
    lengths = [(math.log(_LENGTH_PER_ROOT * math.sqrt(n_inputs)), _LENGTH_SPREAD)] * n_inputs
    if form == LINKED:
        lengths = [(math.log(_LINKED_LENGTH), _LINKED_SPREAD)] * n_inputs
        lengths += [(math.log(_LENGTH_PER_ROOT * math.sqrt(data.n_objectives)), _LENGTH_SPREAD)] * data.n_objectives
    prior = Prior(*np.array([*lengths, _ROUGHNESS_PRIOR, _NOISE_PRIOR]).T)
    if not data.noisy:
        prior.medians[NOISE] = LEAST_NOISE
    return prior


def _predictor(state: Hyperparameters, data: TrainingData, warps: list[Warps]) -> Predictor:
    def posterior(outputs: Ints, known: Floats) -> Posterior:
        hyperparameters = np.array([state.values[output] for output in outputs])
        ratios = np.where(state.forms[outputs, None] == LOGARITHMIC, data.ratios, 1.0)
        return Posterior(known, data.values[:, outputs], hyperparameters, [warps[each] for each in outputs], ratios)

    is_linked = state.forms == LINKED
    direct = posterior(np.flatnonzero(~is_linked), np.vstack([data.inputs, data.pending]))
    if not is_linked.any():
        return direct
    objectives = data.values[:, : data.n_objectives]
    if len(data.pending):
        objectives = np.vstack([objectives, direct.unwarp(direct.predict(data.pending)[0])[:, : data.n_objectives]])
    known = linked_inputs(data, np.vstack([data.inputs, data.pending]), objectives)
    return Chain(direct, posterior(np.flatnonzero(is_linked), known), is_linked, data)
