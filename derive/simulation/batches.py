"""One replication of the steady state: a warm-up, and then batches."""

from dataclasses import dataclass

import numpy as np

from derive.model.traffic import Floats
from derive.simulation.estimates.percentiles import Histograms
from derive.simulation.estimates.statistics import Ratio, Totals
from derive.simulation.layout import Layout
from derive.simulation.loop.records import SOJOURN, Integers, Run
from derive.simulation.machine import Machine
from derive.simulation.plans import RunPlan
from derive.simulation.replications import Pulse

COUNTERS = ("present", "offered", "lost", "visits", "found", "left_behind", "cut_short")


@dataclass(frozen=True)
class SteadyJob:
    """Queues that are alike share a number in `classes`. `reported` has one of each observed."""

    layout: Layout
    classes: Integers
    reported: Integers
    is_compiled: bool

    def perform(self, machine: Machine, plan: RunPlan, replication: int, pulse: Pulse) -> Totals:
        server = machine.run.server[0]

        def serve(count: int) -> None:
            until = int(server.served) + count
            while server.served < until and not server.full:
                before = server.served
                machine.turn(until)
                pulse.beat(int(server.served - before))

        serve(plan.warm_up)
        machine.forget()
        totals, before = Totals(), self._counters(machine.run)
        for size in plan.batch_sizes(replication):
            serve(size)
            after = self._counters(machine.run)
            totals += self._batch(machine, {name: after[name] - before[name] for name in after})
            before = after
        sums = totals.sums | {"drawn": machine.drawn(), "clock": np.array(server.now)}
        return Totals(totals.ratios, sums, Histograms.of(machine.tally))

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

    def _batch(self, machine: Machine, change: dict[str, Floats]) -> Totals:
        sojourns = machine.run.series["total"][machine.run.rules["series"][self.reported] + SOJOURN]
        ratios = {
            "present": Ratio.of(sojourns, change["time"]),  # by Little's law
            "network": Ratio.of(change["network_time"], change["exits"]),
            "loss": Ratio.of(change["lost"], change["offered"]),
            "drift": Ratio.of(change["present"], 1),
        }
        is_stuck = change["cut_short"] >= np.maximum(change["visits"] - 1, 1)
        change["stuck"] = is_stuck.astype(float)
        return Totals(ratios | machine.close_batch(), change)
