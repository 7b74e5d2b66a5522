from dataclasses import dataclass

import ppskit
from ppskit import Stage, allocations, handlers, migrations, samplings, switches
from ppskit.engines import NSGA2, NSGA3, ByProblem, Case, Coevolution, Island, Sectors, Sequence

three_stages = ppskit.Algorithm(
    engine=Sectors(100),
    switch=switches.BudgetShare(0.3),
    pull=handlers.Epsilon(until=1),
    stages=[Stage("feasible", switches.BudgetShare(0.8), handlers.CDP(), engine=NSGA2(None))],
)

main = Island("main", NSGA2(None), handlers.CDP())
helper = Island("helper", NSGA2(None), handlers.Ignore())
two_populations = ppskit.Algorithm(engine=Coevolution(100, [main, helper]), switch=switches.Immediate())

islands = [
    Island("main", handler=handlers.CDP()),
    Island("scouts", handler=handlers.Ignore(), size=0.5, migration=migrations.BestMembers(["main"])),
    Island("immigrants", samplings.Uniform(), share=0.1, until=switches.BudgetShare(0.5)),
]
by_gain = ppskit.Algorithm(engine=Coevolution(100, islands, allocation=allocations.ByGain()))

restart = Stage("search", switches.Stagnation(window=10, deadline=1), members="restart")
helper_stages = [Stage("search", engine=NSGA2(None)), restart]
restarting_helper = Island("helper", Sequence(None, helper_stages), handlers.Ignore())
with_restarts = ppskit.Algorithm(engine=Coevolution(100, [main, restarting_helper]))

by_objectives = ppskit.Algorithm(
    engine=ByProblem(100, [Case("few", NSGA2(None), most_objectives=3), Case("many", NSGA3(None))])
)


@dataclass(frozen=True)
class Bisect(ppskit.Step):
    """Halves the way from infeasible children to feasible members, to find the edge of the constraints."""

    pairs: int = 5

    def ask(self, last_generation, rule, context, count):
        if last_generation == context.generation:  # One batch a generation is enough.
            return [], last_generation
        outside = context.offspring.X[~context.offspring.feasible]
        inside = context.random.permutation(context.members.X[context.members.feasible])
        n = min(self.pairs, count, len(outside), len(inside))
        return (outside[:n] + inside[:n]) / 2, context.generation

    def tell(self, last_generation, rule, context, trials):
        return trials[trials.feasible], last_generation


with_a_step = ppskit.get_algorithm("nsga2-cdp", {"sampling": "latin-hypercube", "steps": [Bisect()]})

if __name__ == "__main__":
    for algorithm in (three_stages, two_populations, by_gain, with_restarts, by_objectives, with_a_step):
        print(ppskit.minimize("tnk", algorithm, evaluations=9000, seed=1).summary(details=True))
