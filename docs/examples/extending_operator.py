import numpy as np

import ppskit
from ppskit.variation import InformedVariation


class SuccessHistoryDE(InformedVariation):
    """DE/current-to-pbest/1, with F and CR drawn near those that worked (after SHADE, Tanabe & Fukunaga 2013)."""

    def start(self, context):
        return {"memory": np.full((6, 2), 0.5), "drawn": None}

    def breed(self, state, mating, context):
        X, base, random = mating.population.X, mating.parents[:, 0], context.random
        centres = random.choice(state["memory"], len(base))
        F = np.clip(centres[:, :1] + 0.1 * random.standard_cauchy((len(base), 1)), 0.05, 1)
        CR = np.clip(random.normal(centres[:, 1:], 0.1), 0, 1)
        best, first = mating.elite(0.2, base), mating.anyone(base)
        mutants = X[base] + F * (X[best] - X[base] + X[first] - X[mating.anyone(base, first)])
        crossed = random.random(mutants.shape) < CR
        crossed[np.arange(len(base)), random.integers(X.shape[1], size=len(base))] = True
        return np.where(crossed, mutants, X[base]), state | {"drawn": np.hstack([F, CR])}

    def learn(self, state, children, survived, context):
        if not survived.any():
            return state
        F, CR = state["drawn"][survived].T
        return state | {"memory": np.vstack([state["memory"][1:], [F @ F / F.sum(), CR.mean()]])}


if __name__ == "__main__":
    for engine in ("moead", "nsga2", "sectors", "spea2"):
        overrides = {"engine": engine, "engine.population_size": 50, "engine.variation": SuccessHistoryDE()}
        overrides |= {"engine.batch_size": 10} if engine == "moead" else {}
        print(ppskit.minimize("tnk", ppskit.get_algorithm("pps-nsga2", overrides), evaluations=3000, seed=1))
