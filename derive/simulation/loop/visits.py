"""What the server does, inside the event loop: it polls, serves and switches."""

from math import inf

import numpy as np

from derive.simulation.loop.customers import depart, leave_line, pop, push, take_in
from derive.simulation.loop.records import (
    AT_POLL,
    CYCLE,
    DECREMENTING,
    EXHAUSTIVE,
    FCFS,
    FIXED,
    GLOBALLY_GATED,
    LCFS,
    MOVES,
    NOBODY,
    PICKS,
    PS,
    ROS,
    SETUPS,
    SJF,
    SWITCHOVERS,
    Records,
    RecordView,
    Run,
    signed,
)
from derive.simulation.loop.sampling import branch, draw, later
from derive.simulation.loop.streams import exponential
from derive.simulation.loop.tally import observe

NEXT_ARRIVAL = -1
"""In place of a customer: nobody's service ends before the next arrival at this queue."""


def poll(run: Run, q: int) -> bool:
    """Look at a queue, set up for it, and start the visit. False if there is none to make."""
    server, queue, rule = run.server[0], run.queues[q], run.rules[q]
    if run.has_global_gate and server.stage == 0:
        close_global_gate(run)
    take_in(run, q, including_now=True)
    if run.observes_polls and rule.series >= 0:
        observe(run, rule.series + AT_POLL, float(queue.present), 1.0)
        if queue.visits:
            observe(run, rule.series + CYCLE, server.now - queue.polled, 1.0)
    if not queue.visits:
        queue.first_found = queue.present
    queue.polled = server.now
    queue.visits += 1
    server.empty_polls += 1
    if not queue.present and rule.discipline != FIXED:
        return False
    queue.found += queue.present

    if rule.setup >= 0 and queue.present and server.last_served != q:
        setup = draw(run.times[rule.setup], run.parameters, run.streams[q, SETUPS], server.now)
        server.now = later(server.now, setup)
        take_in(run, q, including_now=True)

    if rule.discipline != GLOBALLY_GATED:
        queue.gate = queue.waiting
    server.keep = max(queue.present - 1, 0) if rule.discipline == DECREMENTING else 0
    server.quota = rule.limit
    server.visit_start, server.spent, server.committed = server.now, 0.0, 0.0
    return True


def close_global_gate(run: Run) -> None:
    for q in range(len(run.queues)):
        if run.rules[q].discipline == GLOBALLY_GATED:
            take_in(run, q, including_now=True)
            run.queues[q].gate = run.queues[q].waiting


def is_open(rule: RecordView) -> bool:
    """Whether those who arrive during a visit may be served in it."""
    return rule.discipline in (EXHAUSTIVE, FIXED, DECREMENTING)


def serve(run: Run, q: int) -> bool:
    """Go on to the visit's next event. False if the visit is over."""
    server, queue, rule = run.server[0], run.queues[q], run.rules[q]
    keeps_count = run.observes_lengths or not rule.is_plain
    if is_open(rule):
        if keeps_count or not queue.waiting:
            take_in(run, q, including_now=True)
        queue.gate = queue.waiting

    if rule.scheduling == PS:
        c, duration = select_ps(server, queue, rule, run.customers)
    else:
        c, duration = select(run, q)
    if c == NOBODY:
        end = server.visit_start + rule.fixed_length
        if not (rule.discipline == FIXED and queue.present == 0 and queue.next_arrival < end):
            return False
        c = NEXT_ARRIVAL
        server.committed = queue.next_arrival - server.visit_start
    if c == NEXT_ARRIVAL:
        server.now = queue.next_arrival
        server.spent = server.now - server.visit_start
        return True

    customer = run.customers[c]
    wait = max((server.now - customer.joined) + (duration - customer.work), 0.0)
    server.now = later(server.now, duration)
    server.spent += duration
    server.last_served, server.empty_polls = q, 0
    if keeps_count:  # one who comes just as this customer leaves gets its place
        take_in(run, q, including_now=False)
    depart(run, q, c, wait)
    return True


def select(run: Run, q: int) -> tuple[int, float]:
    """The customer whom the visit serves next, if any, and the time that it takes."""
    server, queue, rule, customers = run.server[0], run.queues[q], run.rules[q], run.customers
    if queue.present <= server.keep or server.quota == 0 or server.spent >= rule.time_limit:
        return NOBODY, 0.0
    if rule.scheduling == FCFS:
        c = queue.head if queue.gate else NOBODY
    else:
        while queue.gate:
            enter_heap(run, q, leave_line(queue, customers))
        c = queue.heap
    if c == NOBODY:
        return NOBODY, 0.0
    if server.spent + customers[c].work > rule.window:
        if rule.scheduling == ROS:  # the next visit picks afresh
            pop(queue, customers)
            enter_heap(run, q, c)
        return NOBODY, 0.0
    if rule.scheduling == FCFS:
        leave_line(queue, customers)
    else:
        pop(queue, customers)
    server.quota -= 1
    return c, customers[c].work


def enter_heap(run: Run, q: int, c: int) -> None:
    """The least key is served first. Under ROS, memoryless clocks make every pick uniform."""
    queue, scheduling = run.queues[q], run.rules[q].scheduling
    if scheduling == LCFS:
        key = -float(run.customers[c].serial)
    elif scheduling == SJF:
        key = run.customers[c].work
    else:
        key = queue.virtual_time + exponential(run.streams[q, PICKS])
    push(queue, run.customers, c, key)


def select_ps(
    server: RecordView, queue: RecordView, rule: RecordView, customers: Records
) -> tuple[int, float]:
    """As `select`, under PS. A visit's bounds limit who joins the sharers; all of those finish.

    The virtual time is the service that each sharer has had, and a key is where its job ends.
    """
    while queue.gate and queue.waiting > server.keep and server.quota:
        work = customers[queue.head].work
        if server.spent >= rule.time_limit or server.committed + work > rule.window:
            server.quota = 0
            break
        push(queue, customers, leave_line(queue, customers), queue.virtual_time + work)
        server.committed += work
        server.quota -= 1
        server.sharers += 1
    c = queue.heap
    if c == NOBODY:
        return NOBODY, 0.0
    duration = max(customers[c].key - queue.virtual_time, 0.0) * server.sharers
    if is_open(rule) and server.quota and queue.next_arrival < server.now + duration:
        queue.virtual_time += (queue.next_arrival - server.now) / server.sharers
        return NEXT_ARRIVAL, 0.0
    pop(queue, customers)
    server.sharers -= 1
    return c, duration


def end_visit(run: Run, q: int) -> None:
    server, queue, rule = run.server[0], run.queues[q], run.rules[q]
    if rule.discipline == FIXED:
        server.now = max(server.now, server.visit_start + rule.fixed_length)
        server.spent = rule.fixed_length
    queue.visit_time += server.spent
    left_behind = queue.present - (queue.waiting - queue.gate)
    queue.left_behind += left_behind
    queue.cut_short += left_behind > 0


def switch(run: Run, q: int) -> None:
    server = run.server[0]
    index = signed(server.stage)  # in a tour, each stage has one move
    if len(run.moves) > len(run.stages):
        stage = run.stages[index]
        index = branch(run.moves, stage.first_move, stage.last_move, run.streams[q, MOVES])
    server.stage = run.moves[index].target
    if not run.skips_idle_time:
        time = run.times[run.moves[index].switchover]
        switchover = draw(time, run.parameters, run.streams[q, SWITCHOVERS], server.now)
        server.now = later(server.now, switchover)
    elif server.empty_polls >= len(run.stages) or len(run.queues) == 1:
        server.empty_polls = 0
        skip_idle_time(server, run.queues, run.stages, run.streams[0, MOVES])


def skip_idle_time(
    server: RecordView, queues: Records, stages: Records, stream: RecordView
) -> None:
    """A server that needs no time to switch is anywhere when an arrival ends an idle period.

    The clock is also set back, so that long idle periods do not use up its digits.
    """
    soonest = inf
    for q in range(len(queues)):
        if queues[q].present:
            return
        soonest = min(soonest, queues[q].next_arrival)
    if soonest <= server.now:
        return
    shift = np.floor(soonest)
    for q in range(len(queues)):
        queues[q].next_arrival -= shift
        queues[q].changed -= shift
    server.epoch += shift
    server.idle_periods += 1
    server.now = soonest - shift
    server.stage = branch(stages, 0, len(stages) - 1, stream)
