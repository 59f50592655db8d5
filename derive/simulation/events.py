"""The event loop. It runs as Python or in Numba, with the same random numbers and results.

There is no calendar. The server's clock is the only one, and a queue takes in its arrivals when it
is next looked at. A queue is a linked list; a visit admits customers from it into one heap, whose
key is the scheduling rule. Helpers are closures because Numba inlines those at no cost.
"""

from math import exp, inf
from typing import Any

from derive.simulation.layout import (
    BRANCHES,
    CHOICE,
    CHUNK,
    COXIAN,
    CYCLE,
    EXHAUSTIVE,
    FCFS,
    FOUND,
    GAMMA,
    GATED,
    GLOBAL,
    LCFS,
    LOGNORMAL,
    PS,
    ROS,
    SERIES,
    SIZE_WINDOW,
    SJF,
    SOJOURN,
    UNIFORM,
    WAIT,
    Model,
    State,
)

OVERFLOW = -1
MOST_STEPS = 2**21
"""Python gets its turn after this many, so that Ctrl-C works."""


def sample(times: Any, parameters: Any, random: Any, time: int) -> float:
    kind, at, end = times[time, 0], times[time, 1], times[time, 2]
    x = inf
    if kind == GAMMA:
        shape = parameters[at]
        if shape < 1:  # Stuart's identity, which is quicker than NumPy's rejection
            x = random.standard_gamma(shape + 1) * exp(-random.standard_exponential() / shape)
        else:
            x = random.standard_exponential() if shape == 1 else random.standard_gamma(shape)
        x *= parameters[at + 1]
    elif kind == CHOICE:
        x = parameters[at if end == at + 1 else at + int(random.random() * (end - at))]
    elif kind == UNIFORM:
        x = parameters[at] + parameters[at + 1] * random.random()
    elif kind == LOGNORMAL:
        sigma = parameters[at + 1]
        x = parameters[at] * exp(sigma * (random.standard_normal() - sigma / 2))
    elif kind == BRANCHES:
        x = parameters[at + (1 if random.random() < parameters[at] else 3)]
        x *= random.standard_exponential()
    elif kind == COXIAN:
        x = random.standard_exponential() / parameters[at]
        while random.random() >= parameters[at + 1]:
            at += 2
            x += random.standard_exponential() / parameters[at]
    return x


def advance(model: Model, state: State, random: Any, until: int) -> int:
    """Run until `until` services are done or the observations fill up; give their number."""
    times, parameters, trails, sizes = model.times, model.parameters, model.trails, model.sizes
    stages, moves, first_move, move_ways = (
        model.stages,
        model.moves,
        model.first_move,
        model.move_ways,
    )
    route_targets, route_ways, stage_ways = model.route_targets, model.route_ways, model.stage_ways
    servers, queues, customers, keys, heap, lengths, series, values = state
    server, full = servers[0], len(customers) - 2

    def draw(time: int) -> float:
        return sample(times, parameters, random, time)

    def pick(ways: Any, start: int, end: int) -> int:
        """The first way whose running sum exceeds a uniform number, or `end`."""
        chance = random.random()
        while start < end and ways[start] <= chance:
            start += 1
        return start

    def count(q: int, when: float, change: int) -> None:
        queue = queues[q]
        if lengths.shape[1] and queue["series"] >= 0:
            column = min(queue["present"], lengths.shape[1] - 1)
            lengths[queue["series"], column] += when - queue["changed"]
            queue["changed"] = when
        queue["present"] += change

    def append(q: int, c: int) -> None:
        queue = queues[q]
        if queue["waiting"]:
            customers[queue["tail"]]["next"] = c
        else:
            queue["head"] = c
        queue["tail"] = c
        queue["waiting"] += 1

    def join(q: int, c: int, when: float) -> None:
        customer = customers[c]
        server["serial"] += 1
        customer["joined"], customer["serial"] = when, server["serial"]
        customer["trail"] = trails[customer["trail"], q]
        customer["size"] = -1.0  # drawn at admission
        append(q, c)
        count(q, when, 1)

    def take_in(q: int) -> None:
        queue = queues[q]
        while queue["next"] <= server["now"] and server["used"] < full:
            c = server["free"]
            if c:
                server["free"] = customers[c]["next"]
            else:
                server["used"] += 1
                c = server["used"]
            customers[c]["entered"], customers[c]["trail"] = queue["next"], 1
            join(q, c, queue["next"])
            queue["next"] += draw(queue["gaps"])

    def precedes(key: float, c: int, at: int) -> bool:
        return key < keys[at] or (
            key == keys[at] and customers[c]["serial"] < customers[heap[at]]["serial"]
        )

    def admit(q: int) -> None:
        queue = queues[q]
        c, order = queue["head"], queue["order"]
        customer = customers[c]
        queue["head"] = customer["next"]
        queue["waiting"] -= 1
        if customer["size"] < 0:
            customer["size"] = draw(queue["service"])
        key = 0.0
        if order == LCFS:
            key = -float(customer["serial"])
        elif order == SJF:
            key = customer["size"]
        elif order == PS:  # the virtual time is the service that each sharer has had
            key = server["virtual"] + customer["size"]
        elif order == ROS:  # memoryless clocks make every pick uniform
            key = server["virtual"] + random.standard_exponential()
        at = server["admitted"]
        server["admitted"] += 1
        while at and precedes(key, c, (at - 1) // 2):
            keys[at], heap[at] = keys[(at - 1) // 2], heap[(at - 1) // 2]
            at = (at - 1) // 2
        keys[at], heap[at] = key, c

    def pop() -> None:
        server["admitted"] -= 1
        size, at = server["admitted"], 0
        key, c = keys[size], heap[size]
        while 2 * at + 1 < size:
            child = 2 * at + 1
            if child + 1 < size and precedes(keys[child + 1], heap[child + 1], child):
                child += 1
            if precedes(key, c, child):
                break
            keys[at], heap[at] = keys[child], heap[child]
            at = child
        keys[at], heap[at] = key, c

    def observe(done: int, which: int, value: float) -> int:
        series[done], values[done] = which, value
        return done + 1

    def switch() -> None:
        """Leave the queue. A server that needs no time to switch skips ahead when all is empty."""
        stage = server["stage"]
        move, last = first_move[stage], first_move[stage + 1] - 1
        if move < last:
            move = pick(move_ways, move, last)
        server["stage"] = moves[move, 0]
        if model.switching:
            server["now"] += draw(moves[move, 1])
        elif server["idle"] >= len(stages) or len(queues) == 1:
            server["idle"], soonest = 0, inf
            for other in range(len(queues)):
                soonest = min(soonest, -inf if queues[other]["waiting"] else queues[other]["next"])
            if soonest > server["now"]:
                server["now"] = soonest
                server["stage"] = pick(stage_ways, 0, len(stages) - 1) if len(stages) > 1 else 0

    def poll(done: int) -> int:
        here = stages[server["stage"]]
        if model.any_global and server["stage"] == 0:
            for other in range(len(queues)):
                if queues[other]["rule"] == GLOBAL:
                    take_in(other)
                    queues[other]["gate"] = queues[other]["waiting"]
        take_in(here)
        queue = queues[here]
        if model.switching and queue["series"] >= 0:
            done = observe(done, SERIES * queue["series"] + CYCLE, server["now"] - queue["polled"])
            done = observe(done, SERIES * queue["series"] + FOUND, float(queue["waiting"]))
        if queue["rule"] == GATED:
            queue["gate"] = queue["waiting"]
        server["quota"] = queue["limit"] if queue["rule"] == EXHAUSTIVE else queue["gate"]
        server["virtual"], queue["polled"] = 0.0, server["now"]
        server["idle"] += 1
        return done

    def depart(done: int, q: int, c: int, wait: float) -> int:
        queue, customer, now = queues[q], customers[c], server["now"]
        if queue["series"] >= 0:
            done = observe(done, SERIES * queue["series"] + WAIT, wait)
            done = observe(done, SERIES * queue["series"] + SOJOURN, wait + customer["size"])
            for k in range(len(sizes)):
                if (
                    queue["order"] < PS
                    or abs(customer["size"] - sizes[k]) <= SIZE_WINDOW * sizes[k]
                ):
                    which = SERIES * len(lengths) + len(sizes) * queue["series"] + k
                    done = observe(done, which, wait + sizes[k])
        if trails[customer["trail"], len(queues)]:
            done = observe(done, trails[customer["trail"], len(queues)], now - customer["entered"])
        count(q, now, -1)
        server["served"] += 1
        server["idle"] = 0
        way = queue["routes_end"]
        if queue["routes"] < way:
            way = pick(route_ways, queue["routes"], way)
        if way < queue["routes_end"]:
            take_in(route_targets[way])
            join(route_targets[way], c, now)
        else:
            server["network"] += now - customer["entered"]
            server["left"] += 1
            customer["next"], server["free"] = server["free"], c
        return done

    if not server["started"]:
        server["started"] = 1
        for q in range(len(queues)):
            queues[q]["next"] = draw(queues[q]["gaps"]) * random.random()
    done = 0
    for _ in range(MOST_STEPS):
        if server["used"] >= full:
            return OVERFLOW
        if done >= CHUNK or server["served"] >= until:
            break
        q = stages[server["stage"]]
        queue = queues[q]
        order, is_open = queue["order"], queue["rule"] == EXHAUSTIVE
        # FCFS admits one at a time. A limit counts admissions under PS, and services otherwise.
        while server["quota"] and (queue["waiting"] if is_open else queue["gate"]):
            admit(q)
            queue["gate"] -= not is_open
            server["quota"] -= order == PS
            if order == FCFS:
                break
        if not server["admitted"] or not (server["quota"] or order == PS):
            for at in range(server["admitted"]):  # a limit left them for the next visit
                append(q, heap[at])
            server["admitted"] = 0
            switch()
            done = poll(done)
            continue
        c = heap[0]
        wait, busy = server["now"] - customers[c]["joined"], customers[c]["size"]
        if order == PS:
            busy = max(keys[0] - server["virtual"], 0.0) * server["admitted"]
            wait = max(wait + (busy - customers[c]["size"]), 0.0)
        if order == PS and is_open and server["quota"] and queue["next"] < server["now"] + busy:
            server["virtual"] += (queue["next"] - server["now"]) / server["admitted"]
            server["now"], c = queue["next"], 0
        else:
            server["virtual"] = keys[0]
            server["now"] += busy
            server["quota"] -= order != PS
            pop()
        take_in(q)
        if c:
            done = depart(done, q, c, wait)
    if lengths.shape[1] and server["served"] >= until:
        for q in range(len(queues)):
            take_in(q)
            count(q, server["now"], 0)
    return done
