"""Whether a run is long enough, in relaxation times, for its errors to be believed."""

from math import sqrt

from derive.model.effort import MOST_CUSTOMERS
from derive.model.question import Question
from derive.model.system import System
from derive.results.notes import Notes, caution
from derive.simulation.pace import NEARLY_PERIODIC, Pace, scv
from derive.simulation.plans import FEWEST_BATCHES, RunPlan

RELAXATIONS_IN_A_BATCH, LEAST_WARM_UP = 10, 5
"""The fewest relaxation times, in a batch and in a warm-up, that need no warning."""

EXCURSIONS = 15
"""A percentile needs no warning if the run spends this many relaxation times beyond it."""

BATCH_COVARIANCE, EDGEWORTH_SHIFT = 3.5, 109
"""These follow from reflected Brownian motion, as `widening` explains."""

MIXED_OFFSET = 0.1
"""A stream counts as having forgotten its offset once that has this variance, in squared gaps."""

DRIFTS = caution(
    "its gaps vary, so the stream drifts from its offset, and the figures hold only for a run of "
    "this length; leave out offset for the steady state."
)


def trusted_sizes(pace: Pace, question: Question) -> tuple[float, float]:
    """The services that a run needs to have no warning about its load, or about a percentile."""
    beyond = 1 - max(question.percentiles.values(), default=0) / 100
    for_load = FEWEST_BATCHES * RELAXATIONS_IN_A_BATCH * pace.relaxation
    return for_load, EXCURSIONS * pace.relaxation / beyond


def widening(pace: Pace, plan: RunPlan) -> float:
    """The factor on an error that keeps 95% of the estimates within two errors.

    In heavy traffic the work is a reflected Brownian motion. Take its relaxation time as the unit.
    The covariance of neighbouring batches of length b adds the share 3.5/b to the variance.
    An error that comes from n batches is itself uncertain: Student's t has the variance
    (n − 1)/(n − 3). And a run that comes out low also has a small error. Over a time T its mean
    has the squared skewness γ² = 112.5/T and the excess kurtosis κ = 264/T, so by Edgeworth's
    expansion the t statistic's bounds at ±2 move out by the share 7γ²/6 − κ/12 = 109/T.
    Where batches are too short for all that to hold, there is a warning instead.
    """
    neighbours = 1 - 1 / plan.batches
    per_batch = min(pace.relaxation / plan.batch, 1 / RELAXATIONS_IN_A_BATCH)
    added = neighbours * BATCH_COVARIANCE * per_batch
    batches = max(plan.replications * plan.batches, FEWEST_BATCHES)
    variance = (1 + added) * (batches - 1) / (batches - 3)
    relaxations = max(plan.size / pace.relaxation, FEWEST_BATCHES * RELAXATIONS_IN_A_BATCH)
    factor = sqrt(variance) * (1 + EDGEWORTH_SHIFT / relaxations)
    return round(factor, 3)  # so that models which behave alike have equal errors


def warn_if_short(pace: Pace, question: Question, plan: RunPlan, notes: Notes) -> None:
    for_load, for_percentile = trusted_sizes(pace, question)
    if plan.size < for_load or plan.warm_up < LEAST_WARM_UP * pace.relaxation:
        subject = "this load, so its"
    elif plan.size < for_percentile:
        subject = "so high a percentile, whose"
    else:
        return
    text = f"the run is short for {subject} standard errors may be too small"
    wanted = max(for_load, for_percentile)
    if plan.size < wanted <= MOST_CUSTOMERS:
        rounded = float(f"{1.1 * wanted:.2g}")
        text += f"; it would need {rounded:,.0f} customers"
    notes.add(caution(f"{text}."))


def warn_of_offsets(system: System, pace: Pace, plan: RunPlan, notes: Notes) -> None:
    """After n gaps, a stream's offset has the variance n·scv, in squared gaps."""
    for queue in system.queues:
        if queue.offset is not None and 0 < scv(queue.interarrival) < NEARLY_PERIODIC:
            gaps_in_warm_up = plan.warm_up * float(queue.arrival_rate) / pace.rate
            if gaps_in_warm_up * scv(queue.interarrival) < MIXED_OFFSET:
                notes.add(DRIFTS, queue.name)
