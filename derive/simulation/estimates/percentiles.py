"""Percentiles and their errors, from the histograms of `tally.py`.

The error is Woodruff's. The batches give the standard error σ of the tail at the percentile, and
the percentiles at the levels p − 2σ and p + 2σ bound it. Half the distance to the farther is its
error. That needs no density, and it is 0 well inside an atom.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derive.model.traffic import Floats
from derive.simulation.loop.records import BIN, Integers, Records, Tally
from derive.simulation.loop.tally import MANTISSA, OCTAVES


class Percentile(NamedTuple):
    """`level_error` is σ, the standard error of the tail at the percentile."""

    value: float
    error: float
    level_error: float


@dataclass(frozen=True)
class Histograms:
    """The bins that hold anything. `keys` rise, and give each one's row and place in the row."""

    keys: Integers
    bins: Records
    per_octave: int

    @staticmethod
    def of(tally: Tally) -> Histograms:
        pages = tally.pages[:-1].ravel()
        octaves = np.flatnonzero(pages)
        page, place = np.nonzero(tally.bins["weight"][pages[octaves]])
        bins, per_octave = tally.bins[pages[octaves][page], place], tally.bins.shape[1]
        return Histograms(octaves[page] * per_octave + place, bins, per_octave)

    def __add__(self, other: Histograms) -> Histograms:
        keys = np.sort(np.concatenate([self.keys, other.keys]), kind="stable")
        keys = keys[np.diff(keys, prepend=-1) > 0]
        bins = np.zeros(len(keys), BIN)
        bins[keys.searchsorted(self.keys)] = self.bins
        places = keys.searchsorted(other.keys)
        ours, theirs = bins[places], other.bins
        agree = ours["atom"] == theirs["atom"]
        ours["atom"] = np.where(ours["votes"] > theirs["votes"], ours["atom"], theirs["atom"])
        ours["votes"] = abs(ours["votes"] + np.where(agree, 1, -1) * theirs["votes"])
        for name in ("repeats", "weight", "squares", "products"):
            ours[name] += theirs[name]
        bins[places] = ours
        return Histograms(keys, bins, self.per_octave)

    def row(self, row: int) -> Histogram:
        per_row = OCTAVES * self.per_octave
        first, last = self.keys.searchsorted([row * per_row, (row + 1) * per_row])
        return Histogram(self.keys[first:last] % per_row, self.bins[first:last], self.per_octave)


class Histogram:
    """The histogram of one series of observations."""

    def __init__(self, places: Integers, bins: Records, per_octave: int) -> None:
        self.places, self.bins, self.per_octave = places, bins, per_octave
        self.cumulative = bins["weight"].cumsum()

    def percentile(self, level: float, batches: int, widening: float = 1.0) -> Percentile:
        """The least value x with P(X ≤ x) ≥ level. σ is multiplied by `widening`."""
        index = self._index(level)
        value, resolution = self._value(level)
        below, above = widening * self._tail_errors(batches)[index : index + 2]
        low, _ = self._value(level - 2 * below)
        high, _ = self._value(level + 2 * above)
        error = np.hypot(max(value - low, high - value) / 2, resolution)
        return Percentile(value, float(error), max(below, above))

    def _index(self, level: float) -> int:
        index = self.cumulative.searchsorted(level * self.cumulative[-1])
        return min(int(index), len(self.bins) - 1)

    def _value(self, level: float) -> tuple[float, float]:
        """The percentile at a level, and the doubt that the width of its bin leaves.

        A bin is taken to hold one atom, with the rest of its weight spread evenly.
        """
        index = self._index(level)
        cell = self.bins[index]
        rank = cell.weight - (self.cumulative[index] - level * self.cumulative[-1])
        rank = min(max(rank, 0.0), cell.weight)
        rest = cell.weight - cell.votes
        if rest <= 1e-9 * cell.weight or rest < rank <= cell.votes:
            return float(cell.atom), 0.0 if cell.repeats else self._resolution(index)
        start, end = self._edges(index)
        below_atom = rest * (cell.atom - start) / (end - start)
        if rank > below_atom:
            rank = max(rank - cell.votes, below_atom)
        value = cell.atom if rank == below_atom else start + (end - start) * rank / rest
        return float(value), self._resolution(index)

    def _edges(self, index: int) -> Floats:
        return ((self.places[index] + np.arange(2)) * (2**MANTISSA // self.per_octave)).view(float)

    def _resolution(self, index: int) -> float:
        """Half the width of a bin; less if it has no atom, and is as full as those beside it."""
        start, end = self._edges(index)
        roughness = 1.0
        if 0 < index < len(self.bins) - 1 and not self.bins[index].repeats:
            before, own, after = self.bins["weight"][index - 1 : index + 2]
            if self.places[index + 1] - self.places[index - 1] == 2:
                roughness = min(max(abs(before - own), abs(after - own)) / own, 1.0)
        return float(roughness * (end - start) / 2)

    def _tail_errors(self, batches: int) -> Floats:
        """The standard error of the share in each bin or above it, and 0 for that above them all.

        With the sums of `close_histogram`, Σ(T − share·n)² = ΣT² − 2·share·ΣT·n + share²·Σn².
        """
        weight, squares, products = (
            self.bins[name][::-1].cumsum()[::-1] for name in ("weight", "squares", "products")
        )
        share = weight / weight[0]
        spread = np.maximum(squares - 2 * share * products + share**2 * products[0], 0)
        return np.append(np.sqrt(spread * batches / (batches - 1)) / weight[0], 0.0)
