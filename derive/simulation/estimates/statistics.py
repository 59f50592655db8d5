"""Estimates and standard errors from batches, as sums that merge and do not grow with the run."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from derive.model.traffic import Floats
from derive.simulation.estimates.percentiles import Histograms


@dataclass(frozen=True)
class Ratio:
    """An array of ratio estimators, each of them Σ top / Σ bottom over the batches.

    With a batch's residual r = top − value·bottom, `squares` is Σr², `products` is Σr·bottom and
    `weights` is Σbottom². They are centred on the value, so that no digits cancel.
    """

    value: Floats
    bottom: Floats
    squares: Floats
    products: Floats
    weights: Floats
    batches: int

    @staticmethod
    def of(top: ArrayLike, bottom: ArrayLike) -> Ratio:
        """The ratio of a single batch."""
        bottom = np.array(bottom, float)
        value = np.asarray(top, float) / np.where(bottom > 0, bottom, np.inf)
        return Ratio(value, bottom, np.zeros(()), np.zeros(()), bottom**2, 1)

    def __add__(self, other: Ratio) -> Ratio:
        bottom = self.bottom + other.bottom
        share = other.bottom / np.where(bottom > 0, bottom, np.inf)
        value = self.value + (other.value - self.value) * share
        squares, products = np.zeros(()), np.zeros(())
        for part in (self, other):
            shift = part.value - value
            moved = part.products + shift * part.weights
            squares = squares + part.squares + shift * (part.products + moved)
            products = products + moved
        weights = self.weights + other.weights
        return Ratio(value, bottom, squares, products, weights, self.batches + other.batches)

    @property
    def estimate(self) -> Floats:
        """NaN where there was no observation."""
        return np.where(self.bottom > 0, self.value, np.nan)

    @property
    def error(self) -> Floats:
        """NaN where nearly all observations fell into one or two batches."""
        variance = np.maximum(self.squares, 0) * self.batches / (self.batches - 1)
        return np.where(self.bottom**2 > 2 * self.weights, np.sqrt(variance) / self.bottom, np.nan)


@dataclass(frozen=True)
class Totals:
    """What some batches saw: ratios and plain sums by name, and the histograms."""

    ratios: dict[str, Ratio] = field(default_factory=dict)
    sums: dict[str, Floats] = field(default_factory=dict)
    histograms: Histograms | None = None

    def __add__(self, other: Totals) -> Totals:
        if not self.ratios:
            return other
        histograms = self.histograms or other.histograms
        if self.histograms and other.histograms:
            histograms = self.histograms + other.histograms
        return Totals(
            {name: ratio + other.ratios[name] for name, ratio in self.ratios.items()},
            {name: total + other.sums[name] for name, total in self.sums.items()},
            histograms,
        )

    @property
    def batches(self) -> int:
        return self.ratios["moments"].batches if self.ratios else 0
