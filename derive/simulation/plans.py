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
"""The fewest in a run."""

WARM_UP = 20
"""In units of the system's memory."""

SHORTEST_REPLICATION, LONGEST_REPLICATION = 100_000, 4_000_000
"""The services in a replication: enough to be worth a task, and few enough to share out evenly."""

SHORTEST_PERIODIC = 2000


@dataclass(frozen=True)
class RunPlan:
    """`size` is the services that are measured in all, or the runs of a transient.

    Each replication has a warm-up and so many batches.
    """

    size: int
    replications: int
    batches: int
    warm_up: int = 0

    @staticmethod
    def steady(customers: int, pace: Pace) -> "RunPlan":
        """As many replications as can each be ten times as long as its warm-up."""
        warm_up = 2 ** ceil(log2(WARM_UP * pace.memory))  # rounded, so that like models share it
        if pace.is_periodic:
            count = min(customers // max(10 * warm_up, SHORTEST_PERIODIC), 4 * isqrt(customers))
            count = max(count, FEWEST_BATCHES)
            return RunPlan(customers, count, 1, min(warm_up, 4 * ceil(customers / count)))
        count = customers // max(10 * warm_up, SHORTEST_REPLICATION)
        if count >= FEWEST_BATCHES:
            count = max(customers // max(10 * warm_up, LONGEST_REPLICATION), FEWEST_BATCHES)
        else:
            count = max(n for n in (1, 2, 4, 8, 20) if n <= max(count, 1))
        length = customers // count
        warm_up = min(max(warm_up, length // 100), length)
        return RunPlan(customers, count, ceil(FEWEST_BATCHES / count), warm_up)

    @staticmethod
    def repeating(run: Mapping[str, int]) -> "RunPlan":
        size = run["runs"] if "runs" in run else run["customers"]
        return RunPlan(size, run["replications"], run["batches"], run.get("warm_up", 0))

    @property
    def length(self) -> int:
        """Of a replication, without its warm-up."""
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
        """With batches of one size, so that more replications can be added."""
        count = self.replications * self.batches
        return replace(self, size=ceil(self.size / count) * count)

    def with_replications(self, count: int) -> "RunPlan":
        """Of an even plan. The replications that both have are the same."""
        return replace(self, size=self.length * count, replications=count)
