from dataclasses import dataclass

import ppskit
from ppskit import engines, handlers, switches

three_stages = ppskit.Algorithm(
    switch=switches.BudgetShare(0.3),
    pull=handlers.Epsilon(until=1),
    stages=[ppskit.Stage("feasible", switches.BudgetShare(0.8), handlers.CDP())],
)

main = engines.Island("main", engines.NSGA2(), handlers.CDP())
helper = engines.Island("helper", engines.NSGA2(), handlers.Ignore())
two_populations = ppskit.Algorithm(engine=engines.Coevolution(100, [main, helper]), switch=switches.Immediate())

two_engines = ppskit.Algorithm(engine=engines.Relay(100, engines.Sectors(None), engines.NSGA2(None), reserve=20))


@dataclass(frozen=True)
class Bisect:
    """Halve the way from infeasible children to feasible members, to find the constraints' edge."""

    pairs: int = 5

    def ask(self, last, rule, context, count):
        children, members = context.offspring, context.members
        outside, inside = children.X[~children.feasible], members.X[members.feasible]
        n = 0 if last == context.generation else min(self.pairs, count, len(outside), len(inside))
        return (outside[:n] + context.random.permutation(inside)[:n]) / 2, context.generation

    def tell(self, last, rule, context, trials):
        return trials[trials.feasible], last


with_a_step = ppskit.get_algorithm("nsga2-cdp", {"sampling": "latin-hypercube", "steps": [Bisect()]})

if __name__ == "__main__":
    for algorithm in (three_stages, two_populations, two_engines, with_a_step):
        print(ppskit.minimize("tnk", algorithm, evaluations=9000, seed=1).summary())
