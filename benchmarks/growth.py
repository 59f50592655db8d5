"""Time and memory of the whole command on one core, as N and the number of moments grow."""

from collections.abc import Iterator

from benchmarks.timing import Row, command, show
from derive.symbolic.symmetric.request import Request

SIZES = {2: (25, 50, 100, 140), 3: (6, 12, 24), 4: (6, 11), 6: (4,), 8: (2,)}


def rows() -> Iterator[Row]:
    yield "Moments", "N", "Time", "Estimate", "Memory"
    for moments, sizes in SIZES.items():
        for queues in sizes:
            options = "--discipline", "gated", "--moments", moments, "--workers", 1
            seconds, megabytes = command("symmetric", queues, *options)
            request = Request.of(queues, "gated", moments)
            estimate = request.seconds + request.writing
            yield moments, queues, show(seconds), show(estimate), f"{megabytes:.0f} MB"
