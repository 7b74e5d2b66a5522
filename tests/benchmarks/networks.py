"""RCM36–49, the power networks of the CEC 2021 suite (Kumar et al., Swarm Evol. Comput. 67, 2021).

Their data has no licence, so ppskit holds no copy and reads it from a folder. In a study or on the command line,
write `tests/benchmarks/networks.py:rcm36`, with the option `data_folder` if the data lies elsewhere.

The nodes' voltages are variables, and the equalities are the residuals of the load flow. A kernel's constants are
four places for the quantities that are its objectives, then a row for each node or line.
"""

import functools
from pathlib import Path

import numpy as np

import ppskit
from ppskit.compiled import CompiledFunction, kernel
from ppskit.parts import Floats

DATA = Path(__file__).resolve().parents[3] / "shared" / "problems" / "rcm" / "data"

ACTIVE_LOSS, REACTIVE_LOSS, DEVIATION, UNBALANCE, COST, SLIPPED_REACTIVE_LOSS = range(6)
OBJECTIVES = {
    "rcm36": (UNBALANCE, ACTIVE_LOSS),
    "rcm37": (UNBALANCE, REACTIVE_LOSS),
    "rcm38": (REACTIVE_LOSS, ACTIVE_LOSS),
    "rcm39": (UNBALANCE, ACTIVE_LOSS, REACTIVE_LOSS),
    "rcm40": (ACTIVE_LOSS, SLIPPED_REACTIVE_LOSS),
    "rcm41": (ACTIVE_LOSS, SLIPPED_REACTIVE_LOSS, DEVIATION),
    "rcm42": (ACTIVE_LOSS, DEVIATION),
    "rcm43": (COST, ACTIVE_LOSS),
    "rcm44": (COST, ACTIVE_LOSS, REACTIVE_LOSS),
    "rcm45": (COST, ACTIVE_LOSS, DEVIATION),
    "rcm46": (COST, ACTIVE_LOSS, REACTIVE_LOSS, DEVIATION),
    "rcm47": (ACTIVE_LOSS, REACTIVE_LOSS),
    "rcm48": (ACTIVE_LOSS, DEVIATION),
    "rcm49": (ACTIVE_LOSS, REACTIVE_LOSS, DEVIATION),
}
_ROWS = 4
_TURN = complex(np.exp(2j * np.pi / 3))


@kernel
def _voltage(x: Floats, node: int, supply: tuple[complex, ...], n_free: int) -> complex:
    i = node - len(supply)
    return supply[node] if i < 0 else complex(x[i], x[n_free + i])


@kernel
def _magnitude(z: complex) -> float:
    return float(np.sqrt(z.real * z.real + z.imag * z.imag))  # abs() guards against overflow, at a price


@kernel
def _load_flow(
    x: Floats, rows: Floats, supply: tuple[complex, ...], H: Floats
) -> tuple[complex, float, tuple[complex, complex, complex]]:
    """Writes the mismatches before generation. Returns the losses, the deviation and the first three currents.

    A node's row is its load, the number of its non-zero admittances, and the column and value of each.
    """
    n_free, at = len(H) // 2, 0
    losses, deviation, currents = 0j, 0.0, (0j, 0j, 0j)
    for node in range(len(supply) + n_free):
        current, end = 0j, at + 3 + 3 * int(rows[at + 2])
        for k in range(at + 3, end, 3):
            current += complex(rows[k + 1], rows[k + 2]) * _voltage(x, int(rows[k]), supply, n_free)
        voltage = _voltage(x, node, supply, n_free)
        power = voltage * current.conjugate()
        losses, deviation = losses + power, deviation + (1 - _magnitude(voltage)) ** 2
        if node < 3:
            currents = currents[1], currents[2], current
        if node >= len(supply):
            i = node - len(supply)
            H[i], H[n_free + i] = power.real + rows[at], power.imag + rows[at + 1]
        at = end
    return losses, deviation, currents


@kernel
def _generate(outputs: Floats, places: tuple[int, ...], H: Floats) -> None:
    for k, i in enumerate(places):
        H[i] -= outputs[k]
        H[len(H) // 2 + i] -= outputs[len(places) + k]


@kernel
def _choose(quantities: tuple[float, ...], constants: Floats, F: Floats) -> None:
    for k in range(len(F)):
        F[k] = quantities[int(constants[k])]


@kernel
def _feeder(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    losses, deviation, (a, b, c) = _load_flow(x, constants[_ROWS:], (1 + 0j, _TURN * _TURN, _TURN), H)
    _generate(x[24:], (3, 11), H)
    unbalance = _magnitude(a + b + c) + _magnitude(a + _TURN * _TURN * b + _TURN * c)
    _choose((losses.real, losses.imag, deviation, unbalance), constants, F)


@kernel
def _fourteen_buses(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slips: the slack generator's fuel is free, and RCM40 and 41 take bus 2's current for bus 1's."""
    losses, deviation, (first, second, _) = _load_flow(x, constants[_ROWS:], (1 + 0j,), H)
    _generate(x[26:], (0, 1, 4, 6), H)
    cost = 0.0
    for k, (linear, quadratic) in enumerate(((1.75, 0.0175), (1.0, 0.0625), (3.25, 0.00834), (3.0, 0.025))):
        cost += x[26 + k] * (linear + quadratic * x[26 + k])
    _choose((losses.real, losses.imag, deviation, np.nan, cost, losses.imag + first.imag - second.imag), constants, F)


@kernel
def _microgrid(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """The rows are six loads, then each line's ends, resistance and reactance. The mismatches are of currents."""
    frequency, supply, rows = x[10], (complex(x[11] + 1e-5),), constants[_ROWS:]
    active = reactive = deviation = 0.0
    for bus in range(6):
        voltage = _voltage(x, bus, supply, 5)
        magnitude = _magnitude(voltage)
        p = (x[9 + bus] * (1 - frequency) if bus >= 3 else 0.0) - rows[2 * bus]
        q = (x[12 + bus] * (1 - magnitude) if bus >= 3 else 0.0) - rows[2 * bus + 1]
        active, reactive, deviation = active + p, reactive + q, deviation + (1 - magnitude) ** 2
        injected = complex(p, -q) * voltage * (1 / magnitude**2)  # a complex division by 0 would raise
        H[bus], H[6 + bus] = -injected.real, -injected.imag
    for k in range(12, len(rows), 4):
        a, b = int(rows[k]) - 1, int(rows[k + 1]) - 1
        drop = _voltage(x, a, supply, 5) - _voltage(x, b, supply, 5)
        current = drop / complex(rows[k + 2], frequency * rows[k + 3])
        H[a], H[6 + a] = H[a] + current.real, H[6 + a] + current.imag
        H[b], H[6 + b] = H[b] - current.real, H[6 + b] - current.imag
    _choose((active, reactive, deviation), constants, F)


def _table(path: Path, shape: tuple[int, int], header: bool = True) -> Floats:
    """Kernels check no bounds, so the shape is checked here. A length of −1 is any."""
    try:
        table = np.loadtxt(path, delimiter=",", skiprows=int(header), ndmin=2)
    except (OSError, ValueError) as error:
        raise ppskit.FileError(f"cannot read {path} ({error}); data_folder must hold the suite's networks") from None
    if table.shape[1] != shape[1] or shape[0] not in (-1, len(table)):
        raise ppskit.FileError(f"{path} has shape {table.shape}, but needs {shape}")
    return table


def _node_rows(folder: Path, network: str, n_nodes: int) -> list[float]:
    real, imaginary = (_table(folder / f"{network}_{part}.csv", (n_nodes, n_nodes), header=False) for part in "GB")
    rows = []
    for load, g, b in zip(_table(folder / f"{network}_load.csv", (n_nodes, 2)), real, imaginary, strict=True):
        entries = np.column_stack([np.arange(n_nodes), g, b])[(g != 0) | (b != 0)]
        rows += [*load, len(entries), *entries.ravel()]
    return rows


def _microgrid_rows(folder: Path) -> list[float]:
    lines = _table(path := folder / "microgrid_lines.csv", (-1, 4))
    if not np.isin(lines[:, :2], range(1, 7)).all():
        raise ppskit.FileError(f"{path} has a line that ends at none of the buses 1 to 6")
    return [*_table(folder / "microgrid_load.csv", (6, 2)).ravel(), *lines.ravel()]


def network_problem(name: str, data_folder: str | Path = DATA) -> ppskit.Problem:
    """One of `rcm36` … `rcm49`, as the organisers' program computes it."""
    if name not in OBJECTIVES:
        raise ppskit.InputError(f"the networks are rcm36 to rcm49, not {name!r}")
    folder, objectives = Path(data_folder), OBJECTIVES[name]
    if name < "rcm40":
        point, rows, n_voltages, settings = _feeder, _node_rows(folder, "feeder", 15), 24, [1] * 4
    elif name < "rcm47":
        point, rows, n_voltages, settings = _fourteen_buses, _node_rows(folder, "bus14", 14), 26, [1] * 8
    else:
        point, rows, n_voltages, settings = _microgrid, _microgrid_rows(folder), 10, [2] * 2 + [500] * 6
    counts = {"n_objectives": len(objectives), "n_equalities": 12 if point is _microgrid else n_voltages}
    function = CompiledFunction(point, [*np.resize(objectives, _ROWS), *rows], **counts)
    lower, upper = [-1] * n_voltages + [0] * len(settings), [1] * n_voltages + settings
    return ppskit.Problem(function, lower=lower, upper=upper, name=name, **counts)


globals().update({name: functools.partial(network_problem, name) for name in OBJECTIVES})
