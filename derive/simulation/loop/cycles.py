"""The start of a run and the cycles of a transient, inside the event loop.

A steady run is one cycle that never ends.
"""

from math import inf

from derive.simulation.loop.customers import FROM_OUTSIDE, join, pop, take_in
from derive.simulation.loop.records import GAPS, NOBODY, NONE, SERVICES, Records, RecordView, Run
from derive.simulation.loop.sampling import draw, draw_residual
from derive.simulation.loop.tally import observe


def begin_cycle(run: Run) -> None:
    server = run.server[0]
    cycle = server.cycle
    regime = run.regimes[cycle] if len(run.regimes) else 0
    if cycle == 0:
        start(run, regime)
    elif regime != run.regimes[cycle - 1]:
        change_regime(run, regime)
    if cycle == 0 or regime != run.regimes[cycle - 1]:
        for move in range(len(run.moves)):
            run.moves[move] = run.all_moves[regime, move]
    server.in_cycle, server.cycle_start = True, server.now


def end_cycle(run: Run) -> None:
    server = run.server[0]
    first = server.cycle * (len(run.series) // len(run.regimes))
    observe(run, first, server.now - server.cycle_start, 1.0)
    for q in range(len(run.queues)):
        queue, place = run.queues[q], run.rules[q].cycle_series
        if place != NONE:
            if queue.visits:
                observe(run, first + place, float(queue.first_found), 1.0)
            observe(run, first + place + 1, queue.visit_time, 1.0)
        queue.visits, queue.visit_time = 0, 0.0
    server.in_cycle = False
    server.cycle += 1
    if server.cycle == len(run.regimes):
        server.cycle = 0
        server.runs += 1


def start(run: Run, regime: int) -> None:
    """At time 0 the server is about to make its first poll, and has served no queue."""
    server = run.server[0]
    server.now, server.free, server.used, server.last_served = 0.0, NOBODY, 0, NONE
    for q in range(len(run.queues)):
        run.rules[q] = run.all_rules[regime, q]
        queue, rule = run.queues[q], run.rules[q]
        queue.present, queue.waiting, queue.gate = 0, 0, 0
        queue.heap, queue.virtual_time = NOBODY, 0.0
        start_stream(run, q, rule.offset)
        join(run, q, rule.initial, 0.0, 0.0, FROM_OUTSIDE)


def start_stream(run: Run, q: int, offset: float) -> None:
    """The first arrival comes `offset` from now, or if that is NONE, as in the steady state."""
    queue, rule, stream = run.queues[q], run.rules[q], run.streams[q, GAPS]
    now = run.server[0].now
    if rule.gaps == NONE:
        queue.next_arrival = inf
        return
    if offset == NONE:
        offset = draw_residual(run.times[rule.gaps], run.parameters, stream, now)
    queue.next_arrival = now + offset
    queue.next_gap = draw(run.times[rule.gaps], run.parameters, stream, now)


def change_regime(run: Run, regime: int) -> None:
    """Other parameters from now on. A stream keeps its phase, and new services hold for all."""
    now, times, parameters = run.server[0].now, run.times, run.parameters
    for q in range(len(run.queues)):
        take_in(run, q, including_now=True)
        queue, old_gaps, old_service = run.queues[q], run.rules[q].gaps, run.rules[q].service
        run.rules[q] = run.all_rules[regime, q]
        rule = run.rules[q]
        if old_gaps == NONE or rule.gaps == NONE:
            start_stream(run, q, float(NONE))
        elif rule.gaps != old_gaps:
            stretch = times[rule.gaps].scale / times[old_gaps].scale
            queue.next_arrival = now + (queue.next_arrival - now) * stretch
            queue.next_gap *= stretch
        if rule.service != old_service:
            empty_heap(queue, run.customers)
            c = queue.head
            for _ in range(queue.waiting):
                work = draw(times[rule.service], parameters, run.streams[q, SERVICES], now)
                run.customers[c].work = work
                c = run.customers[c].next


def empty_heap(queue: RecordView, customers: Records) -> None:
    """Put its customers back at the head of the line, as their keys are about to change."""
    while queue.heap != NOBODY:
        c = queue.heap
        pop(queue, customers)
        customers[c].next = queue.head
        queue.head = c
        if not queue.waiting:
            queue.tail = c
        queue.waiting += 1
