"""The small neural network of DRLOS-EMCMO, with its training as compiled code.

The layers are: 4 inputs, dropout, 40 ReLU units, dropout, 40 tanh units, and 4 linear outputs. Dropout sets each value
to 0 with some probability, and scales the others up to keep the mean. It stays on for predictions. Training is
stochastic gradient descent on half the squared error. The numbers are those of the algorithm's program in PlatEMO.

A run takes about 150,000 training steps, which must not cost more than the search itself. So all inner loops run along
the 40 units in single precision, where the processor handles eight numbers at once. Each constant in those loops must
be in single precision too, or the compiler widens the whole loop.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppskit.compiled import Stream, kernel, new_stream, next_bits, uniform
from ppskit.parts import Floats, Ints, State

Single = np.float32
Singles = NDArray[Single]

_N_INPUTS = 4
_N_UNITS = 40
_N_OUTPUTS = 4
_BATCH_SIZE = 4
_INPUT_DROPOUT = 0.2
_FIRST_RELU_BIAS = 0.1 / math.sqrt(_N_UNITS)
_LEARNING_RATE = Single(0.0025)
_WEIGHT_DECAY = Single(1e-5)

_ZERO = Single(0)
_ONE = Single(1)
_TWO = Single(2)
# How many numbers of single precision fit a 256-bit vector register.
_N_LANES = 8
# From here on tanh is 1 in single precision.
_TANH_LIMIT = Single(9)
# Lambert's continued fraction for tanh(y), cut after seven terms, is y P(y²) / Q(y²). These are the coefficients.
_P = (Single(135135), Single(17325), Single(378), Single(1))
_Q = (Single(135135), Single(62370), Single(3150), Single(28))


class Network(State):
    """The weights of the three layers, and their biases.

    Attributes:
        relu_weights: One row for each input, and one column for each ReLU unit.
        tanh_weights: One row for each ReLU unit, and one column for each tanh unit.
        output_weights: One row for each output, and one column for each tanh unit.
    """

    relu_weights: Singles
    relu_biases: Singles
    tanh_weights: Singles
    tanh_biases: Singles
    output_weights: Singles
    output_biases: Singles


class _Layers(NamedTuple):
    """A `Network` as a tuple, which a kernel can read."""

    relu_weights: Singles
    relu_biases: Singles
    tanh_weights: Singles
    tanh_biases: Singles
    output_weights: Singles
    output_biases: Singles


class _Batch(NamedTuple):
    """Working memory for the kernels, which cannot allocate. Most arrays have one row for each example of a batch.

    An error is the derivative of the loss by a unit's value before its activation function. `active` lists the ReLU
    units that are not 0 for the latest example. They are about one in four, and the kernels skip the others.
    """

    inputs: Singles
    relu: Singles
    tanh: Singles
    outputs: Singles
    relu_errors: Singles
    tanh_errors: Singles
    output_errors: Singles
    active: Ints
    partial_sums: Singles


def new_network(random: np.random.Generator) -> Network:
    """Returns an untrained network. Its weights are normal, with the variance 1 ÷ the layer's inputs."""

    def normal(variance: float, *shape: int) -> Singles:
        return random.normal(0, math.sqrt(variance), shape).astype(Single)

    return Network(
        relu_weights=normal(1 / _N_INPUTS, _N_INPUTS, _N_UNITS),
        relu_biases=np.full(_N_UNITS, _FIRST_RELU_BIAS, Single),
        tanh_weights=normal(1 / _N_UNITS, _N_UNITS, _N_UNITS),
        tanh_biases=normal(1 / _N_UNITS, _N_UNITS),
        output_weights=normal(1 / _N_UNITS, _N_OUTPUTS, _N_UNITS),
        output_biases=normal(1 / _N_OUTPUTS, _N_OUTPUTS),
    )


def trained(network: Network, inputs: Floats, targets: Floats, steps: int, random: np.random.Generator) -> Network:
    """Returns a copy of the network after some training steps. Each step uses four random rows of the examples."""
    network = copy.deepcopy(network)
    inputs = np.ascontiguousarray(inputs)
    targets = np.ascontiguousarray(targets)
    _train(_Layers(**vars(network)), inputs, targets, steps, _new_batch(_BATCH_SIZE), new_stream(random))
    return network


def predict(network: Network, inputs: Floats, random: np.random.Generator) -> Singles:
    """Returns the outputs for each row of `inputs`. They are random, because dropout stays on."""
    batch = _new_batch(len(inputs))
    _predict(_Layers(**vars(network)), inputs, batch, new_stream(random))
    return batch.outputs


def _new_batch(size: int) -> _Batch:
    return _Batch(
        inputs=np.zeros((size, _N_INPUTS), Single),
        relu=np.zeros((size, _N_UNITS), Single),
        tanh=np.zeros((size, _N_UNITS), Single),
        outputs=np.zeros((size, _N_OUTPUTS), Single),
        relu_errors=np.zeros((size, _N_UNITS), Single),
        tanh_errors=np.zeros((size, _N_UNITS), Single),
        output_errors=np.zeros((size, _N_OUTPUTS), Single),
        active=np.zeros(_N_UNITS, np.int64),
        partial_sums=np.zeros(_N_LANES, Single),
    )


@kernel
def _predict(layers: _Layers, inputs: Floats, batch: _Batch, stream: Stream) -> None:
    for k in range(len(inputs)):
        _forward(layers, inputs[k], batch, k, stream)


@kernel
def _train(layers: _Layers, inputs: Floats, targets: Floats, steps: int, batch: _Batch, stream: Stream) -> None:
    for _ in range(steps):
        for k in range(_BATCH_SIZE):
            # Rounding makes the first and the last row half as likely as the others, as in the program.
            row = int(uniform(stream) * (len(inputs) - 1) + 0.5)
            n_active = _forward(layers, inputs[row], batch, k, stream)
            _backward(layers, targets[row], batch, k, n_active)
        _descend(layers.relu_weights, batch.inputs, batch.relu_errors)
        _descend(layers.tanh_weights, batch.relu, batch.tanh_errors)
        _descend(layers.output_weights, batch.output_errors, batch.tanh)
        _descend_biases(layers.relu_biases, batch.relu_errors)
        _descend_biases(layers.tanh_biases, batch.tanh_errors)
        _descend_biases(layers.output_biases, batch.output_errors)


@kernel
def _forward(layers: _Layers, example: Floats, batch: _Batch, k: int, stream: Stream) -> int:
    """Computes all units' values for one example, into row k of the batch. Returns how many ReLU units are active."""
    inputs = batch.inputs[k]
    relu = batch.relu[k]
    tanh = batch.tanh[k]

    for i in range(_N_INPUTS):
        is_kept = uniform(stream) >= _INPUT_DROPOUT
        inputs[i] = is_kept * example[i] / (1 - _INPUT_DROPOUT)  # A branch on a random number would be slower.

    # The ReLU units drop out at the rate ½, so each needs one random bit, and the others are doubled.
    coins = np.int64(next_bits(stream))
    factors = (inputs[0], inputs[1], inputs[2], inputs[3])
    for j in range(len(relu)):
        value = layers.relu_biases[j] + _weighted_sum(factors, layers.relu_weights, j)
        relu[j] = _TWO * max(value, _ZERO) if (coins >> j) & 1 else _ZERO
    n_active = 0
    for j in range(_N_UNITS):
        batch.active[n_active] = j
        n_active += relu[j] > 0

    for j in range(len(tanh)):
        tanh[j] = layers.tanh_biases[j]
    for unit in batch.active[:n_active]:
        value = relu[unit]
        weights = layers.tanh_weights[unit]
        for j in range(len(tanh)):
            tanh[j] += value * weights[j]
    for j in range(len(tanh)):
        tanh[j] = _tanh(tanh[j])

    for i in range(_N_OUTPUTS):
        batch.outputs[k, i] = layers.output_biases[i] + _dot(layers.output_weights[i], tanh, batch.partial_sums)
    return n_active


@kernel
def _backward(layers: _Layers, target: Floats, batch: _Batch, k: int, n_active: int) -> None:
    """Computes all units' errors by backpropagation, just after `_forward` has filled row k of the batch."""
    tanh = batch.tanh[k]
    relu_errors = batch.relu_errors[k]
    tanh_errors = batch.tanh_errors[k]
    output_errors = batch.output_errors[k]

    for i in range(_N_OUTPUTS):
        output_errors[i] = batch.outputs[k, i] - target[i]
    factors = (output_errors[0], output_errors[1], output_errors[2], output_errors[3])
    for j in range(len(tanh)):
        tanh_errors[j] = _weighted_sum(factors, layers.output_weights, j) * (_ONE - tanh[j] * tanh[j])
    for j in range(len(relu_errors)):
        relu_errors[j] = 0
    for unit in batch.active[:n_active]:
        relu_errors[unit] = _TWO * _dot(layers.tanh_weights[unit], tanh_errors, batch.partial_sums)


@kernel
def _descend(weights: Singles, by_row: Singles, by_column: Singles) -> None:
    """Takes a step against the gradient, which at [i, j] is the batch's sum of `by_row[k, i] * by_column[k, j]`."""
    for i in range(len(weights)):
        row = weights[i]
        factors = (by_row[0, i], by_row[1, i], by_row[2, i], by_row[3, i])
        for j in range(len(row)):
            row[j] -= _LEARNING_RATE * (_weighted_sum(factors, by_column, j) + _WEIGHT_DECAY * row[j])


@kernel
def _descend_biases(biases: Singles, errors: Singles) -> None:
    for j in range(len(biases)):
        biases[j] -= _LEARNING_RATE * (errors[0, j] + errors[1, j] + errors[2, j] + errors[3, j])


@kernel
def _weighted_sum(factors: tuple[Single, Single, Single, Single], rows: Singles, j: int) -> Single:
    """Returns the sum of `factors[k] * rows[k, j]`. The inputs, the outputs and a batch's examples all number four."""
    first_half: Single = factors[0] * rows[0, j] + factors[1] * rows[1, j]
    second_half: Single = factors[2] * rows[2, j] + factors[3] * rows[3, j]
    return first_half + second_half


@kernel
def _dot(a: Singles, b: Singles, sums: Singles) -> Single:
    """Returns the scalar product of two rows of 40. Its eight partial `sums` are computed side by side."""
    for j in range(len(sums)):
        first_three = a[j] * b[j] + a[j + 8] * b[j + 8] + a[j + 16] * b[j + 16]
        sums[j] = first_three + a[j + 24] * b[j + 24] + a[j + 32] * b[j + 32]
    total: Single = (sums[0] + sums[1] + sums[2] + sums[3]) + (sums[4] + sums[5] + sums[6] + sums[7])
    return total


@kernel
def _tanh(x: Single) -> Single:
    """Returns tanh(x) to within 10⁻⁶. Unlike `math.tanh`, it is plain arithmetic, which runs in vector instructions.

    It finds tanh(y) for y = x/2 as a fraction. Then tanh(x) = 2 tanh(y) / (1 + tanh²(y)).
    """
    y = min(max(x, -_TANH_LIMIT), _TANH_LIMIT) / _TWO
    square = y * y
    numerator = y * (_P[0] + square * (_P[1] + square * (_P[2] + square * _P[3])))
    denominator = _Q[0] + square * (_Q[1] + square * (_Q[2] + square * _Q[3]))
    return _TWO * numerator * denominator / (numerator * numerator + denominator * denominator)
