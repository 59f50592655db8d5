"""A series of observations as a Measure."""

from math import ceil

import numpy as np

from derive.model.traffic import Floats
from derive.results.bounds import UpperBound
from derive.results.notes import Notes, caution
from derive.results.reports import Estimate, Measure, Number, number
from derive.simulation.estimates.statistics import Totals
from derive.simulation.layout import Layout
from derive.simulation.loop.records import NONE
from derive.simulation.loop.sampling import LEAST
from derive.simulation.plans import FEWEST_BATCHES

NEVER_SEEN = "what the run never saw is given as an upper bound on its chance, with 95% confidence."
FEW_BEYOND = f"a percentile needs {FEWEST_BATCHES} observations beyond it."
FEW_EXCURSIONS = caution(
    "a percentile rests on few excursions beyond it, so its error may be too small; "
    "use a longer run."
)
FEW_LARGE_VALUES = caution(
    "a high moment rests on a few large values, so it and its error may be too small."
)

TOO_SHORT = "the run's clock cannot tell so short a time from 0, so its tail is left out."

BLUR = 4 * LEAST
"""A time below this share of the clock's reading may be an artefact of the clock's rounding."""

SHAKY = 0.25
"""A relative error above which the estimate is too skewed for its error to be believed."""


class MeasureEstimator:
    """`independent` is how many observations the run is worth at most, as they come in clusters.

    Errors are those of independent batches, times `widening`. The `clock` is where a replication
    ends, in ticks; the later that is, the less it can tell of a very short time.
    """

    def __init__(
        self,
        layout: Layout,
        totals: Totals,
        independent: float,
        notes: Notes,
        widening: float = 1.0,
        clock: float = 0.0,
    ) -> None:
        self.layout, self.question, self.totals = layout, layout.question, totals
        self.independent, self.notes, self.widening = independent, notes, widening
        self.blur = BLUR * clock
        self.values = {name: ratio.estimate for name, ratio in totals.ratios.items()}
        self.errors = {name: widening * ratio.error for name, ratio in totals.ratios.items()}
        self.weights = totals.ratios["moments"].bottom[:, 0]

    def of(
        self,
        series: int,
        queue: str | None,
        finite: float = np.inf,
        count: float | None = None,
        greatest: float = np.inf,
        by_clock: bool = False,
    ) -> Measure:
        """Only `finite` moments exist, and no value can exceed `greatest`.

        `count` is the number of observations, where their weights are not 1. A series that is
        `by_clock` holds differences of the clock's readings.
        """
        row = self.layout.series[series]
        count = self.weights[series] if count is None else count
        trials = min(count, self.independent)
        orders = np.arange(1, self.question.moments + 1)
        units = np.where(orders <= finite, (row.ticks * row.factor) ** -orders, np.nan)
        values = self.values["moments"][series, : len(orders)] * units
        errors = self.errors["moments"][series, : len(orders)] * units
        if (errors > SHAKY * values)[2:].any():
            self.notes.add(FEW_LARGE_VALUES, queue)

        blur = self.blur / row.ticks if by_clock else 0.0
        tail, tail_errors, percentiles, percentile_errors = None, None, None, None
        if row.has_tail and self.question.tail:
            tail, tail_errors = {}, {}
            for index, (key, point) in enumerate(self.question.tail.items()):
                value, error = (part["tail"][series, index] for part in (self.values, self.errors))
                is_possible = point < greatest
                pair = (
                    self.chance(value, error, count, trials, queue) if is_possible else (0.0, 0.0)
                )
                if 0 < point < blur:
                    self.notes.add(TOO_SHORT, queue)
                    pair = None, None
                tail[key], tail_errors[key] = pair
        if row.histogram != NONE:
            percentiles, percentile_errors = {}, {}
            for key, level in self.question.percentiles.items():
                pair = self._percentile(row.histogram, level / 100, count, queue)
                if 0 < (pair[0] or 0) < blur:
                    pair = pair[0], blur
                percentiles[key], percentile_errors[key] = pair

        chances, chance_errors = None, None
        if row.lengths != NONE:  # the last cell holds all longer queues
            seen, doubts = (
                part["lengths"][row.lengths, :-1] for part in (self.values, self.errors)
            )
            is_unseen = (seen == 0) & (np.arange(len(seen)) <= greatest)
            chances = numbers(seen)
            chance_errors = numbers(np.where(is_unseen, rule_of_three(trials), doubts))
        return Measure(
            numbers(values),
            tail,
            percentiles,
            chances,
            numbers(errors),
            tail_errors,
            percentile_errors,
            chance_errors,
            "simulated",
        )

    def chance(
        self, value: float, error: float, count: float, trials: float, queue: str | None
    ) -> Estimate:
        """A chance that is estimated from `count` observations, worth `trials` independent ones."""
        if value == 0:
            self.notes.add(NEVER_SEEN, queue)
            return UpperBound(rule_of_three(trials)), rule_of_three(trials)
        # A few small clusters must not promise more than seeing none would have.
        least = 1 / max(trials if error > SHAKY * value else count, 1)
        return number(value), number(np.maximum(error, least))

    def _percentile(self, row: int, level: float, count: float, queue: str | None) -> Estimate:
        share = min(level, 1 - level)
        if share * count < FEWEST_BATCHES:
            if count:
                self.notes.add(FEW_BEYOND, queue)
            return None, None
        assert self.totals.histograms
        histogram = self.totals.histograms.row(row)
        found = histogram.percentile(level, self.totals.batches, self.widening)
        if found.error and 2 * found.level_error > share:  # the level p + 2σ lies beyond 1
            self.notes.add(FEW_EXCURSIONS, queue)
        return found.value, found.error


def rule_of_three(trials: float) -> float:
    """An event of chance 3/n is missed by n independent trials one time in twenty."""
    return float(3 / max(trials, 3))


def in_whole_numbers(percentiles: dict[object, Number] | None) -> dict[object, Number] | None:
    """Where a bin holds several queue lengths, a percentile may fall between two."""
    if percentiles is None:
        return None
    return {key: x if x is None else float(ceil(x - 0.5)) for key, x in percentiles.items()}


def numbers(values: Floats) -> list[Number]:
    return list(map(number, values))
