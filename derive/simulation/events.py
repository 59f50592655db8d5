"""The two event loops. They run as Python or compiled, with the same random numbers and results."""

from functools import cache
from math import inf
from typing import Any, NamedTuple

from derive.simulation import customers, sampling, tally, visits
from derive.simulation.customers import FROM_OUTSIDE, catch_up, forward, note_length, pop
from derive.simulation.records import (
    GAPS,
    NOBODY,
    NONE,
    SERVICES,
    STREAMS,
    Floats,
    Integers,
    Records,
    Run,
)
from derive.simulation.sampling import EXPONENTIAL, draw, uniform
from derive.simulation.tally import observe
from derive.simulation.visits import end_visit, poll, serve, switch

STEPS_IN_A_TURN = 2**21
"""Python gets its turn after this many, so that Ctrl-C works."""

MOST_STEPS_IN_A_RUN = 2 * 10**8
"""Of a transient, from its start to its last cycle."""


def advance(run: Run, until: int) -> None:
    """Go on until so many services are done in all, or for one turn."""
    server = run.server[0]
    if not server.started:
        start(run)
    for _ in range(STEPS_IN_A_TURN):
        if server.served >= until or server.full:
            break
        q = run.stages[server.stage].queue
        if not server.visiting:
            poll(run, q)
        server.visiting = serve(run, q)
        if not server.visiting:
            end_visit(run, q)
            switch(run, q)
    if server.served >= until:
        for q in range(len(run.queues)):
            catch_up(run, q)
            note_length(run, q, server.now)


def start(run: Run) -> None:
    """An empty system at time 0."""
    server = run.server[0]
    server.started, server.set_up_for = True, NONE
    server.now, server.stage, server.free, server.used = 0.0, 0, NOBODY, 0
    for q in range(len(run.queues)):
        queue, offset = run.queues[q], run.rules[q].offset
        queue.present, queue.waiting, queue.gate, queue.heap = 0, 0, 0, NOBODY
        queue.virtual_time = 0.0
        queue.next_arrival = offset if offset >= 0 else first_gap(run, q)


def first_gap(run: Run, q: int) -> float:
    """The time to the first arrival of a stream whose offset is random."""
    gaps, stream = run.rules[q].gaps, STREAMS * q + GAPS
    if gaps == NONE:
        return inf
    gap = draw(run.sampler, gaps, stream)
    if run.sampler.times[gaps].kind == EXPONENTIAL:
        return gap
    return gap * uniform(run.sampler.streams, stream)


class Course(NamedTuple):
    """What a transient adds to a Run. Cycle n has `rules[regimes[n]]` and `moves[regimes[n]]`.

    Each cycle has `width` series. The first is its length; queue q's length at its poll is
    `places[q]`, and its visit time the next. `visit_times` is room for those.
    """

    regimes: Integers
    rules: Records
    moves: Records
    initial: Integers
    places: Integers
    width: int
    visit_times: Floats


def repeat(run: Run, course: Course, runs: int) -> tuple[int, int]:
    """Run through all the cycles so many times, or for one turn.

    Gives the runs that were done and their steps. It stops short at a run that is too long.
    """
    steps = 0
    for done in range(runs):
        if steps >= STEPS_IN_A_TURN:
            return done, steps
        for cycle in range(len(course.regimes)):
            regime = course.regimes[cycle]
            if cycle == 0:
                restart(run, course)
            elif regime != course.regimes[cycle - 1]:
                change_regime(run, course, regime)
            steps = go_round(run, course, cycle * course.width, steps)
            if run.server[0].full or steps >= MOST_STEPS_IN_A_RUN:
                return done, steps
    return runs, steps


def restart(run: Run, course: Course) -> None:
    regime = course.regimes[0]
    for q in range(len(run.queues)):
        run.rules[q] = course.rules[regime, q]
    for move in range(len(run.moves)):
        run.moves[move] = course.moves[regime, move]
    start(run)
    for q in range(len(run.queues)):
        for _ in range(course.initial[q]):
            forward(run, q, 0.0, FROM_OUTSIDE)


def go_round(run: Run, course: Course, series: int, steps: int) -> int:
    """One cycle, until the server is back at its first stage. Gives the new count of steps."""
    server = run.server[0]
    began = server.now
    for q in range(len(run.queues)):
        run.queues[q].visits, run.queues[q].found, course.visit_times[q] = 0, 0, 0.0
    while steps < MOST_STEPS_IN_A_RUN and not server.full:
        q = run.stages[server.stage].queue
        steps += 1
        if not server.visiting:
            poll(run, q)
            if course.places[q] != NONE and run.queues[q].visits == 1:
                observe(run.tally, series + course.places[q], float(run.queues[q].found), 1.0, 0.0)
        server.visiting = serve(run, q)
        if not server.visiting:
            end_visit(run, q)
            course.visit_times[q] += server.spent
            switch(run, q)
            if server.stage == 0:
                break
    observe(run.tally, series, server.now - began, 1.0, server.now)
    for q in range(len(run.queues)):
        if course.places[q] != NONE:
            observe(
                run.tally, series + course.places[q] + 1, course.visit_times[q], 1.0, server.now
            )
    return steps


def change_regime(run: Run, course: Course, regime: int) -> None:
    """Other parameters from now on. A stream keeps its phase, and new services hold for all."""
    now, times = run.server[0].now, run.sampler.times
    for move in range(len(run.moves)):
        run.moves[move] = course.moves[regime, move]
    for q in range(len(run.queues)):
        catch_up(run, q)
        queue, old_gaps, old_service = run.queues[q], run.rules[q].gaps, run.rules[q].service
        run.rules[q] = course.rules[regime, q]
        rule = run.rules[q]
        if old_gaps == NONE or rule.gaps == NONE:
            queue.next_arrival = now + first_gap(run, q)
        elif rule.gaps != old_gaps:
            stretch = times[rule.gaps].scale / times[old_gaps].scale
            queue.next_arrival = now + (queue.next_arrival - now) * stretch
        if rule.service != old_service:
            redraw_services(run, q)


def redraw_services(run: Run, q: int) -> None:
    queue = run.queues[q]
    while queue.heap != NOBODY:  # back to the head of the line, as their keys may change
        c = queue.heap
        pop(queue, run.customers)
        run.customers[c].next = queue.head
        queue.head = c
        if not queue.waiting:
            queue.tail = c
        queue.waiting += 1
    c = queue.head
    for _ in range(queue.waiting):
        run.customers[c].work = draw(run.sampler, run.rules[q].service, STREAMS * q + SERVICES)
        c = run.customers[c].next


_INLINED = (
    *(sampling.uniform, sampling.skip, sampling.exponential, sampling.normal, sampling.gamma),
    *(sampling.draw_term, sampling.draw, sampling.add_powers, sampling.branch, observe),
    *(customers.take_in, customers.join, note_length, customers.depart, customers.leave_line),
    *(customers.push, pop, poll, visits.is_open, serve, visits.select, visits.enter_heap),
    *(visits.share, end_visit, switch, visits.skip_idle_time, go_round),
)
_APART = (
    *(sampling.draw_sum, tally.add_to_histogram, customers.meld, catch_up, forward),
    *(visits.close_global_gate, start, first_gap, restart, change_regime, redraw_services),
)


@cache
def machine_code(function: Any) -> Any:
    """`advance`, `repeat` or `tally.close_histograms`, compiled."""
    from derive.compiler import compiled

    name = {advance: "the simulator", repeat: "the simulator of transients"}.get(function)
    return compiled(function, *_INLINED, apart=_APART, name=name)
