"""How customers arrive, wait and leave, inside the event loop.

There is no calendar of events. The server's clock is the only one, and a queue takes in its
arrivals when it is next looked at. That is right for a buffer too, as nobody leaves in between.
"""

from derive.simulation.loop.records import (
    BATCHES,
    GAPS,
    GIVEN_SIZE,
    NOBODY,
    NONE,
    NUMBER,
    ROUTES,
    SERVICES,
    SOJOURN,
    WAIT,
    Records,
    RecordView,
    Run,
    signed,
)
from derive.simulation.loop.sampling import branch, draw
from derive.simulation.loop.streams import skip
from derive.simulation.loop.tally import observe

FROM_OUTSIDE = 1
"""The root of the tree of paths."""


def take_in(run: Run, q: int, including_now: bool) -> None:
    """Let the arrivals from outside join a queue, up to the present."""
    server, queue, rule = run.server[0], run.queues[q], run.rules[q]
    while queue.next_arrival < server.now or (including_now and queue.next_arrival == server.now):
        when, count = queue.next_arrival, 1
        queue.next_arrival = when + queue.next_gap
        if rule.batch >= 0:
            count = int(draw(run.times[rule.batch], run.parameters, run.streams[q, BATCHES], when))
        join(run, q, count, when, when, FROM_OUTSIDE)
        queue.next_gap = draw(run.times[rule.gaps], run.parameters, run.streams[q, GAPS], when)
        if server.full:
            break


def join(run: Run, q: int, count: int, when: float, entered: float, path: int) -> None:
    """Put `count` customers at the end of a line, as far as its buffer has room."""
    server, queue, rule = run.server[0], run.queues[q], run.rules[q]
    accepted = min(count, rule.buffer - queue.present)
    queue.offered += count
    if accepted < count:
        queue.lost += count - accepted
        skip(run.streams[q, SERVICES], count - accepted)
    if accepted:
        note_length(run, q, when)
    for _ in range(accepted):
        if server.free != NOBODY:
            c = server.free
            server.free = run.customers[c].next
        elif server.used + 1 < len(run.customers):
            server.used += 1
            c = server.used
        else:
            server.full = True
            break
        server.serial += 1
        customer = run.customers[c]
        customer.serial, customer.entered, customer.joined = server.serial, entered, when
        customer.path = run.paths[path, q]
        customer.work = draw(
            run.times[rule.service], run.parameters, run.streams[q, SERVICES], when
        )
        # With no `if`, which the processor would often guess wrong. NOBODY has a spare record.
        is_first = queue.waiting == 0
        head, tail = signed(queue.head), signed(queue.tail)
        run.customers[NOBODY if is_first else tail].next = c
        queue.head = c if is_first else head
        queue.tail = c
        queue.waiting += 1
        queue.present += 1


def note_length(run: Run, q: int, when: float) -> None:
    """Observe the queue's length, weighted by how long it has held, before it changes."""
    queue, first = run.queues[q], run.rules[q].series
    if run.observes_lengths and first >= 0:
        observe(run, first + NUMBER, float(queue.present), when - queue.changed)
        queue.changed = when


def depart(run: Run, q: int, c: int, wait: float) -> None:
    """End a service. The customer leaves the system, or joins the next queue of its route."""
    server, rule, customer = run.server[0], run.rules[q], run.customers[c]
    if rule.series >= 0:
        observe(run, rule.series + WAIT, wait, 1.0)
        observe(run, rule.series + SOJOURN, wait + customer.work, 1.0)
        for index in range(len(run.sizes)):
            size = run.sizes[index]
            if abs(customer.work - size) <= run.size_windows[q, index]:
                observe(run, rule.series + GIVEN_SIZE + index, wait + size, 1.0)
    entered, path = customer.entered, signed(customer.path)
    if path and run.paths[path, -1] != NONE:
        observe(run, signed(run.paths[path, -1]), server.now - entered, 1.0)
    note_length(run, q, server.now)
    run.queues[q].present -= 1
    server.served += 1
    customer.next = server.free
    server.free = c

    route = branch(run.routes, rule.first_route, rule.last_route, run.streams[q, ROUTES])
    if route < rule.last_route:
        target = signed(run.routes[route].target)
        take_in(run, target, including_now=True)
        join(run, target, 1, server.now, entered, path)
    else:
        server.network_time += server.now - entered
        server.exits += 1


def leave_line(queue: RecordView, customers: Records) -> int:
    """Take the first customer through the gate."""
    c = signed(queue.head)
    queue.head = customers[c].next
    queue.waiting -= 1
    queue.gate -= 1
    return c


def push(queue: RecordView, customers: Records, c: int, key: float) -> None:
    customers[c].key, customers[c].left, customers[c].right = key, NOBODY, NOBODY
    queue.heap = meld(customers, signed(queue.heap), c)


def pop(queue: RecordView, customers: Records) -> None:
    """Remove the customer with the least key. The virtual time moves on to that key."""
    first = customers[queue.heap]
    queue.heap = meld(customers, signed(first.left), signed(first.right))
    queue.virtual_time = first.key if queue.heap != NOBODY else 0.0


def meld(customers: Records, a: int, b: int) -> int:
    """The root of one skew heap made of two. Equal keys go by the order of arrival."""
    parent = NOBODY  # whose record, which is no customer's, holds the root
    while a != NOBODY and b != NOBODY:
        one, other = customers[a], customers[b]
        if other.key < one.key or (other.key == one.key and other.serial < one.serial):
            a, b = b, a
        customers[parent].left = a
        parent = a
        a = customers[parent].right
        customers[parent].right = customers[parent].left
    customers[parent].left = a if a != NOBODY else b
    return customers[NOBODY].left
