"""Other tools for costly functions, on ppskit's problems. Each returns the points that it evaluated.

`gp_sampler` needs PyTorch, and `botorch_qlognehvi` needs BoTorch too.
"""

import warnings

import numpy as np


def limits_of(points, problem):
    """All constraints as inequalities, which is the only kind that the peers know."""
    return np.hstack([points.G, abs(points.H) - problem.equality_tolerance])


def random_sampling(problem, budget, seed, reference):
    shape = (budget, problem.n_variables)
    return problem.legal(np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape))


def optuna_points(problem, budget, sampler):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objectives(trial):
        x = []
        for column, name in enumerate(problem.variable_names):
            low, high = problem.lower[column], problem.upper[column]
            if column in problem.integers:
                x.append(trial.suggest_int(name, int(low), int(high)))
            else:
                x.append(trial.suggest_float(name, low, high))
        point = problem.evaluate([x])
        for name, excess in zip(problem.constraint_names, limits_of(point, problem)[0], strict=True):
            trial.set_constraint(name, float(excess))
        return point.F[0].tolist()

    study = optuna.create_study(directions=["minimize"] * problem.n_objectives, sampler=sampler)
    study.optimize(objectives, n_trials=budget)
    return np.array([[trial.params[name] for name in problem.variable_names] for trial in study.trials])


def tpe(problem, budget, seed, reference):
    from optuna.samplers import TPESampler

    return optuna_points(problem, budget, TPESampler(seed=seed))


def gp_sampler(problem, budget, seed, reference):
    from optuna.samplers import GPSampler

    return optuna_points(problem, budget, GPSampler(seed=seed, deterministic_objective=True))


def botorch_qlognehvi(problem, budget, seed, reference):
    """As in BoTorch's tutorial on constraints, with 5 restarts and 64 samples. It is told the reference point."""
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    warnings.simplefilter("ignore")
    torch.manual_seed(seed)
    d, m = problem.n_variables, problem.n_objectives
    width = problem.upper - problem.lower
    unit_box = torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.double)
    U = torch.quasirandom.SobolEngine(d, scramble=True, seed=seed).draw(2 * (d + 1), dtype=torch.double)
    while len(U) < budget:
        points = problem.evaluate(problem.legal(problem.lower + U.numpy() * width))
        Y = torch.tensor(np.hstack([-points.F, limits_of(points, problem)]))
        model = SingleTaskGP(U, Y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        acquisition = qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=(-reference).tolist(),
            X_baseline=U,
            sampler=SobolQMCNormalSampler(torch.Size([64])),
            objective=IdentityMCMultiOutputObjective(outcomes=list(range(m))),
            constraints=[lambda Z, column=column: Z[..., column] for column in range(m, Y.shape[1])],
            prune_baseline=True,
        )
        options = {"batch_limit": 5, "maxiter": 200}
        new, _ = optimize_acqf(acquisition, unit_box, q=1, num_restarts=5, raw_samples=128, options=options)
        U = torch.cat([U, new.detach()])
    return problem.legal(problem.lower + U.numpy() * width)


PEERS = {"random": random_sampling, "TPE": tpe, "GPSampler": gp_sampler, "BoTorch": botorch_qlognehvi}
