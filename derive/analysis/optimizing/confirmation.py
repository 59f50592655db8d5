"""A simulated winner against the start, on random numbers that the search has not seen.

The winner of many noisy runs was lucky in them, so its figure there is too good. Here both designs
run again from each of several fresh seeds, and the differences within the pairs give the gain.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from statistics import fmean, stdev
from time import monotonic
from typing import NamedTuple

import numpy as np

from derive.analysis.optimizing.objective import Objective, Outcome
from derive.errors import Unstable
from derive.model.effort import Effort
from derive.model.system import System
from derive.results.bounds import UpperBound, seen
from derive.results.reports import Estimate, Number

PAIRS, FEWEST_PAIRS = 10, 4
"""The fresh seeds from which both designs run, and the fewest if the time is up."""

CONFIDENCE = 0.975
"""The one-sided confidence with which a gain must be above 0 to be reported."""


class Comparison(NamedTuple):
    """`before` is None for a model that is unstable as it stands, and `after` if the winner is."""

    before: Outcome | None
    after: Outcome | None
    gain: Number
    gain_error: Number
    is_clear: bool
    """Whether the gain is beyond its error."""


def compare(
    objective: Objective, start: System, winner: System, effort: Effort, deadline: float
) -> Comparison:
    """Run both designs in pairs of `effort.customers` each, with fewer pairs past the deadline."""
    systems = [start] if winner == start else [start, winner]
    runs: list[list[Outcome] | None] = [[] for _ in systems]
    for done, seed in enumerate(
        np.random.default_rng([effort.seed, 1]).integers(2**53, size=PAIRS)
    ):
        if done >= FEWEST_PAIRS and monotonic() > deadline:
            break
        fresh = replace(effort, seed=int(seed), run=None)
        for k, system in enumerate(systems):
            if (outcomes := runs[k]) is not None:
                try:
                    outcomes.append(objective.evaluate(system, "simulate", fresh, everywhere=True))
                    fresh = fresh.repeating(outcomes[-1].run or {})
                except Unstable:
                    runs[k] = None
    befores, afters = runs[0], runs[-1]
    before, after = (_pooled(objective, x) if x else None for x in (befores, afters))
    if not (befores and afters and after and after.value is not None):
        return Comparison(before, after, None, None, bool(after and after.value is not None))
    pairs = zip(_estimates(objective, befores), _estimates(objective, afters), strict=True)
    differences = [
        None if x is None or y is None else seen(x) - seen(y) for (x, _), (y, _) in pairs
    ]
    gain, error = _mean([(difference, None) for difference in differences])
    if gain is None or error is None:
        return Comparison(before, after, None, None, False)

    from scipy.special import stdtrit

    return Comparison(
        before, after, gain, error, bool(gain > stdtrit(len(afters) - 1, CONFIDENCE) * error)
    )


def _estimates(objective: Objective, outcomes: list[Outcome]) -> list[Estimate]:
    """The objective in each run. One worst queue serves for all, as each run's worst is biased."""
    if objective.weighted or objective.is_network:
        return [(outcome.value, outcome.error) for outcome in outcomes]

    def height(estimates: list[Estimate]) -> float:
        mean, _ = _mean(estimates)
        return np.inf if mean is None else mean

    return max(([x.by_queue[k] for x in outcomes] for k in objective.counted), key=height)


def _pooled(objective: Objective, outcomes: list[Outcome]) -> Outcome:
    first = outcomes[0]
    by_queue = {k: _mean([outcome.by_queue[k] for outcome in outcomes]) for k in first.by_queue}
    customers = sum((outcome.run or {})["customers"] for outcome in outcomes)
    # A warning that only a run or two gave is chance, and says little about their mean.
    notes = [x for x in first.notes if 2 * sum(x in o.notes for o in outcomes) >= len(outcomes)]
    return Outcome(
        *_mean(_estimates(objective, outcomes)),
        "simulated",
        by_queue,
        fmean(outcome.lost for outcome in outcomes),
        {"customers": customers, "replications": len(outcomes)},
        notes,
    )


def _mean(runs: Sequence[Estimate]) -> Estimate:
    """The mean of the runs and its standard error. A run that never saw the event counts as 0.

    So few runs may agree by chance, so the standard error is at least what their own errors imply.
    """
    known = [value for value, _ in runs if value is not None]
    if len(known) < len(runs):
        return None, None
    if all(isinstance(value, UpperBound) for value in known):
        bound = UpperBound(fmean(known) / len(known))
        return bound, bound
    values = [float(seen(value)) for value in known]
    own = sqrt(fmean((error or 0) ** 2 for _, error in runs))
    return fmean(values), max(stdev(values), own) / sqrt(len(values))
