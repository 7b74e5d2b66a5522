"""Solution quality beside published figures and pymoo, as Markdown tables. Runs are kept in FOLDER and resumed.

python tests/benchmarks/quality.py {paper,lircmop,others,small,v1,noise} FOLDER [--fronts DIR] [--runs N]

paper    the paper's six algorithms beside its tables, and pps-moead beside its authors' code
lircmop  auto on LIR-CMOP beside the paper's PPS, and how many of its runs end far behind the median
others   auto-v1 beside pymoo's NSGA-II on all other problems
small    the same on the classic and engineering problems, with 5,000 evaluations
v1       auto beside auto-v1 on the problems of `others`
noise    the same on those of `small`, with 1% of noise in every value, of which auto is not told

The published figures go with jMetal's front files; give their folder as --fronts.
"""

import argparse
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from peers import pymoo_nsga2
from scipy.stats import gmean, mannwhitneyu

import ppskit
from ppskit.problems import PROBLEMS
from ppskit.studies import Study

PUBLISHED = Path(__file__).parent / "published"
NAMES = list(PROBLEMS)[:60]  # RCM and SDC have protocols of their own
LIR_CMOP, OTHERS, ENGINEERING = NAMES[:14], NAMES[14:], NAMES[NAMES.index("bnh") :]
DEVELOPED_ON = NAMES[::2]  # with seeds below 10
FIRST_SEED = 1001
NOTHING_FEASIBLE = 1.0  # as scaled IGD


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def halves(label, ratios):
    ratios = pd.Series(ratios)
    seen = ratios.index.isin(DEVELOPED_ON)
    print(
        f"{label}: all {gmean(ratios):.3f}, developed on {gmean(ratios[seen]):.3f}, held out {gmean(ratios[~seen]):.3f}"
    )


def published_means():
    return pd.read_csv(PUBLISHED / "paper_tables.csv").set_index(["indicator", "problem", "algorithm"])["mean"]


def paper(folder, workers, runs=30, **fronts):
    runs = pd.DataFrame(Study.load("paper", runs=runs, **fronts).run(folder, workers=workers).runs)
    theirs, authors = published_means(), pd.read_csv(PUBLISHED / "authors_code.csv").groupby("problem")["igd"]
    algorithms, ours = list(runs["algorithm"].unique()), runs.groupby(["problem", "algorithm"])
    labels = dict(zip(LIR_CMOP, runs["problem"].unique(), strict=True))

    header("LIR-CMOP", "mean", "median", "paper's mean", "median ÷ paper", "authors' mean", "authors' median", "p")
    for name, label in labels.items():
        igd, code = ours.get_group((label, "pps-moead"))["igd"], authors.get_group(name)
        printed, p = theirs["igd", name, "pps-moead"], mannwhitneyu(igd, code, alternative="greater").pvalue
        left = (f"{1000 * value:.3g}" for value in (igd.mean(), igd.median(), printed))
        right = (f"{1000 * value:.3g}" for value in (code.mean(), code.median()))
        row(name[7:], *left, f"{igd.median() / printed:.2f}", *right, f"{p:.2g}")

    for indicator, sign in (("igd", 1), ("hv", -1)):
        header(indicator, *algorithms)
        ratios, marks = {each: [] for each in algorithms}, dict.fromkeys(algorithms, "")
        for name, label in labels.items():
            cells, first = [], sign * ours.get_group((label, "pps-moead"))[indicator]
            for algorithm in algorithms:
                values, printed = ours.get_group((label, algorithm))[indicator], theirs[indicator, name, algorithm]
                test = mannwhitneyu(first, sign * values)
                mark = " " if test.pvalue >= 0.05 else "†" if test.statistic < len(first) * len(values) / 2 else "‡"
                marks[algorithm] += mark
                ratios[algorithm].append(values.mean() / printed)
                digits = ".3g" if indicator == "igd" else ".3f"
                cells.append(f"{values.mean():{digits}}{mark.strip()} ({printed:{digits}})".replace("nan", "?"))
            row(name[7:], *cells)
        row("S-D-I", "", *("-".join(str(marks[each].count(mark)) for mark in "† ‡") for each in algorithms[1:]))
        if indicator == "igd":
            row("÷ paper", *(f"{gmean(ratios[each], nan_policy='omit'):.2f}" for each in algorithms))


def auto_study(problems, size, evaluations, runs, recipe="auto", **keys):
    algorithms = {"auto": ppskit.get_algorithm(recipe, {"engine.population_size": size})}
    return Study(
        problems=problems, algorithms=algorithms, evaluations=evaluations, runs=runs, first_seed=FIRST_SEED, **keys
    )


def lircmop(folder, workers, runs=30, recipe="auto", **fronts):
    report = auto_study(LIR_CMOP, 300, 300_000, runs, recipe, **fronts).run(folder, workers=workers, figures=False)
    runs, theirs, ratios = pd.DataFrame(report.runs).groupby("problem")["igd"], published_means(), {}
    header("LIR-CMOP", "auto's mean", "its worst run", "paper's mean", "ratio")
    for name in LIR_CMOP:
        igd, printed = runs.get_group(name), theirs["igd", name, "pps-moead"]
        ratios[name] = igd.mean() / printed
        row(name[7:], *(f"{1000 * value:.3g}" for value in (igd.mean(), igd.max(), printed)), f"{ratios[name]:.2f}")
    halves("geometric mean", ratios)
    disasters = runs.apply(lambda igd: (igd > 3 * igd.median()).sum())
    print(f"runs over three times their problem's median: {disasters.sum()} of {runs.size().sum()}")
    print(disasters[disasters > 0].to_dict())


def pymoo_front(folder, name, evaluations, seed):
    path = folder / f"{name}-{evaluations}-{seed}.npy"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.save(path, pymoo_nsga2(ppskit.get_problem(name), 100, evaluations, seed))
    return np.load(path)


def scaled_igds(name, *groups):
    problem, union = ppskit.get_problem(name), np.vstack([F for group in groups for F in group])
    if not problem.has_front and not len(union):
        return [np.full(len(group), NOTHING_FEASIBLE) for group in groups]
    front = problem.pareto_front() if problem.has_front else moocore.filter_dominated(union)
    span = np.ptp(front, axis=0)
    return [
        np.array([ppskit.igd(F / span, front / span) if len(F) else NOTHING_FEASIBLE for F in group])
        for group in groups
    ]


def against_pymoo(folder, workers, names, evaluations, runs=11):
    study = auto_study(names, 100, evaluations, runs, "auto-v1")
    report = study.run(folder / "auto", workers=workers, figures=False)
    means, medians, fair, verdicts = {}, {}, {}, {"better": [], "worse": []}
    header("problem", "auto", "pymoo", "ratio", "", "runs with nothing feasible")
    for name in names:
        fronts = (
            [report.solutions(name, "auto", seed)[1] for seed in study.seeds],
            [pymoo_front(folder / "pymoo", name, evaluations, seed) for seed in study.seeds],
        )
        ours, theirs = scaled_igds(name, *fronts)
        empty = [sum(not len(F) for F in group) for group in fronts]
        means[name], medians[name] = ours.mean() / theirs.mean(), np.median(ours) / np.median(theirs)
        if not any(empty):
            fair[name] = means[name]
        test, verdict = mannwhitneyu(ours, theirs), ""
        if test.pvalue < 0.05:
            verdicts[verdict := "better" if test.statistic < len(ours) * len(theirs) / 2 else "worse"].append(name)
        figures = (f"{1000 * ours.mean():.3g}", f"{1000 * theirs.mean():.3g}", f"{means[name]:.2f}")
        row(name, *figures, verdict, "{} and {}".format(*empty) if any(empty) else "")
    halves("geometric mean of the ratios of means", means)
    halves("of medians", medians)
    halves(f"of means on the {len(fair)} problems where every run is feasible", fair)
    print(f"significantly better on {len(verdicts['better'])}, worse on {verdicts['worse']}")


def others(folder, workers, **runs):
    against_pymoo(folder, workers, OTHERS, 100_000, **runs)


def small(folder, workers, **runs):
    against_pymoo(folder, workers, ENGINEERING, 5000, **runs)


def against_v1(names, fronts_of):
    ratios = {}
    for name in names:
        ours, theirs = scaled_igds(name, fronts_of(name, "auto"), fronts_of(name, "auto-v1"))
        ratios[name] = ours.mean() / theirs.mean()
    print(", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items()))
    halves("geometric mean of auto's IGD ÷ auto-v1's", ratios)


def v1(folder, workers, runs=11):
    study = Study(
        problems=OTHERS,
        algorithms=["auto", "auto-v1"],
        evaluations=100_000,
        runs=runs,
        first_seed=FIRST_SEED,
        indicators=["igd"],
    )
    report = study.run(folder, workers=workers, figures=False)
    against_v1(OTHERS, lambda name, recipe: [report.solutions(name, recipe, seed)[1] for seed in study.seeds])


def true_front_under_noise(name, recipe, seed):
    problem, random = ppskit.get_problem(name), np.random.default_rng(seed)

    def noisy(X):
        points = problem.evaluate(X)
        return [each * random.normal(1, 0.01, each.shape) for each in (points.F, points.G, points.H) if each.size]

    fields = ("lower", "upper", "integers", "n_objectives", "n_inequalities", "n_equalities")
    posed = ppskit.Problem(noisy, vectorized=True, **{field: getattr(problem, field) for field in fields})
    X = ppskit.minimize(posed, recipe, evaluations=20_000, seed=seed).X
    points = problem.evaluate(X) if len(X) else None
    return points.F[points.feasible] if points else np.empty((0, problem.n_objectives))


def noise(folder, workers, runs=11):
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    against_v1(ENGINEERING, lambda name, recipe: [true_front_under_noise(name, recipe, seed) for seed in seeds])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["paper", "lircmop", "others", "small", "v1", "noise"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fronts", default=argparse.SUPPRESS)
    parser.add_argument("--recipe", default=argparse.SUPPRESS, help="for lircmop")
    parser.add_argument("--runs", type=int, default=argparse.SUPPRESS)
    parser.add_argument("--workers", type=int, default=2)
    given = vars(parser.parse_args())
    globals()[given.pop("part")](**given)
