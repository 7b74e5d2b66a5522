"""A plugin module with every contributing hook. Most of its parts are built-in ones under new names."""

import ppskit


class MyEngine(ppskit.engines.NSGA2): ...


class MySwitch(ppskit.switches.BudgetShare): ...


class MyHandler(ppskit.handlers.CDP): ...


class MyExtractor(ppskit.extractors.ViolationPerConstraint): ...


class MyOperator(ppskit.variation.DE): ...


class MyArchive(ppskit.archives.Crowding): ...


class MySampling(ppskit.samplings.LatinHypercube): ...


class MyMating(ppskit.matings.Tournament): ...


class MySurvival(ppskit.survivals.ByStrength): ...


class MyAllocation(ppskit.allocations.ByGain): ...


class MyMigration(ppskit.migrations.BestMembers): ...


class MyModel(ppskit.surrogates.GaussianProcess): ...


class MyAcquisition(ppskit.surrogates.ExpectedGain): ...


class MyStep(ppskit.Step):
    def repair_points(self, state, X, context):
        return X.round(3), state


@ppskit.hookimpl
def ppskit_engines():
    return {"my-engine": MyEngine}


@ppskit.hookimpl
def ppskit_switches():
    return {"my-switch": MySwitch}


@ppskit.hookimpl
def ppskit_handlers():
    return {"my-handler": MyHandler}


@ppskit.hookimpl
def ppskit_extractors():
    return {"my-extractor": MyExtractor}


@ppskit.hookimpl
def ppskit_schedules():
    return {"halving": lambda context: context.previous / 2}


@ppskit.hookimpl
def ppskit_variations():
    return {"my-operator": MyOperator}


@ppskit.hookimpl
def ppskit_matings():
    return {"my-mating": MyMating}


@ppskit.hookimpl
def ppskit_survivals():
    return {"my-survival": MySurvival}


@ppskit.hookimpl
def ppskit_allocations():
    return {"my-allocation": MyAllocation}


@ppskit.hookimpl
def ppskit_migrations():
    return {"my-migration": MyMigration}


@ppskit.hookimpl
def ppskit_models():
    return {"my-model": MyModel}


@ppskit.hookimpl
def ppskit_acquisitions():
    return {"my-acquisition": MyAcquisition}


@ppskit.hookimpl
def ppskit_archives():
    return {"my-archive": MyArchive}


@ppskit.hookimpl
def ppskit_samplings():
    return {"my-sampling": MySampling}


@ppskit.hookimpl
def ppskit_steps():
    return {"my-step": MyStep}


@ppskit.hookimpl
def ppskit_problems():
    def line(n_variables=2):
        return ppskit.Problem(lambda x: [x[0], x[1:].sum() - x[0]], lower=0, upper=[1] * n_variables, n_objectives=2)

    return {"line": line}


@ppskit.hookimpl
def ppskit_recipes():
    return {"my-recipe": lambda: ppskit.Algorithm(engine=MyEngine(100), switch=MySwitch())}


@ppskit.hookimpl
def ppskit_indicators():
    def best_first_objective(F, yardstick):
        return F[:, 0].min()

    return {"best_f1": best_first_objective}
