"""The mean waits of many polling tables at once, some fifty times as quickly as one by one.

A poll of queue q finds those who arrived in the interval I since its gate. The gate is the start of
its last visit if it is gated, and the end if it is exhaustive. With Poisson arrivals the visit V is

    V = a·I + noise of variance v·I,    a = ρ,          v = λ·b₂             (gated)
                                        a = ρ/(1 − ρ),  v = λ·b₂/(1 − ρ)³    (exhaustive)

So every interval is linear in the ages of the gates as the round starts and in the round's noises,
which are uncorrelated. Summing over the polls of q, the mean wait is

    (1 + ρ)·ΣE[I²]/(2·ΣE[I])    if gated,    ΣE[I²]/(2·ΣE[I]) + λ·b₂/(2·(1 − ρ))    if exhaustive.

A batch is one job of its whole work. For a system with other features this is only a guide: a setup
counts as part of the switchover before it, and limits, buffers and routes are ignored.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from derive.model.distributions import Distribution
from derive.model.features import Feature
from derive.model.rules import Rule
from derive.model.system import System
from derive.model.traffic import Floats, Traffic
from derive.numeric.lyapunov import sum_of_powers

Rules = tuple[Rule, ...]
"""By queue."""

EXACT_WITH = frozenset(
    {
        Feature.TABLE,
        Feature.BATCHES,
        Feature.LCFS,
        Feature.ROS,
        Feature.MOMENTS_ONLY,
        Feature.IRRATIONAL_MOMENTS,
    }
)
NUMBERS_AT_ONCE = 10**6
"""Of one array, however many tables are asked for."""

GUIDE_LOAD = 0.9
"""A load of 1 or more, which buffers allow, is scaled down to this."""


class Intervals:
    """Arrays are by queue. Times are in units of `scale`, so that no square leaves the range."""

    def __init__(self, system: System) -> None:
        traffic, queues = Traffic.of(system), system.queues
        self.scale = traffic.leg or max(float(queue.service.mean) for queue in queues) or 1.0
        self.rates = traffic.joins * self.scale
        if traffic.load >= 1:
            self.rates *= GUIDE_LOAD / traffic.load
        b, b2 = np.array([self._moments(queue.service) for queue in queues]).T
        sizes = [queue.batch.moments(2) if queue.batch else (1, 1) for queue in queues]
        size, size_squared = np.array(sizes, float).T
        self.ahead = b * (size_squared / size - 1) / 2
        """The work ahead of a customer in its own batch."""
        self.loads = self.rates * b
        self.work_variance = self.rates * (b2 + 2 * b * self.ahead)
        """Of the work that arrives in a unit of time: λ·b₂."""
        self.r, self.r_variance = self._switchovers(system)
        """By the queue that is left, and the next."""

    def frequencies(self, rules: Rules, costs: Floats) -> Floats:
        """The square-root rule: √(c·λ·(1 ∓ ρ)/r), minus if exhaustive and plus if gated."""
        signs = np.where(_exhaustive(rules), -1, 1)
        detours = np.maximum(self.r.mean(axis=0) + self.r.mean(axis=1) - self.r.mean(), 1e-6)
        return np.sqrt(costs * self.rates * (1 + signs * self.loads) / detours)

    def waits(self, designs: Sequence[tuple[bytes, Rules]]) -> Floats:
        """By design and queue. A design is a table, with a byte for each entry, and the rules.

        An empty table stands for a server in random order, and gets infinity.
        """
        size, waits = len(self.loads), np.full((len(designs), len(self.loads)), np.inf)
        tables = [table for table, _ in designs]
        kinds = {rules: _exhaustive(rules) for rules in {rules for _, rules in designs}}
        by_length = sorted(range(len(tables)), key=lambda k: len(tables[k]))
        for length, run in groupby(by_length, key=lambda k: len(tables[k])):
            if not length:
                continue
            numbers, most = list(run), NUMBERS_AT_ONCE // (length * (size + 2 * length)) + 1
            for chunk in (numbers[k : k + most] for k in range(0, len(numbers), most)):
                joined = np.frombuffer(b"".join(tables[k] for k in chunk), np.uint8)
                exhaustive = np.array([kinds[designs[k][1]] for k in chunk])
                waits[chunk] = self._waits(joined.reshape(-1, length).astype(int), exhaustive)
        return waits * self.scale

    def _waits(self, tables: np.ndarray, exhaustive: np.ndarray) -> Floats:
        """For D designs with N queues and M stages: `tables` is (D, M), and `exhaustive` (D, N)."""
        (count, length), size = tables.shape, len(self.loads)
        each, nexts = np.arange(count), np.roll(tables, -1, axis=1)
        stretch = np.where(exhaustive, 1 / (1 - self.loads), 1)
        a = np.take_along_axis(self.loads * stretch, tables, axis=1)
        v = np.take_along_axis(self.work_variance * stretch**3, tables, axis=1)
        empties = np.take_along_axis(exhaustive, tables, axis=1)

        # A time is a row of weights on the N ages, the M visits' noises and the M switchovers.
        clock = np.zeros((count, size + 2 * length))
        gates = np.tile(-np.eye(size, size + 2 * length), (count, 1, 1))
        intervals = np.empty((count, length, size + 2 * length))
        for stage, queue in enumerate(tables.T):
            intervals[:, stage] = interval = clock - gates[each, queue]
            visit = a[:, stage, None] * interval
            visit[:, size + stage] = 1
            gates[each, queue] = clock + empties[:, stage, None] * visit
            clock += visit
            clock[:, size + length + stage] = 1
        ages = clock[:, None] - gates  # those that the next round starts with
        carried, fresh = ages[..., :size], ages[..., size:]

        # Means: x = carried·x + (the switchovers' part of fresh)·r.
        r = self.r[tables, nexts][..., None]
        mean_ages = np.linalg.solve(np.eye(size) - carried, fresh[..., length:] @ r)
        means = (intervals[..., :size] @ mean_ages + intervals[..., -length:] @ r)[..., 0]

        # Covariances: Σ = carried·Σ·carriedᵀ + fresh·diag(noises)·freshᵀ.
        noises = np.concatenate([v * means, self.r_variance[tables, nexts]], axis=1)
        covariances = sum_of_powers(carried, (fresh * noises[:, None]) @ fresh.mT)
        on_ages = intervals[..., :size]
        variances = ((on_ages @ covariances) * on_ages).sum(axis=2)
        variances += (intervals[..., size:] ** 2 @ noises[..., None])[..., 0]

        cells = (each[:, None] * size + tables).ravel()  # of each stage, in a (D, N) array
        squares = np.bincount(cells, (variances + means**2).ravel())
        residuals = (squares / (2 * np.bincount(cells, means.ravel()))).reshape(count, size)
        emptying = residuals + (self.work_variance / 2) / (1 - self.loads)
        return np.where(exhaustive, emptying, residuals * (1 + self.loads)) + self.ahead

    def _moments(self, time: Distribution | None) -> tuple[float, float]:
        """A second moment that is unknown or infinite is taken as an exponential's."""
        if time is None:
            return 0.0, 0.0
        mean, square, *_ = *map(float, time.moments(2)), np.inf
        mean, square = mean / self.scale, square / self.scale / self.scale
        return mean, square if np.isfinite(square) else 2 * mean * mean

    def _switchovers(self, system: System) -> tuple[Floats, Floats]:
        size, stages = len(system.queues), system.server.stages
        times: dict[tuple[int, int], Distribution] = {}
        if system.switchovers:
            pairs = ((i, j) for i in range(size) for j in range(size))
            times = {pair: system.switchovers.between(*pair) for pair in pairs}
        else:
            times = {
                (stages[m.source], stages[m.target]): m.switchover for m in system.server.moves
            }
        known = {time: self._moments(time) for time in set(times.values())}
        moments = np.zeros((size, size, 2))
        for pair, time in times.items():
            moments[pair] = known[time]
        setups = np.array([self._moments(queue.setup) for queue in system.queues])
        parts = moments, (1 - np.eye(size))[..., None] * setups
        mean = parts[0][..., 0] + parts[1][..., 0]
        variance = sum(part[..., 1] - part[..., 0] ** 2 for part in parts)
        # A round of no length is the limit of ever shorter ones.
        return np.maximum(mean, 1e-14), np.maximum(variance, 0)


def _exhaustive(rules: Rules) -> list[bool]:
    return [rule.discipline.serves_new_arrivals for rule in rules]
