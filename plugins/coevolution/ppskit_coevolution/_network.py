"""The small neural network of DRLOS-EMCMO, with its training as compiled code.

The layers are: 4 inputs, dropout, 40 ReLU units, dropout, 40 tanh units, and 4 linear outputs. Dropout sets each value
to 0 with some probability, and scales the others up to keep the mean. It stays on for predictions. Training is
stochastic gradient descent on half the squared error. The numbers are those of the algorithm's program in PlatEMO.

A run takes about 140,000 training steps, which would cost more than the search itself. So the kernels skip the ReLU
units that are 0, about three in four, and all their inner loops run along the 40 units, in vector instructions.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from ppskit.compiled import Stream, kernel, new_stream, next_bits, uniform
from ppskit.parts import Floats, Ints, State

_N_INPUTS = 4
_N_UNITS = 40
_N_OUTPUTS = 4
_INPUT_DROPOUT = 0.2
_RELU_DROPOUT = 0.5  # One random bit decides it.
_FIRST_RELU_BIAS = 0.1 / math.sqrt(_N_UNITS)
_BATCH_SIZE = 4
_LEARNING_RATE = 0.0025
_WEIGHT_DECAY = 1e-5

# From here on tanh is 1 in double precision.
_TANH_LIMIT = 19.0


class Network(State):
    """The weights of the three layers, and their biases.

    Attributes:
        relu_weights: One row for each input, and one column for each ReLU unit.
        tanh_weights: One row for each ReLU unit, and one column for each tanh unit.
        output_weights: One row for each output, and one column for each tanh unit.
    """

    relu_weights: Floats
    relu_biases: Floats
    tanh_weights: Floats
    tanh_biases: Floats
    output_weights: Floats
    output_biases: Floats


class _Layers(NamedTuple):
    """A `Network` as a tuple, which a kernel can read."""

    relu_weights: Floats
    relu_biases: Floats
    tanh_weights: Floats
    tanh_biases: Floats
    output_weights: Floats
    output_biases: Floats


class _Batch(NamedTuple):
    """Working memory for the kernels, which cannot allocate. Each array has one row for each example of a batch.

    An error is the derivative of the loss by a unit's value before its activation function. The first `n_active`
    entries of `active` list the ReLU units that are not 0.
    """

    inputs: Floats
    relu: Floats
    tanh: Floats
    outputs: Floats
    relu_errors: Floats
    tanh_errors: Floats
    output_errors: Floats
    active: Ints
    n_active: Ints


def new_network(random: np.random.Generator) -> Network:
    """Returns an untrained network. Its weights are normal, with the variance 1 ÷ the layer's inputs."""
    return Network(
        relu_weights=random.normal(0, _N_INPUTS**-0.5, (_N_INPUTS, _N_UNITS)),
        relu_biases=np.full(_N_UNITS, _FIRST_RELU_BIAS),
        tanh_weights=random.normal(0, _N_UNITS**-0.5, (_N_UNITS, _N_UNITS)),
        tanh_biases=random.normal(0, _N_UNITS**-0.5, _N_UNITS),
        output_weights=random.normal(0, _N_UNITS**-0.5, (_N_OUTPUTS, _N_UNITS)),
        output_biases=random.normal(0, _N_OUTPUTS**-0.5, _N_OUTPUTS),
    )


def trained(network: Network, inputs: Floats, targets: Floats, steps: int, random: np.random.Generator) -> Network:
    """Returns a copy of the network after some training steps. Each step uses four random rows of the examples."""
    network = copy.deepcopy(network)
    inputs = np.ascontiguousarray(inputs)
    targets = np.ascontiguousarray(targets)
    _train(_Layers(**vars(network)), inputs, targets, steps, _new_batch(_BATCH_SIZE), new_stream(random))
    return network


def predict(network: Network, inputs: Floats, random: np.random.Generator) -> Floats:
    """Returns the outputs for each row of `inputs`. They are random, because dropout stays on."""
    batch = _new_batch(len(inputs))
    layers = _Layers(**vars(network))
    stream = new_stream(random)
    for k, example in enumerate(inputs):
        _forward(layers, example, batch, k, stream)
    return batch.outputs


def _new_batch(size: int) -> _Batch:
    return _Batch(
        inputs=np.zeros((size, _N_INPUTS)),
        relu=np.zeros((size, _N_UNITS)),
        tanh=np.zeros((size, _N_UNITS)),
        outputs=np.zeros((size, _N_OUTPUTS)),
        relu_errors=np.zeros((size, _N_UNITS)),
        tanh_errors=np.zeros((size, _N_UNITS)),
        output_errors=np.zeros((size, _N_OUTPUTS)),
        active=np.zeros((size, _N_UNITS), dtype=np.int64),
        n_active=np.zeros(size, dtype=np.int64),
    )


@kernel
def _train(layers: _Layers, inputs: Floats, targets: Floats, steps: int, batch: _Batch, stream: Stream) -> None:
    for _ in range(steps):
        for k in range(_BATCH_SIZE):
            # Rounding makes the first and the last row half as likely as the others, as in the program.
            row = int(uniform(stream) * (len(inputs) - 1) + 0.5)
            _forward(layers, inputs[row], batch, k, stream)
            _backward(layers, targets[row], batch, k)
        _decay(layers.relu_weights)
        _decay(layers.tanh_weights)
        _decay(layers.output_weights)
        for k in range(_BATCH_SIZE):
            _descend(layers, batch, k)


@kernel
def _forward(layers: _Layers, example: Floats, batch: _Batch, k: int, stream: Stream) -> None:
    """Computes the values of all units for one example, into row k of the batch."""
    relu = batch.relu[k]
    tanh = batch.tanh[k]
    for j in range(_N_UNITS):
        relu[j] = layers.relu_biases[j]
        tanh[j] = layers.tanh_biases[j]

    # Dropout multiplies by 0 or 1, because a branch on a random number is slow.
    for i in range(_N_INPUTS):
        is_kept = uniform(stream) >= _INPUT_DROPOUT
        batch.inputs[k, i] = is_kept * example[i] / (1 - _INPUT_DROPOUT)
        _add_multiple(relu, batch.inputs[k, i], layers.relu_weights[i])

    coins = np.int64(next_bits(stream))
    n_active = 0
    for j in range(_N_UNITS):
        is_active = (coins >> j) & (relu[j] > 0)
        relu[j] *= is_active / (1 - _RELU_DROPOUT)
        batch.active[k, n_active] = j
        n_active += is_active
    batch.n_active[k] = n_active

    for unit in batch.active[k, :n_active]:
        _add_multiple(tanh, relu[unit], layers.tanh_weights[unit])
    for j in range(_N_UNITS):
        tanh[j] = _tanh(tanh[j])
    for i in range(_N_OUTPUTS):
        batch.outputs[k, i] = layers.output_biases[i] + _dot(layers.output_weights[i], tanh)


@kernel
def _backward(layers: _Layers, target: Floats, batch: _Batch, k: int) -> None:
    """Computes the errors of all units for row k of the batch, by backpropagation."""
    relu_errors = batch.relu_errors[k]
    tanh_errors = batch.tanh_errors[k]
    for j in range(_N_UNITS):
        relu_errors[j] = 0
        tanh_errors[j] = 0
    for i in range(_N_OUTPUTS):
        batch.output_errors[k, i] = batch.outputs[k, i] - target[i]
        _add_multiple(tanh_errors, batch.output_errors[k, i], layers.output_weights[i])
    for j in range(_N_UNITS):
        tanh_errors[j] *= 1 - batch.tanh[k, j] * batch.tanh[k, j]
    for unit in batch.active[k, : batch.n_active[k]]:
        relu_errors[unit] = _dot(layers.tanh_weights[unit], tanh_errors) / (1 - _RELU_DROPOUT)


@kernel
def _descend(layers: _Layers, batch: _Batch, k: int) -> None:
    """Moves all weights and biases against the gradient of row k of the batch."""
    for i in range(_N_INPUTS):
        _add_multiple(layers.relu_weights[i], -_LEARNING_RATE * batch.inputs[k, i], batch.relu_errors[k])
    _add_multiple(layers.relu_biases, -_LEARNING_RATE, batch.relu_errors[k])
    for unit in batch.active[k, : batch.n_active[k]]:
        _add_multiple(layers.tanh_weights[unit], -_LEARNING_RATE * batch.relu[k, unit], batch.tanh_errors[k])
    _add_multiple(layers.tanh_biases, -_LEARNING_RATE, batch.tanh_errors[k])
    for i in range(_N_OUTPUTS):
        step = -_LEARNING_RATE * batch.output_errors[k, i]
        _add_multiple(layers.output_weights[i], step, batch.tanh[k])
        layers.output_biases[i] += step


@kernel
def _decay(weights: Floats) -> None:
    for i in range(len(weights)):
        for j in range(_N_UNITS):
            weights[i, j] *= 1 - _LEARNING_RATE * _WEIGHT_DECAY


@kernel
def _add_multiple(total: Floats, factor: float, values: Floats) -> None:
    for j in range(len(total)):
        total[j] += factor * values[j]


@kernel
def _dot(first: Floats, second: Floats) -> float:
    """Returns the scalar product of two rows of 40. Four sums that do not wait for each other are faster than one."""
    sum_0 = sum_1 = sum_2 = sum_3 = 0.0
    for j in range(0, _N_UNITS, 4):
        sum_0 += first[j] * second[j]
        sum_1 += first[j + 1] * second[j + 1]
        sum_2 += first[j + 2] * second[j + 2]
        sum_3 += first[j + 3] * second[j + 3]
    return sum_0 + sum_1 + sum_2 + sum_3


@kernel
def _tanh(x: float) -> float:
    """Returns tanh(x) to within 10⁻¹². Unlike `math.tanh`, it is plain arithmetic, which runs in vector instructions.

    Lambert's continued fraction gives tanh(x/4) as a fraction. Then tanh(2y) = 2 tanh(y) / (1 + tanh²(y)), twice.
    """
    y = min(max(x, -_TANH_LIMIT), _TANH_LIMIT) / 4
    square = y * y
    numerator = y * (135135 + square * (17325 + square * (378 + square)))
    denominator = 135135 + square * (62370 + square * (3150 + square * 28))
    for _ in range(2):
        numerator, denominator = 2 * numerator * denominator, numerator * numerator + denominator * denominator
    return numerator / denominator
