"""Time and memory of the whole command on one core, as N and the number of moments grow."""

from collections.abc import Iterator

from benchmarks.timing import Row, command, show
from derive.symbolic.symmetric.request import OneNRequest

SIZES = {
    "cumulant": {2: (25, 50, 100, 130), 3: (6, 12, 22), 4: (6, 10), 6: (3,), 8: (1,)},
    "factorial": {2: (12,)},
}
FACTOR = 3
"""An estimate should be within this factor of the time."""


def rows() -> Iterator[Row]:
    yield "Route", "Moments", "N", "Time", "Estimate", "Memory"
    for route, by_moments in SIZES.items():
        for moments, sizes in by_moments.items():
            options = "--discipline", "gated", "--moments", moments, "--method", route
            for queues in sizes:
                seconds, megabytes = command("symmetric", queues, *options, "--workers", 1)
                estimate = OneNRequest.of(queues, "gated", moments, route).cost.whole_command
                missed = "" if 1 / FACTOR <= estimate / seconds <= FACTOR else " (missed)"
                times = show(seconds), show(estimate) + missed
                yield route, moments, queues, *times, f"{megabytes:.0f} MB"
