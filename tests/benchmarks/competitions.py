"""auto beside the later algorithms, as Markdown tables. Runs are kept in FOLDER and resumed.

python tests/benchmarks/competitions.py {sdc,shuffled,ranks,many} FOLDER [--runs N] [--workers N]

sdc       by the protocol of CEC 2024–26, beside RDEx-CMOP's published means
shuffled  beside rdex-cmop on SDC with its variables shuffled, and about half of them mirrored
ranks     Friedman's mean ranks of all recipes on six suites
many      beside nsga3-cdp with 5, 8 and 10 objectives
"""

import argparse
import tomllib
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from quality import FIRST_SEED, PUBLISHED, header, row
from scipy.stats import gmean, rankdata

import ppskit
from ppskit.problems import SUITES
from ppskit.studies import Study

SDC = SUITES["SDC"]
RANKED = {
    "LIR-CMOP": SUITES["LIR-CMOP"],
    "MW": SUITES["MW"],
    "DAS-CMOP": SUITES["DAS-CMOP"],
    "C-/DC-DTLZ": [*SUITES["C-DTLZ"], *SUITES["DC-DTLZ"]],
    "RCM": SUITES["RCM"],
    "SDC": SDC,
}
MANY = ["dtlz1", "dtlz2", "dtlz3", "dtlz4", "c1dtlz1", "c1dtlz3", "c2dtlz2", "c3dtlz4"]


def disguised(name):
    original, random = ppskit.get_problem(name), np.random.default_rng(SDC.index(name))
    order, is_mirrored = random.permutation(original.n_variables), random.random(original.n_variables) < 0.5

    def function(X):
        points = original.evaluate(np.where(is_mirrored, 1 - X[:, order], X[:, order]))
        return points.F, points.G

    fields = ("lower", "upper", "n_objectives", "n_inequalities")
    return ppskit.Problem(function, vectorized=True, **{field: getattr(original, field) for field in fields})


def fronts_of(problems, recipes, folder, runs, workers):
    """With N = 100 and 200,000 evaluations: for each problem and recipe, the front of each run."""
    algorithms = {name: {"engine.population_size": 100} for name in recipes}
    keys = {"evaluations": 200_000, "runs": runs, "first_seed": FIRST_SEED, "indicators": ["igd"]}
    study = Study(problems=problems, algorithms=algorithms, **keys)
    report = study.run(folder, workers=workers, figures=False)
    return {(p, a): [report.solutions(p, a, seed)[1] for seed in study.seeds] for p in problems for a in recipes}


def igds_of(name, fronts):
    """Of the runs that found something feasible, as in the published means."""
    reference = ppskit.get_problem(name).pareto_front(10_000)
    return pd.Series([ppskit.igd(F, reference) for F in fronts if len(F)], dtype=float)


def show_ratios(fronts, label, theirs):
    header("SDC", "auto's mean", "its median", label, "ratio of means", "auto's feasible runs")
    ratios = {}
    for name in SDC:
        igds, other = igds_of(name, fronts[name, "auto"]), theirs.get(name, np.nan)
        ratios[name] = igds.mean() / other
        cells = f"{igds.mean():.3g}", f"{igds.median():.3g}", f"{other:.3g}", f"{ratios[name]:.2f}"
        row(name[3:], *(cell.replace("nan", "") for cell in cells), len(igds))
    odd, even = ([ratios[name] for name in SDC[first::2] if name != "sdc14"] for first in (0, 1))
    print(f"without SDC14: all {gmean(odd + even):.2f}, developed on {gmean(odd):.2f}, held out {gmean(even):.2f}")


def sdc(folder, workers, runs=30):
    published = pd.read_csv(PUBLISHED / "rivals_igd.csv", index_col=["algorithm", "problem"]).loc["rdex-cmop", "mean"]
    show_ratios(fronts_of(SDC, ["auto"], folder, runs, workers), "RDEx-CMOP", published)


def shuffled(folder, workers, runs=10):
    fronts = fronts_of({name: disguised(name) for name in SDC}, ["auto", "rdex-cmop"], folder, runs, workers)
    show_ratios(fronts, "rdex-cmop", {name: igds_of(name, fronts[name, "rdex-cmop"]).mean() for name in SDC})


def ranks(folder, workers, runs=3):
    """By mean IGD, but on RCM by its hypervolume. A run with nothing feasible has the worst value."""
    listed = tomllib.loads((Path(ppskit.__file__).parent / "studies/builtin/all-recipes.toml").read_text())["problems"]
    problems = [each for each in listed if each not in ("DTLZ", "Classic", "Engineering", "Equalities")]
    study = Study.load("all-recipes", problems=problems, runs=runs, first_seed=FIRST_SEED)
    table = pd.DataFrame(study.run(folder, workers=workers, figures=False).runs)
    is_real = table["problem"].isin(RANKED["RCM"])
    table["loss"] = table["igd"].astype(float).fillna(np.inf).mask(is_real, -table["rcm_hv_fixed"].astype(float))
    places = (
        table.groupby(["problem", "algorithm"])["loss"]
        .mean()
        .unstack()
        .apply(rankdata, axis=1, result_type="broadcast")
    )
    means = pd.DataFrame({suite: places.loc[list(names)].mean() for suite, names in RANKED.items()})
    header("", *RANKED)
    for name in means.mean(axis=1).sort_values().index:
        row(f"`{name}`", *(f"{rank:.1f}" for rank in means.loc[name]))
    held_out = [places.loc[list(names)[1::2]].mean() for names in RANKED.values()]
    row("`auto`, every second problem", *(f"{each['auto']:.1f}" for each in held_out))
    row("the best other there", *(f"{each.drop('auto').min():.1f}" for each in held_out))


def volume(F, nadir):
    """An estimate, up to 1.1 times the true front's worst values."""
    inside = (F / nadir)[(1.1 * nadir > F).all(axis=1)]
    return moocore.hv_approx(inside, ref=np.full(len(nadir), 1.1), nsamples=50_000) if len(inside) else 0.0


def many(folder, workers, runs=5):
    problems = {f"{name}-{m}": {"base": name, "n_objectives": m} for name in MANY for m in (5, 8, 10)}
    fronts = fronts_of(problems, ["auto", "nsga3-cdp"], folder, runs, workers)
    header("objectives", *MANY)
    for m in (5, 8, 10):
        cells = []
        for name in MANY:
            nadir = ppskit.get_problem(name, n_objectives=m).pareto_front().max(axis=0)
            ours, theirs = (
                np.mean([volume(F, nadir) for F in fronts[f"{name}-{m}", a]]) for a in ("auto", "nsga3-cdp")
            )
            cells.append(f"{ours / theirs:.3f}" if theirs else f"{ours / 1.1**m:.2f} of the box, against 0")
        row(m, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["sdc", "shuffled", "ranks", "many"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=argparse.SUPPRESS)
    parser.add_argument("--workers", type=int, default=2)
    given = vars(parser.parse_args())
    globals()[given.pop("part")](**given)
