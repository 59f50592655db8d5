"""The event loop. It runs as Python or compiled, with the same random numbers and results."""

from derive.simulation.loop.customers import note_length, take_in
from derive.simulation.loop.cycles import begin_cycle, end_cycle
from derive.simulation.loop.records import RecordView, Run, signed
from derive.simulation.loop.visits import end_visit, poll, serve, switch

STEPS_IN_A_TURN = 2**21
"""Python gets its turn after this many polls or services, so that Ctrl-C works."""

OBSERVATIONS_IN_A_TURN = 2**15


def advance(run: Run, services: int, runs: int) -> int:
    """Go on for one turn, or until so many services, or runs of a transient, are done in all.

    Gives its steps, which are polls and services.
    """
    server, is_transient = run.server[0], len(run.regimes) > 0
    polls, first = 0, server.served
    last = min(first + STEPS_IN_A_TURN, services)
    while polls < STEPS_IN_A_TURN and server.runs < runs and not must_pause(server, last):
        if not server.in_cycle:
            begin_cycle(run)
        q = signed(run.stages[server.stage].queue)
        if server.visiting or poll(run, q):
            server.visiting = True
            while server.visiting and not must_pause(server, last):
                server.visiting = serve(run, q)
            if server.visiting:
                break
            end_visit(run, q)
        switch(run, q)
        polls += 1
        if is_transient and server.stage == 0:
            end_cycle(run)
    if server.served >= services:
        for q in range(len(run.queues)):
            take_in(run, q, including_now=True)
            note_length(run, q, server.now)
    return polls + server.served - first


def must_pause(server: RecordView, last: int) -> bool:
    return server.served >= last or server.observed >= OBSERVATIONS_IN_A_TURN or server.full != 0
