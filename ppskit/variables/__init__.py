"""Kinds of variable, for `Problem.named`. Each says how its values lie in the columns of X."""

from ppskit.variables._arrangements import Permutation, Subset
from ppskit.variables._scalars import Binary, Choice, Integer, Real
from ppskit.variables._variable import Block, Variable

__all__ = ["Binary", "Block", "Choice", "Integer", "Permutation", "Real", "Subset", "Variable"]
