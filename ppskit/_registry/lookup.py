"""The public functions that return a problem or an algorithm by its name.

A name is either in the registry, or points into a user's file, as `model.py:problem` does. `get_algorithm` then
applies the overrides, and warns of those that have no effect.
"""

import re
from collections.abc import Mapping
from typing import Any

from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._basics.settings import conform
from ppskit._compat import earlier_recipes
from ppskit._core.problem.definition import Problem
from ppskit._registry.descriptions import describe
from ppskit._registry.factories import make
from ppskit._registry.ignored_settings import warn_of_ignored_settings
from ppskit._registry.names import registry
from ppskit._registry.recipes import from_recipe
from ppskit._registry.scripts import is_script_name, load_from_script
from ppskit.recipes._algorithm import Algorithm

# A DAS-CMOP problem can have the number of its difficulty triplet in its name, as "dascmop1_t5" has.
_NAME_WITH_DIFFICULTY = re.compile(r"(?P<name>das[-_]?cmop\d)_t(?P<difficulty>\d+)", re.IGNORECASE)


def get_problem(name: str, **options: Any) -> Problem:
    """Returns a built-in problem, a plugin's, or `model.py:problem` from your own file.

    Example:
        >>> get_problem("LIR-CMOP7")
        Problem('lircmop7', n_variables=30, n_objectives=2, n_inequalities=3)
    """
    name = conform("a problem's name", str, name)
    if is_script_name(name):
        return make(load_from_script(name, "problem"), Problem, name, options)

    match = _NAME_WITH_DIFFICULTY.fullmatch(name)
    if match:
        name = match["name"]
        options = {"difficulty": int(match["difficulty"])} | options

    entry = registry().find("problem", name)
    problem = make(entry.factory, Problem, name, options)
    problem._origin = {"package": entry.package, "version": entry.version, "options": describe(options)}
    return problem


@suggests_keywords
def get_algorithm(name: str | Algorithm, overrides: Mapping[str, Any] | None = None) -> Algorithm:
    """Returns a recipe, or `file.py:algorithm` from your own file, with some of its parts or settings changed.

    A key is a dotted path. It reaches an island, a stage or a step by its name or by its index. A part is replaced by
    its name, by an object, or by a dict of its "type" and settings. A new engine keeps the population size, and
    extractors that new parts need are added.

    Example:
        >>> get_algorithm("pps-moead", {"switch.window": 70, "pull.schedule": "linear"}).switch
        RateOfChange(window=70, threshold=0.001, deadline=0.8)
        >>> get_algorithm("ccmo", {"engine.helper.share": 0.2}).engine.islands[1].share
        0.2
    """
    is_whole_description = earlier_recipes.is_whole_description(overrides)
    algorithm = _algorithm_named(name, may_be_label=is_whole_description)
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides must be a dict such as {{'switch.window': 70}}, not {overrides!r}")

    if not overrides:
        if not algorithm._made_from:  # Otherwise the warnings were given when it was made.
            warn_of_ignored_settings(algorithm, {})
        return algorithm

    if isinstance(name, str):
        algorithm = earlier_recipes.form_for_description(algorithm, overrides)
    changed = earlier_recipes.with_overrides_in_any_form(algorithm, overrides)
    if not is_whole_description:  # That names every setting, and not only those that the user chose.
        warn_of_ignored_settings(changed, overrides)
    return changed


def _algorithm_named(name: object, *, may_be_label: bool) -> Algorithm:
    """Returns the algorithm that a name stands for.

    A result's label, such as "ccmo with 3 changes", may serve as the name if the result's settings come with it.
    """
    if isinstance(name, Algorithm):
        return name
    if not isinstance(name, str):
        raise InputError(f"algorithm must be a recipe's name or an Algorithm, not {name!r}")
    if is_script_name(name):
        return make(load_from_script(name, "algorithm"), Algorithm, name, {})
    if may_be_label:
        name = name.partition(" with ")[0]
    return from_recipe(name)
