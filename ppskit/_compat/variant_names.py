"""Finds a variant of an ablation by the name that it had in releases 0.1.0 and 0.2.0.

Those names have indices where today's have the names of members: "engine.islands.1.engine=nsga2" is now
"engine.helper=nsga2". An earlier name is translated with the description of the algorithm that was ablated.
"""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ppskit._registry.member_names import named_path
from ppskit.recipes._algorithm import Algorithm

if TYPE_CHECKING:  # `ppskit.studies` imports this module.
    from ppskit.studies._definition.plan import AlgorithmPlan

# A name ends in a path that has an index, and perhaps in "=" and the name of a part.
_NAME_WITH_INDEX = re.compile(r"(?P<before>(.* )?)(?P<path>[\w.]+\.\d+[\w.]*)(?P<after>(=\S+)?)")


def present_name(name: Any, algorithms: Sequence["AlgorithmPlan"]) -> Any:
    """Returns the name under which a study has the variant of this earlier name. Any other name stays as it is."""
    if not isinstance(name, str) or any(each.name == name for each in algorithms):
        return name
    match = _NAME_WITH_INDEX.fullmatch(name)
    if match is None:
        return name

    paths = [match["path"]]
    outer_path, _, last_key = match["path"].rpartition(".")
    if last_key.isdecimal():  # "no helper in engine.islands.1" is now "no helper in engine.islands".
        paths.append(outer_path)

    for base in algorithms:
        variants = {each.name for each in algorithms if each.origin.startswith(f"{base.name} with ")}
        for path in paths:
            translated = match["before"] + named_path(path, base.settings) + match["after"]
            if translated in variants:
                return translated
    return name


class AlgorithmsByName(dict[str, Algorithm]):
    """A study's algorithms by name. It also answers to the earlier names of variants, but does not list them."""

    def __init__(self, algorithms: dict[str, Algorithm], plans: Sequence["AlgorithmPlan"]) -> None:
        super().__init__(algorithms)
        self._plans = plans

    def __getitem__(self, name: str) -> Algorithm:
        return super().__getitem__(self._key(name))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._key(name), default)

    def _key(self, name: Any) -> Any:
        return name if super().__contains__(name) else present_name(name, self._plans)
