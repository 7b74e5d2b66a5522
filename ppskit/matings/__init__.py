"""Ways to choose parents, for the `mating` of an `Evolution` engine."""

from ppskit.matings._crowded import CrowdedTournament
from ppskit.matings._simple import EachMember, RandomMembers, RuleTournament, Tournament

__all__ = ["CrowdedTournament", "EachMember", "RandomMembers", "RuleTournament", "Tournament"]
