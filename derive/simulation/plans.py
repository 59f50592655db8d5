"""The shape of a run: its independent replications, and the batches in each.

It follows from the model and the run's size, never from the workers. So the figures depend on the
seed alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, isqrt, log2

from derive.simulation.pace import Pace

FEWEST_BATCHES = 40
"""A run has at least this many batches, since their spread gives its standard errors."""

WARM_UP, WARM_UPS_IN_A_REPLICATION = 20, 10
"""A warm-up lasts so many relaxation times, so that the empty start is forgotten. A replication
should last so many warm-ups, so that little of the run is dropped."""

LONGEST_PER_WARM_UP, MOST_PERIODIC_WARM_UP = 100, 4
"""A replication lasts at most so many warm-ups, since a longer warm-up then costs next to nothing.
With periodic streams a warm-up lasts at most so many replications, which bounds its cost."""

FEW_REPLICATIONS = (1, 2, 4, 8, 20)
"""The replications that a short run may have. Each count divides FEWEST_BATCHES."""

SHORTEST_REPLICATION, LONGEST_REPLICATION = 100_000, 4_000_000
"""The services in a replication: enough to be worth a task, and few enough to share out evenly."""

SHORTEST_PERIODIC, PERIODIC_PER_ROOT = 2000, 4
"""Each replication sees one set of offsets, so periodic streams need many short ones. These bound
their services, and their number over the square root of the run's size. Both are tuned by trial."""


@dataclass(frozen=True)
class RunPlan:
    """`size` is the total number of services that are measured, or of runs in a transient.

    Each replication drops `warm_up` services, and is then cut into `batches` batches.
    """

    size: int
    replications: int
    batches: int
    warm_up: int = 0

    @staticmethod
    def steady(customers: int, pace: Pace) -> "RunPlan":
        """Split a run into replications that are each much longer than their warm-up."""
        warm_up = 2 ** ceil(log2(WARM_UP * pace.relaxation))  # rounded, so like models share it
        shortest = WARM_UPS_IN_A_REPLICATION * warm_up
        if pace.is_periodic:
            count = customers // max(shortest, SHORTEST_PERIODIC)
            count = max(min(count, PERIODIC_PER_ROOT * isqrt(customers)), FEWEST_BATCHES)
            warm_up = min(warm_up, MOST_PERIODIC_WARM_UP * ceil(customers / count))
            return RunPlan(customers, count, 1, warm_up)
        count = customers // max(shortest, SHORTEST_REPLICATION)
        if count >= FEWEST_BATCHES:
            count = max(customers // max(shortest, LONGEST_REPLICATION), FEWEST_BATCHES)
        else:
            count = max(n for n in FEW_REPLICATIONS if n <= max(count, 1))
        length = customers // count
        warm_up = min(max(warm_up, length // LONGEST_PER_WARM_UP), length)
        return RunPlan(customers, count, ceil(FEWEST_BATCHES / count), warm_up)

    @staticmethod
    def repeating(run: Mapping[str, int]) -> "RunPlan":
        size = run["runs"] if "runs" in run else run["customers"]
        return RunPlan(size, run["replications"], run["batches"], run.get("warm_up", 0))

    @property
    def length(self) -> int:
        """The size of one replication, without its warm-up."""
        return self.size // self.replications

    @property
    def batch(self) -> float:
        return self.length / self.batches

    @property
    def work(self) -> int:
        return self.size + self.replications * self.warm_up

    def batch_sizes(self, replication: int) -> list[int]:
        count, first = self.replications * self.batches, replication * self.batches
        ends = [self.size * batch // count for batch in range(first, first + self.batches + 1)]
        return [end - start for start, end in pairwise(ends)]

    def even(self) -> "RunPlan":
        """This plan, rounded up to batches of one size so that replications can be added."""
        count = self.replications * self.batches
        return replace(self, size=ceil(self.size / count) * count)

    def with_replications(self, count: int) -> "RunPlan":
        """Extend or cut an even plan. The replications that both plans have are the same."""
        return replace(self, size=self.length * count, replications=count)
