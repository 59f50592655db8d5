"""Two cores against one, and the default against one."""

from collections.abc import Iterator
from functools import partial

import derive
from benchmarks.timing import Row, command, in_turn, versus


def rows() -> Iterator[Row]:
    yield "Work", "Time", "With one worker", "Ratio", "Target"
    for queues in (60, 100):
        work = partial(derive.symmetric, queues, "gated")
        (two, _), (one, _) = in_turn(
            3, (partial(work, workers=2), 1), (partial(work, workers=1), 1)
        )
        yield versus(f"gated N={queues}, in process, two workers", two, one, 1.7)

        line = partial(command, "symmetric", queues, "--discipline", "gated")
        rounds = [(line("--workers", 2)[0], line()[0], line("--workers", 1)[0]) for _ in range(2)]
        two, default, one = map(min, zip(*rounds, strict=True))
        yield versus(f"gated N={queues}, whole command, two workers", two, one, 1.7)
        # Where the default is one worker, the two times differ only by noise.
        yield versus(f"gated N={queues}, whole command, the default", default, one, 0.95)
