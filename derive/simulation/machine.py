"""A Run and its Tally, driven from Python: compiled, or as plain Python for a short run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from derive.model.traffic import Floats
from derive.simulation.estimates.statistics import Ratio
from derive.simulation.layout import Layout
from derive.simulation.loop import customers, cycles, events, sampling, streams, tally, visits
from derive.simulation.loop.records import UNLIMITED, Integers, Records, Run, Tally

_INLINED = (
    *(streams.mix, streams.fraction, streams.uniform, streams.skip, streams.exponential),
    *(streams.normal, streams.gamma, sampling.draw_term, sampling.draw, sampling.branch),
    *(sampling.draw_residual, sampling.later),
    *(customers.take_in, customers.join, customers.note_length, customers.depart),
    *(customers.leave_line, customers.push, customers.pop, tally.observe),
    *(visits.poll, visits.close_global_gate, visits.is_open, visits.serve, visits.select),
    *(visits.enter_heap, visits.select_ps, visits.end_visit, visits.switch, visits.skip_idle_time),
    *(cycles.begin_cycle, cycles.end_cycle, cycles.start, cycles.start_stream),
    *(cycles.change_regime, cycles.empty_heap, events.must_pause),
)
_APART = (streams.exponential_at_edge, sampling.draw_sum, customers.meld)
"""A call copies seven words for each array that it passes, so only these, with few, stay calls."""


@cache
def _advance() -> Callable[[Run, int, int], int]:
    from derive.compiler import compiled

    return compiled(events.advance, *_INLINED, apart=_APART, name="the simulator")


@cache
def _add_details() -> Callable[[Tally, Records, bool], None]:
    from derive.compiler import compiled

    return compiled(tally.add_details, tally.add_to_histogram, tally.close_histogram)


@dataclass(frozen=True)
class Machine:
    run: Run
    tally: Tally
    is_compiled: bool

    @staticmethod
    def prepare(layout: Layout) -> None:
        """Compile, or load the machine code."""
        with np.errstate(all="ignore"):
            machine = Machine(*layout.arrays(0, 1, 1), is_compiled=True)
            machine.turn(0)
            machine.close_batch()

    def turn(self, services: int = UNLIMITED, runs: int = UNLIMITED) -> int:
        """Run `events.advance` for one turn, and return its steps."""
        advance = _advance() if self.is_compiled else events.advance
        steps = advance(self.run, services, runs)
        if self.run.server[0].observed >= events.OBSERVATIONS_IN_A_TURN:
            self._add_details(ends_batch=False)
        return steps

    def close_batch(self) -> dict[str, Ratio]:
        """Take out what was observed since the last batch."""
        self._add_details(ends_batch=True)
        series, details = self.run.series, self.tally
        weights, factors = series["weight"][:, None], series["factor"]
        powers = np.column_stack(
            [series["total"] * factors, series["squares"] * factors**2, details.powers]
        )
        ratios = {"moments": Ratio.of(powers, weights)}
        if details.beyond.size:
            ratios["tail"] = Ratio.of(details.beyond, weights)
        if details.lengths.size:
            ratios["lengths"] = Ratio.of(details.lengths, details.lengths.sum(1, keepdims=True))
        for name in ("weight", "total", "squares"):
            series[name] = 0
        for sums in (details.powers, details.beyond, details.lengths):
            sums[...] = 0
        return ratios

    def forget(self) -> None:
        """Drop all that was observed and drawn so far."""
        self.close_batch()
        self.tally.bins[: self.tally.pages[-1, 0] + 1].view(float)[...] = 0
        self.run.parameters[self._drawn_places()] = 0

    def drawn(self) -> Floats:
        """The sums of the powers of the draws, with a row for each time that keeps them."""
        return self.run.parameters[self._drawn_places()]

    def _drawn_places(self) -> Integers:
        times = self.run.times
        widths = times["first"] - times["drawn"]
        return times["drawn"][widths > 0, None] + np.arange(widths.max())

    def _add_details(self, ends_batch: bool) -> None:
        if self.run.series["has_details"].any():
            server = self.run.server[0]
            add = _add_details() if self.is_compiled else tally.add_details
            add(self.tally, self.run.observations[: server.observed], ends_batch)
            server.observed = 0
