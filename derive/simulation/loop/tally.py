"""Taking observations, inside the event loop.

A histogram's bin is the leading bits of a float: a page of bins for each octave that is met.
So its relative accuracy is the same at any size.
"""

import numpy as np
from numpy.typing import NDArray

from derive.simulation.loop.records import NONE, Records, Run, Tally

OCTAVES, MANTISSA = 2048, 52
"""The values of a float's exponent, and the bits that follow it."""

CLOCK_ROUNDING = 2.0**-50
"""The rounding error of a difference between two readings of the clock, relative to the clock."""


def observe(run: Run, number: int, value: float, weight: float) -> None:
    """Add a value to the series with this number. Any details are left for `add_details`."""
    series, server = run.series[number], run.server[0]
    series.weight += weight
    series.total += weight * value
    series.squares += weight * value * value
    if series.has_details:
        observation = run.observations[server.observed]
        observation.series, observation.value = number, value
        observation.weight, observation.clock = weight, server.now
        server.observed += 1


def add_details(tally: Tally, observations: Records, ends_batch: bool) -> None:
    """Higher moments, chances of queue lengths, tails and histograms."""
    for position in range(len(observations)):
        observation = observations[position]
        number, value, weight = observation.series, observation.value, observation.weight
        series = tally.series[number]
        scaled = value * series.factor
        power = weight * scaled * scaled
        for order in range(tally.powers.shape[1]):
            power *= scaled
            tally.powers[number, order] += power
        if series.lengths != NONE:
            tally.lengths[series.lengths, min(int(value), tally.lengths.shape[1] - 1)] += weight
        if series.has_tail:
            whole = np.rint(value)
            is_whole = abs(value - whole) <= min(CLOCK_ROUNDING * observation.clock, 1e-3 * whole)
            value = abs(whole if is_whole else value) / series.ticks
            for index in range(len(tally.points)):
                tally.beyond[number, index] += weight * (value > tally.points[index])
            if series.histogram != NONE:
                add_to_histogram(tally.pages, tally.bins, series.histogram, value, weight)
    if ends_batch:
        for number in range(len(tally.series)):
            series = tally.series[number]
            if series.histogram != NONE:
                close_histogram(tally.pages[series.histogram], tally.bins, series.weight)


def add_to_histogram(
    pages: NDArray[np.int32], bins: Records, row: int, value: float, weight: float
) -> None:
    """Each bin also holds Boyer and Moore's majority vote: `atom` has a weight of at least `votes`.

    If the pages run out, they are still counted, and the replication is repeated with more.
    """
    bits = np.float64(value).view(np.int64)
    octave, place = bits >> MANTISSA, (bits & (2**MANTISSA - 1)) * bins.shape[1] >> MANTISSA
    if not pages[row, octave]:
        pages[-1, 0] += 1
        pages[row, octave] = min(pages[-1, 0], len(bins) - 1)
    cell = bins[pages[row, octave], place]
    atom, votes = cell.atom, cell.votes
    agrees = value == atom
    cell.in_batch += weight
    cell.repeats += agrees
    cell.atom = value if weight > votes else atom
    cell.votes = abs(votes + (weight if agrees else -weight))


def close_histogram(pages: NDArray[np.int32], bins: Records, total: float) -> None:
    """Move a batch into the sums from which the error of any tail follows.

    Let a batch have the `total` weight n, of which T lies in a bin or above it. Summed from the top
    down to that bin, `weight`, `squares` and `products` are ΣT, ΣT² and ΣT·n over the batches.
    """
    above = 0.0
    for octave in range(OCTAVES - 1, -1, -1):
        if pages[octave]:
            for index in range(bins.shape[1] - 1, -1, -1):
                cell = bins[pages[octave], index]
                weight = cell.in_batch
                cell.in_batch = 0.0
                cell.weight += weight
                cell.squares += weight * (2 * above + weight)
                cell.products += weight * total
                above += weight
