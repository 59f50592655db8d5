"""What a run's backlogs say: whether a queue is unstable, and what the relaxation time is."""

import numpy as np

from derive.errors import Unstable
from derive.model.queue import Queue
from derive.model.system import System
from derive.model.traffic import Floats
from derive.simulation.estimates.statistics import Totals
from derive.simulation.loop.records import Integers, Mask
from derive.simulation.pace import Pace, dispersion, scv
from derive.simulation.plans import FEWEST_BATCHES, RunPlan

SURE_GROWTH, LEAST_GROWTH = 5, 20
"""A queue grows beyond chance if it gains, in one replication, so many standard deviations of what
it would gain with no drift, and also so many customers."""

NEVER_CLEARED, OFTEN_STUCK = 0.95, 0.4
"""A queue can be unstable if a bound cuts short the first share of its visits, and is in doubt if
no visit clears it in the second share of the batches. Both are tuned by trial."""


class Backlogs:
    """The backlogs of each set of queues that are alike. `firsts` holds the first queue of each."""

    def __init__(
        self, system: System, pace: Pace, firsts: Integers, plan: RunPlan, totals: Totals
    ) -> None:
        self.queues = [system.queues[first] for first in firsts]
        self.doubtful = pace.doubtful[firsts]
        self.plan, self.totals, self.sums = plan, totals, totals.sums
        self.visits = np.maximum(self.sums["visits"], 1)

    def require_stable(self) -> None:
        """A queue is unstable if it grows beyond chance, and its visits hardly ever clear it."""
        drift = self.totals.ratios["drift"]
        growth = drift.value * self.plan.batches
        chance = drift.error * self.plan.batches * np.sqrt(self.plan.replications)
        is_bounded = self.sums["left_behind"] > 0
        is_cleared = is_bounded & (self.sums["cut_short"] < NEVER_CLEARED * self.visits)
        is_growing = growth > np.maximum(SURE_GROWTH * chance, LEAST_GROWTH)
        shares = self.sums["present"] / np.maximum(self.sums["offered"], 1)
        unstable = self.doubtful & is_growing & ~is_cleared
        if unstable.any():
            worst = int(np.argmax(np.where(unstable, shares, -np.inf)))
            raise unstable_queue(
                self.queues[worst],
                f"it grew throughout the run, by {100 * shares[worst]:.2g}% of its arrivals",
            )

    def undecided(self, sizes: Integers) -> Mask:
        """The classes that may be unstable, for all that this run can tell.

        Among them is any that the server never came to, as when a full buffer holds it for good.
        """
        is_stuck = self.sums["stuck"] > OFTEN_STUCK * self.totals.batches
        is_slow = self._own_relaxations(sizes) > self.plan.length / FEWEST_BATCHES
        is_starved = (self.sums["visits"] == 0) & (self.sums["present"] > LEAST_GROWTH * sizes)
        return (self.doubtful & (is_stuck | is_slow)) | is_starved

    def relaxation(self, sizes: Integers) -> float:
        """The relaxation time in services. It is at least a cycle of the queue polled least."""
        cycles = self.plan.size * sizes / self.visits
        return float(max(self._own_relaxations(sizes).max(), cycles.max()))

    def _own_relaxations(self, sizes: Integers) -> Floats:
        """The relaxation time of each queue's own backlog, in services of the whole system.

        A reflected random walk with mean N and variance σ² per step relaxes in 4N²/σ² steps.
        N is what a visit leaves behind; in a buffer that is mostly full, it is the free room.
        """
        buffers = np.array([queue.buffer or np.inf for queue in self.queues])
        room = buffers - self.sums["found"] / self.visits
        depths = np.minimum(self.sums["left_behind"] / self.visits, room)
        variances = [dispersion(queue) + min(scv(queue.service), 1) for queue in self.queues]
        shares = np.maximum(self.sums["offered"], 1) / self.sums["offered"].sum() / sizes
        return np.nan_to_num(4 * depths**2 / variances / shares)


def unstable_queue(queue: Queue, evidence: str) -> Unstable:
    return Unstable(f"queue {queue.name!r} is unstable under {queue.rule}: {evidence}")
