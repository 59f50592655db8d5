"""Two cores against one."""

from collections.abc import Iterator
from functools import partial

import derive
from benchmarks.timing import Row, command, in_turn, versus
from derive.workers import working


def rows() -> Iterator[Row]:
    yield "Work", "Two cores", "One core", "Ratio", "Target"
    for queues, repeats in ((60, 9), (100, 2)):
        work = partial(derive.symmetric, queues, "gated")
        with working(None, 2) as pool:
            runs = partial(work, executor=pool.executor, workers=2), partial(work, workers=1)
            (two, _), (one, _) = in_turn(repeats, *((run, 1) for run in runs))
        yield versus(f"gated N={queues}, in process, workers running", two, one, 1.7)
        arguments = "symmetric", queues, "--discipline", "gated", "--workers"
        two, one = (min(command(*arguments, n)[0] for _ in range(2)) for n in (2, 1))
        yield versus(f"gated N={queues}, whole command", two, one, 1.7)
