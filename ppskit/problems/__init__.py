"""The built-in benchmark problems. Build one with `ppskit.get_problem(name, **options)`."""

from ppskit.problems._catalogue import PROBLEMS as PROBLEMS
from ppskit.problems._catalogue import SUITES as SUITES
from ppskit.problems._catalogue import published_name as published_name

__all__: list[str] = []
