"""Estimates and standard errors from batch means, in memory that does not grow with the run."""

from typing import Any

import numpy as np

from derive.model.question import Question
from derive.model.report import Measure, number

BATCHES = 40

_SHIFT, _BINS = 44, 8192
"""A histogram's bin is a float's leading bits: 256 bins to each of 32 octaves."""

_RESOLUTION = 2.0 ** (_SHIFT - 52) / 12**0.5


class Ratio:
    """Σ tops / Σ bottoms over the batches, for arrays of them, by running sums."""

    def __init__(self) -> None:
        self.sums: Any = 0
        self.guess: Any = None

    def add(self, top: Any, bottom: Any) -> None:
        if self.guess is None:  # residuals about a first guess keep the squares from cancelling
            self.guess = np.nan_to_num(top / bottom, posinf=0)
        rest, bottom = np.broadcast_arrays(top - self.guess * bottom, bottom)
        self.sums = self.sums + np.array([rest, bottom, rest**2, rest * bottom, bottom**2])

    def result(self) -> tuple[Any, Any]:
        rest, bottom, squares, products, weights = self.sums
        shift = rest / bottom
        spread = np.maximum(squares - 2 * shift * products + shift**2 * weights, 0)
        is_known = bottom**2 > 2 * weights  # else it all fell into one or two batches
        error = np.where(is_known, np.sqrt(spread * BATCHES / (BATCHES - 1)) / bottom, np.nan)
        return np.maximum(self.guess + shift, 0), error


class Statistics:
    """Moments of every series; also tails and percentiles if `timed`, chances if `counted`."""

    def __init__(
        self, question: Question, series: int, scales: Any, timed: Any, counted: Any
    ) -> None:
        self.question, self.size = question, series
        self.rows = np.full(series, -1)
        self.rows[timed], self.timed = np.arange(len(timed)), np.asarray(timed, int)
        self.counted = np.isin(np.arange(series), counted)
        self.offsets = (np.asarray(scales, float).view(np.int64) >> _SHIFT) - _BINS * 5 // 8
        self.batch = np.zeros((1 + question.moments + len(question.tail), series))
        self.histogram = np.zeros((len(timed) * bool(question.percentiles), _BINS))
        self.all_batches = self.histogram.copy()
        self.counts = np.zeros(
            (len(counted), 0 if question.lengths is None else question.lengths + 2)
        )
        self.averages, self.chances, self.sections = Ratio(), Ratio(), list[Any]()
        self.observations = np.zeros(series)

    def add(self, series: Any, values: Any) -> None:
        rows, power = iter(self.batch), values
        next(rows)[:] += np.bincount(series, minlength=self.size)
        for order in range(self.question.moments):
            power = power * values if order else values
            next(rows)[:] += np.bincount(series, power, self.size)
        for point in self.question.tail.values():
            next(rows)[:] += np.bincount(series[values > point], minlength=self.size)
        if self.histogram.size:
            kept = self.rows[series] >= 0
            where, x = self.rows[series[kept]], values[kept]
            bins = np.clip((x.view(np.int64) >> _SHIFT) - self.offsets[where], x > 0, _BINS - 1)
            np.add.at(self.histogram.ravel(), where * _BINS + bins, 1.0)
        if self.counts.size:
            kept = self.counted[series]
            where = (self.counted.cumsum() - 1)[series[kept]]
            np.add.at(
                self.counts,
                (where, np.minimum(values[kept], self.counts.shape[1] - 1).astype(int)),
                1.0,
            )

    def close_batch(self) -> None:
        self.observations += self.batch[0]
        self.averages.add(self.batch[1:], self.batch[0])
        self.chances.add(self.counts, self.counts.sum(axis=1, keepdims=True))
        self.sections.append(self._percentiles(self.histogram))
        self.all_batches += self.histogram
        for part in (self.batch, self.histogram, self.counts):
            part[...] = 0

    def measures(self) -> list[Measure]:
        question, (values, errors), order = (
            self.question,
            self.averages.result(),
            self.question.moments,
        )
        points = self._percentiles(self.all_batches)
        # A percentile's error comes from its spread over the batches, and the width of a bin.
        spread = np.nansum((self.sections - points) ** 2, axis=0) / (BATCHES * (BATCHES - 1))
        spread = np.sqrt(spread + (_RESOLUTION * points) ** 2)
        chances, counted, result = self.chances.result(), self.counted.cumsum() - 1, []
        for k in range(self.size):
            fields: dict[str, Any] = {"moment_errors": numbers(errors[:order, k])}
            if question.tail and (row := self.rows[k]) >= 0:
                # No observation past a point leaves a doubt of about one observation.
                doubt = np.maximum(errors[order:, k], 1 / self.observations[k])
                fields["tail"] = dict(zip(question.tail, numbers(values[order:, k]), strict=True))
                fields["tail_errors"] = dict(zip(question.tail, numbers(doubt), strict=True))
            if question.percentiles and (row := self.rows[k]) >= 0:
                shares = np.array([min(p, 100 - p) for p in question.percentiles.values()]) / 100
                enough = np.where(shares * self.observations[k] >= BATCHES, 1, np.nan)
                for name, found in (("percentiles", points), ("percentile_errors", spread)):
                    fields[name] = dict(
                        zip(question.percentiles, numbers(found[row] * enough), strict=True)
                    )
            if self.counts.size and self.counted[k]:
                fields |= probabilities(*(part[counted[k]] for part in chances))
            result.append(Measure(numbers(values[:order, k]), **fields))
        return result

    def _percentiles(self, histogram: Any) -> Any:
        result = np.full((len(histogram), len(self.question.percentiles)), np.nan)
        shares = np.array(list(self.question.percentiles.values())) / 100
        for row, counts in enumerate(histogram):
            if (running := counts.cumsum())[-1]:
                bins = running.searchsorted(ranks := shares * running[-1])
                inside = 1 - (running[bins] - ranks) / counts[bins]
                bits = ((bins + self.offsets[row]) << _SHIFT) + (inside * 2**_SHIFT).astype(
                    np.int64
                )
                result[row] = np.where(bins < _BINS - 1, bits.view(float) * (bins > 0), np.nan)
        return result


def probabilities(values: Any, errors: Any) -> dict[str, Any]:
    """The fields of a Measure. The last cell, which holds all longer queues, is left out."""
    return {"probabilities": numbers(values[:-1]), "probability_errors": numbers(errors[:-1])}


def numbers(values: Any) -> list[float | None]:
    return list(map(number, values))
