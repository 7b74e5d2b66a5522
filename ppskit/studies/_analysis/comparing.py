"""Every algorithm against the first."""

import attrs

from ppskit.studies._analysis.measuring import Measurements
from ppskit.studies._analysis.statistics import LEVEL, Estimate, holm, mean_of, rank_sum, ratio_of_medians
from ppskit.studies._definition.indicators import Indicator

SUPERIOR, SIMILAR, INFERIOR = VERDICTS = ("better", "not different", "worse")  # said of the first algorithm


@attrs.frozen
class Comparison:
    p: float
    holm_p: float
    delta: Estimate

    def verdict(self, *, corrected: bool = False) -> str:
        if (self.holm_p if corrected else self.p) >= LEVEL:
            return SIMILAR
        return SUPERIOR if self.delta.value > 0 else INFERIOR


Comparisons = dict[tuple[int, int], Comparison]  # by the places of the problem and of the other algorithm


@attrs.frozen
class Effect:
    """Over all problems, on the leading indicator."""

    column: int
    name: str
    delta: Estimate
    ratio: Estimate


def compare(measured: Measurements, indicator: Indicator) -> Comparisons:
    """All the tests of one indicator are one family for Holm's correction."""
    tests = {
        (i, j): rank_sum(indicator.sign * row[0].values(indicator), indicator.sign * sample.values(indicator))
        for i, row in enumerate(measured.grid)
        for j, sample in enumerate(row)
        if j and sample.runs and row[0].runs
    }
    adjusted = holm([p for p, _ in tests.values()])
    return {place: Comparison(p, q, delta) for (place, (p, delta)), q in zip(tests.items(), adjusted, strict=True)}


def effects(measured: Measurements, comparisons: Comparisons) -> list[Effect]:
    """The algorithm that falls furthest behind the first comes first."""
    lead, found = measured.lead, []
    for j, algorithm in enumerate(measured.plan.algorithms):
        if rows := {i: row for i, row in enumerate(measured.grid) if (i, j) in comparisons}:
            delta = mean_of([comparisons[i, j].delta for i in rows])
            ratio = ratio_of_medians([(row[0].values(lead), row[j].values(lead)) for row in rows.values()])
            found.append(Effect(j, algorithm.name, delta, ratio))
    return sorted(found, key=lambda effect: -effect.delta.value)


def tally(comparisons: Comparisons, column: int, *, corrected: bool = False) -> dict[str, int]:
    """On how many problems each verdict is reached."""
    verdicts = [each.verdict(corrected=corrected) for (_, j), each in comparisons.items() if j == column]
    return {verdict: verdicts.count(verdict) for verdict in VERDICTS}
