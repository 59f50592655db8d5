"""One replication of the steady state: a warm-up, and then batches."""

from dataclasses import dataclass

import numpy as np

from derive.simulation import events
from derive.simulation.layout import Layout
from derive.simulation.percentiles import Histograms
from derive.simulation.plans import Plan
from derive.simulation.records import NONE, SOJOURN, Floats, Integers, Run, Tally
from derive.simulation.replications import Pulse
from derive.simulation.statistics import Ratio, Totals
from derive.simulation.tally import close_histograms

COUNTERS = ("present", "offered", "lost", "visits", "found", "left_behind", "cleared")


@dataclass(frozen=True)
class SteadyJob:
    """`classes` numbers each queue's class of like ones, and `reported` lists those observed."""

    layout: Layout
    classes: Integers
    reported: Integers
    is_compiled: bool

    def prepare(self) -> None:
        if self.is_compiled:
            run = self.layout.run(0, 1, 1)
            with np.errstate(all="ignore"):
                events.machine_code(events.advance)(run, 0)
            close_batch(run.tally, True)

    def perform(self, run: Run, plan: Plan, replication: int, pulse: Pulse) -> Totals:
        advance = events.machine_code(events.advance) if self.is_compiled else events.advance
        server = run.server[0]

        def serve(count: int) -> None:
            until = int(server.served) + count
            while server.served < until and not server.full:
                before = server.served
                advance(run, until)
                pulse.beat(int(server.served - before))

        serve(plan.warm_up)
        for sums in (run.tally.powers, run.tally.beyond, run.tally.lengths, run.sampler.drawn):
            sums[...] = 0
        run.tally.bins[: run.tally.pages[-1, 0] + 1] = 0
        totals, before = Totals(), self._counters(run)
        for size in plan.batch_sizes(replication):
            serve(size)
            after = self._counters(run)
            totals += self._batch(run, {name: after[name] - before[name] for name in after})
            before = after
        totals.sums["drawn"] = run.sampler.drawn
        return Totals(totals.ratios, totals.sums, Histograms.of(run.tally))

    def _counters(self, run: Run) -> dict[str, Floats]:
        """The running totals of the server, and those of the queues by class."""
        server = run.server[0]
        counters: dict[str, Floats] = {
            name: np.bincount(self.classes, run.queues[name]).astype(float) for name in COUNTERS
        }
        return counters | {
            "time": server.epoch + server.now,
            "network_time": server.network_time,
            "exits": server.exits,
            "idle_periods": server.idle_periods,
        }

    def _batch(self, run: Run, change: dict[str, Floats]) -> Totals:
        sojourns = run.tally.powers[self.layout.rules["series"][self.reported] + SOJOURN, 1]
        ratios = {
            "present": Ratio.of(sojourns, change["time"]),  # by Little's law
            "network": Ratio.of(change["network_time"], change["exits"]),
            "loss": Ratio.of(change["lost"], change["offered"]),
            "drift": Ratio.of(change["present"], 1),
        }
        change["stuck"] = 1.0 * ((change["left_behind"] > 0) & (change["cleared"] == 0))
        return Totals(ratios | close_batch(run.tally, self.is_compiled), change)


def close_batch(tally: Tally, is_compiled: bool) -> dict[str, Ratio]:
    """Take a batch's observations out of the tally."""
    weights = tally.powers[:, :1]
    ratios = {"moments": Ratio.of(tally.powers[:, 1:], weights)}
    if tally.beyond.size:
        ratios["tail"] = Ratio.of(tally.beyond, weights)
    if tally.lengths.size:
        ratios["lengths"] = Ratio.of(tally.lengths, tally.lengths.sum(axis=1, keepdims=True))
    if len(tally.pages) > 1:
        close = events.machine_code(close_histograms) if is_compiled else close_histograms
        close(tally.pages, tally.bins, weights[tally.series["histogram"] != NONE, 0])
    for sums in (tally.powers, tally.beyond, tally.lengths):
        sums[...] = 0
    return ratios
