"""How fast long logs are read, against a plain loop over Python's `csv` that checks nothing."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Row, command, show, timed

ROWS = 2_000_000
PRODUCTS = "ABCD"


def rows() -> Iterator[Row]:
    yield "Whole command, `solve --moments 1`", "Ours", "Peer", "Ratio", "Memory"
    times = np.random.default_rng(0).lognormal(0, 1, ROWS)
    with TemporaryDirectory() as folder:
        log, model = Path(folder, "log.csv"), Path(folder, "model.toml")
        for work, labels in (("one queue", ""), ("four queues, by `rows`", PRODUCTS)):
            lines = (f"{PRODUCTS[i % 4]},ok,{time:.6f}\n" for i, time in enumerate(times))
            log.write_text("product,status,time\n" + "".join(lines))
            model.write_text(_model([f", rows='{label}'" for label in labels] or [""]))
            seconds, megabytes = command("solve", model, "--moments", 1)
            peer = timed(partial(_plainly, log), 2)[0]
            figures = show(seconds), show(peer), f"{seconds / peer:.2g}", f"{megabytes:.0f} MB"
            yield f"{ROWS:,} rows, {work}", *figures


def _model(selections: list[str]) -> str:
    queue = "[[queue]]\nservice = \"empirical(file='log.csv', column='time'{})\"\n"
    top = 'discipline = "gated"\nload = 0.1\nswitchover = 1\n'
    return top + "".join(map(queue.format, selections))


def _plainly(log: Path) -> list[float]:
    with log.open(newline="") as file:
        cells = csv.reader(file)
        next(cells)
        return [float(row[2]) for row in cells]
