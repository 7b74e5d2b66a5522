"""What a report says in words: its conclusion, and what a reader must know before trusting the tables."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from ppskit._basics.errors import counted
from ppskit.studies._analysis.comparing import INFERIOR, SUPERIOR, Comparisons
from ppskit.studies._analysis.measuring import Measurements, Sample
from ppskit.studies._analysis.ranking import rank
from ppskit.studies._analysis.statistics import LEVEL, least_p

_MOST_NAMES = 6
_MOST_NOTES_OF_A_KIND = 5
_FEWEST_RUNS = 4  # with fewer, no rank-sum test reaches the level


def conclusion(measured: Measurements, comparisons: Comparisons) -> str:
    """Who leads, and how much of that the tests bear out."""
    algorithms, label = measured.plan.algorithms, measured.lead.label
    runs = sum(len(sample.runs) for sample in measured.samples)
    feasible = sum(sample.feasible for sample in measured.samples)
    if not feasible:
        return "No run found a feasible solution." if runs else "No run has finished yet."
    ranking = rank(measured.grid, measured.lead)
    if ranking is None:
        who = algorithms[0].name if len(algorithms) == 1 else "The algorithms"
        return f"{who} found feasible solutions in {feasible:,} of {counted(runs, 'run')}."
    best = ranking.ranks.min()
    leaders = [each.name for each, mean in zip(algorithms, ranking.ranks, strict=True) if mean == best]
    lead = f"{_listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean"
    if ranking.problems > 1:
        lead += f" rank in {label} over {ranking.problems} problems ({best:.2f} of {len(algorithms)})"
    else:
        lead += f" {label}"
    return f"{lead}; {_evidence(measured, comparisons)}."


def _evidence(measured: Measurements, comparisons: Comparisons) -> str:
    if _are_too_few(measured, comparisons):
        return "but there are too few runs for a corrected test to confirm any difference"
    first, total = measured.plan.algorithms[0].name, counted(len(comparisons), "comparison")
    verdicts = [each.verdict(corrected=True) for each in comparisons.values()]
    better, worse = (verdicts.count(verdict) or "none" for verdict in (SUPERIOR, INFERIOR))
    return f"after Holm's correction, {first} is significantly better in {better} of its {total}, and worse in {worse}"


def notes(measured: Measurements, comparisons: Comparisons) -> Iterator[str]:
    yield from _lacking_runs(measured)
    yield from _too_few_runs(measured, comparisons)
    yield from _identical_runs(measured)
    yield from _late_switches(measured)
    yield from _caveats(measured)
    if mixed := [name for name, found in measured.versions.items() if len(found) > 1]:
        yield f"The runs were made with different versions of {', '.join(mixed)}."


def _lacking_runs(measured: Measurements) -> Iterator[str]:
    plan, samples = measured.plan, measured.samples
    if missing := plan.size - sum(len(sample.runs) for sample in samples):
        yield f"The study is unfinished: {missing:,} of {plan.size:,} runs are missing."
    if failed := sum(sample.failed for sample in samples):
        yield f"{counted(failed, 'run')} failed. Failures count as the worst; running the study again retries them."
    if infeasible := sum(sample.infeasible for sample in samples):
        worst = ", ".join(f"{each.label} {each.worst:g}".replace("inf", "∞") for each in measured.headliners)
        yield f"{counted(infeasible, 'run')} found nothing feasible. That counts as the worst: {worst}."


def _are_too_few(measured: Measurements, comparisons: Comparisons) -> bool:
    sizes = {(len(measured.grid[i][0].runs), len(measured.grid[i][j].runs)) for i, j in comparisons}
    return bool(sizes) and min(least_p(*pair) for pair in sizes) * len(comparisons) >= LEVEL


def _too_few_runs(measured: Measurements, comparisons: Comparisons) -> Iterator[str]:
    if _are_too_few(measured, comparisons):
        runs = max(len(sample.runs) for sample in measured.samples)
        needed = next(n for n in itertools.count(1) if least_p(n, n) * len(comparisons) < LEVEL)
        tests = f"after Holm's correction for {counted(len(comparisons), 'test')}"
        yield (
            f"Too few runs: with {runs}, no test can be significant {'at all' if runs < _FEWEST_RUNS else tests}, "
            f"however large the difference. So “not different” says nothing here; it takes at least {needed} runs."
        )


def _identical_runs(measured: Measurements) -> Iterator[str]:
    problems = {names: [row[0].problem.label for row in measured.grid] for names in alike(measured.grid)}
    everywhere = set(problems)
    for row in measured.grid:
        for names in alike([row]):
            if names not in everywhere:
                problems.setdefault(names, []).append(row[0].problem.label)
    yield from _capped(
        f"{_listed(names)} made identical runs on {_where(measured, found)}: what sets them apart had no effect there."
        for names, found in sorted(problems.items(), key=lambda item: -len(item[1]))
    )


def alike(rows: Sequence[Sequence[Sample]]) -> list[tuple[str, ...]]:
    """The groups of algorithms that found the same solutions in every run, and not just none."""
    groups: dict[object, list[str]] = {}
    for column in zip(*rows, strict=True):
        if any(sample.feasible for sample in column):
            runs = tuple((run.seed, run.solutions) for sample in column for run in sample.runs)
            groups.setdefault(runs, []).append(column[0].algorithm.name)
    return [tuple(names) for names in groups.values() if len(names) > 1]


def _late_switches(measured: Measurements) -> Iterator[str]:
    algorithms: dict[tuple[str, ...], list[str]] = {}
    for column in zip(*measured.grid, strict=True):
        if late := tuple(sample.problem.label for sample in column if _always_waited(sample)):
            algorithms.setdefault(late, []).append(column[0].algorithm.name)
    yield from _capped(
        f"In {_listed(names)}, the switch fired only at its deadline on {_where(measured, found)}."
        for found, names in sorted(algorithms.items(), key=lambda item: -len(item[0]))
    )


def _always_waited(sample: Sample) -> bool:
    return {run.switched_at_deadline for run in sample.runs if run.error is None} == {True}


def _caveats(measured: Measurements) -> Iterator[str]:
    firsts = [row[0] for row in measured.grid]
    if pooled := [sample.problem.label for sample in firsts if sample.problem.front is None]:
        yield (
            f"No true front is known for {_listed(pooled)}. One reference front was made from the non-dominated "
            "solutions of all runs, so values that rest on it compare only within this report."
        )
    problems: dict[str, dict[str, None]] = {}
    for indicator, sample in itertools.product(measured.indicators, firsts):
        if sample.yardstick and (caveat := indicator.caveat(sample.yardstick)):
            problems.setdefault(caveat, {})[sample.problem.label] = None
    for caveat, found in problems.items():
        yield caveat.replace("{problems}", _listed(list(found), most=len(firsts)))


def _capped(sentences: Iterable[str]) -> list[str]:
    kept = list(sentences)
    if (more := len(kept) - _MOST_NOTES_OF_A_KIND) > 0:
        kept[_MOST_NOTES_OF_A_KIND - 1 :] = [
            f"{kept[_MOST_NOTES_OF_A_KIND - 1]} And {counted(more, 'more such case')}."
        ]
    return kept


def _where(measured: Measurements, problems: Sequence[str]) -> str:
    return "every problem" if len(problems) == len(measured.grid) > 1 else _listed(problems)


def _listed(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    *firsts, last = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(firsts)} and {last}" if firsts else last
