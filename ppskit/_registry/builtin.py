"""Gives a name to each part, problem, indicator and recipe that comes with ppskit.

This module is written like any plugin: each function implements one hook of `hooks.py`, and returns a dict from names
to classes or functions. `ppskit list` and ablations keep the order of these dicts. The names are stored in results,
checkpoints and study folders, so a released name must stay.
"""

from ppskit import (
    allocations,
    archives,
    engines,
    extractors,
    handlers,
    matings,
    migrations,
    samplings,
    schedules,
    steps,
    surrogates,
    survivals,
    switches,
    variation,
)
from ppskit._compat import auto_v1, auto_v2
from ppskit._indicators.builtin import INDICATORS
from ppskit._registry.hooks import Factories, hookimpl
from ppskit.problems import PROBLEMS
from ppskit.recipes import auto, costly, nsga, paper, rivals


@hookimpl
def ppskit_engines() -> Factories:
    return {
        "moead": engines.MOEAD,
        "nsga2": engines.NSGA2,
        "sectors": engines.Sectors,
        "tandem": engines.Tandem,
        "relay": engines.Relay,
        "coevolution": engines.Coevolution,
        "sequence": engines.Sequence,
        "by-problem": engines.ByProblem,
        "evolution": engines.Evolution,
        "nsga3": engines.NSGA3,
        "strength": engines.Strength,
        "converging": engines.Converging,
        "diversifying": engines.Diversifying,
        "model-based": surrogates.ModelBased,
    }


@hookimpl
def ppskit_switches() -> Factories:
    return {
        "rate-of-change": switches.RateOfChange,
        "stagnation": switches.Stagnation,
        "local-optimum": switches.LocalOptimum,
        "budget-share": switches.BudgetShare,
        "immediate": switches.Immediate,
        "never": switches.Never,
        "all-discrete": switches.AllDiscrete,
        "on-stage": switches.OnStage,
        "any": switches.AnyOf,
        "all": switches.AllOf,
        "not-before": switches.NotBefore,
    }


@hookimpl
def ppskit_handlers() -> Factories:
    return {
        "ignore": handlers.Ignore,
        "epsilon": handlers.Epsilon,
        "epsilon-per-constraint": handlers.EpsilonPerConstraint,
        "only-constraints": handlers.OnlyConstraints,
        "cdp": handlers.CDP,
        "stochastic-ranking": handlers.StochasticRanking,
        "c-moead": handlers.CMOEAD,
        "static-penalty": handlers.StaticPenalty,
        "dynamic-penalty": handlers.DynamicPenalty,
        "adaptive-penalty": handlers.AdaptivePenalty,
        "death-penalty": handlers.DeathPenalty,
    }


@hookimpl
def ppskit_schedules() -> Factories:
    return {
        "paper": schedules.Paper,
        "iepsilon": schedules.IEpsilon,
        "polynomial": schedules.Polynomial,
        "exponential": schedules.Exponential,
        "linear": schedules.Linear,
        "constant": schedules.Constant,
        "pinned": schedules.Pinned,
    }


@hookimpl
def ppskit_extractors() -> Factories:
    return {
        "ideal-nadir": extractors.IdealNadir,
        "feasible-ratio": extractors.FeasibleRatio,
        "max-violation": extractors.MaxViolation,
        "violation-quantile": extractors.ViolationQuantile,
        "violation-per-constraint": extractors.ViolationPerConstraint,
        "front-relation": extractors.FrontRelation,
        "helper-relation": extractors.HelperRelation,
    }


@hookimpl
def ppskit_variations() -> Factories:
    return {
        "de": variation.DE,
        "sbx": variation.SBX,
        "polynomial-mutation": variation.PolynomialMutation,
        "mix": variation.Mix,
        "elite-de": variation.EliteDE,
        "neighbour-de": variation.NeighbourDE,
        # Of two names for one class, descriptions use the first. Checkpoints and study folders are recognised by it.
        "wandering-de": variation.CurrentToRandDE,
        "current-to-rand-de": variation.CurrentToRandDE,
        "transfer": variation.Transfer,
        "split": variation.Split,
        "brood": variation.Reproduction,
        "reproduction": variation.Reproduction,
        "twins": variation.Twins,
        "restricted-mating": variation.RestrictedMating,
        "by-relation": variation.ByRelation,
        "adaptive-mix": variation.AdaptiveMix,
        "by-kind": variation.ByKind,
        "uniform-crossover": variation.UniformCrossover,
        "subset-crossover": variation.SubsetCrossover,
        "edge-crossover": variation.EdgeCrossover,
        "order-crossover": variation.OrderCrossover,
        "cycle-crossover": variation.CycleCrossover,
        "random-reset": variation.RandomReset,
        "swap": variation.Swap,
        "inversion": variation.Inversion,
        "insertion": variation.Insertion,
    }


@hookimpl
def ppskit_matings() -> Factories:
    return {
        "crowded-tournament": matings.CrowdedTournament,
        "tournament": matings.Tournament,
        "rule-tournament": matings.RuleTournament,
        "each-member": matings.EachMember,
        "random": matings.RandomMembers,
    }


@hookimpl
def ppskit_survivals() -> Factories:
    return {
        "by-crowding": survivals.ByCrowding,
        "by-strength": survivals.ByStrength,
        "by-directions": survivals.ByDirections,
        "by-sectors": survivals.BySectors,
        "by-convergence": survivals.ByConvergence,
        "by-diversity": survivals.ByDiversity,
        "one-to-one": survivals.OneToOne,
    }


@hookimpl
def ppskit_allocations() -> Factories:
    return {"by-gain": allocations.ByGain}


@hookimpl
def ppskit_migrations() -> Factories:
    return {"children-of": migrations.ChildrenOf, "best-members": migrations.BestMembers}


@hookimpl
def ppskit_models() -> Factories:
    return {"gaussian-process": surrogates.GaussianProcess, "regressor": surrogates.Regressor}


@hookimpl
def ppskit_acquisitions() -> Factories:
    return {"expected-gain": surrogates.ExpectedGain, "predicted-gain": surrogates.PredictedGain}


@hookimpl
def ppskit_archives() -> Factories:
    return {"crowding": archives.Crowding, "spread": archives.Spread, "none": archives.NoArchive}


@hookimpl
def ppskit_samplings() -> Factories:
    return {"uniform": samplings.Uniform, "latin-hypercube": samplings.LatinHypercube}


@hookimpl
def ppskit_steps() -> Factories:
    return {
        "additive-search": steps.AdditiveSearch,
        "projection": steps.Projection,
        "sqp": steps.SQP,
        "cma-es": steps.CMAES,
        "multi-start": steps.MultiStart,
        "newton": steps.Newton,
        "descent": steps.Descent,
        "covariance": steps.Covariance,
        "additive-model": steps.AdditiveModel,
        "no-repeats": steps.NoRepeats,
    }


@hookimpl
def ppskit_problems() -> Factories:
    return PROBLEMS


@hookimpl
def ppskit_indicators() -> Factories:
    return INDICATORS


@hookimpl
def ppskit_recipes() -> Factories:
    return {
        "auto": auto.auto,
        "auto-v2": auto_v2.auto_v2,
        "auto-v1": auto_v1.auto_v1,
        "pps-moead": paper.pps_moead,
        "moead-iepsilon": paper.moead_iepsilon,
        "moead-epsilon": paper.moead_epsilon,
        "moead-cdp": paper.moead_cdp,
        "moead-sr": paper.moead_sr,
        "c-moead": paper.c_moead,
        "pps-nsga2": nsga.pps_nsga2,
        "pps-gp": costly.pps_gp,
        "nsga2-cdp": nsga.nsga2_cdp,
        "nsga3-cdp": rivals.nsga3_cdp,
        "ccmo": rivals.ccmo,
        "c-taea": rivals.c_taea,
        "imtcmo": rivals.imtcmo,
        "urcmo": rivals.urcmo,
        "rdex-cmop": rivals.rdex_cmop,
    }
