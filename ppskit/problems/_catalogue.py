"""Every built-in problem by name, with its suite and its name in the literature."""

import re

from ppskit.problems import dascmop, dtlz, lircmop, mw, rcm, sdc
from ppskit.problems._building import Factory
from ppskit.problems.single import _classic, _engineering, _equalities

_FACTORIES: dict[str, tuple[Factory, ...]] = {
    "LIR-CMOP": lircmop.FACTORIES,
    "MW": mw.FACTORIES,
    "DAS-CMOP": dascmop.FACTORIES,
    "C-DTLZ": dtlz.C_FACTORIES,
    "DC-DTLZ": dtlz.DC_FACTORIES,
    "Classic": _classic.FACTORIES,
    "Engineering": _engineering.FACTORIES,
    "Equalities": _equalities.FACTORIES,
    "RCM": rcm.FACTORIES,
    "SDC": sdc.FACTORIES,
    "DTLZ": dtlz.FACTORIES,
}

PROBLEMS: dict[str, Factory] = {factory.__name__: factory for suite in _FACTORIES.values() for factory in suite}
SUITES: dict[str, list[str]] = {suite: [each.__name__ for each in members] for suite, members in _FACTORIES.items()}


def published_name(name: str) -> str:
    """How papers write a built-in problem's name. Any other name is returned as it is.

    Example:
        >>> [published_name(name) for name in ("lircmop7", "dc2dtlz1", "welded_beam", "my_model")]
        ['LIR-CMOP7', 'DC2-DTLZ1', 'Welded beam', 'my_model']
    """
    if name not in PROBLEMS:
        return name
    if "_" in name:
        return name.replace("two_bar", "two-bar").replace("_", " ").capitalize()
    return re.sub(r"(?<=.)(?=CMOP|DTLZ)", "-", name.upper()).replace("EQ", "Eq")
