"""Samplings: where does the search start?"""

from ppskit.samplings._random import LatinHypercube, Uniform

__all__ = ["LatinHypercube", "Uniform"]
