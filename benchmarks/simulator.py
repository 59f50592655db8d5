"""The simulator against a plain C loop, on two cores against one, and as a whole command."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import derive
from benchmarks.timing import Row, command, in_turn, show
from benchmarks.yardstick import yardstick

RATE, SWITCHOVER = 0.05, 0.1
MODEL = f"""
[[queue]]
count = 16
arrival_rate = {RATE}
service = "exponential(mean=1)"
switchover = {SWITCHOVER}
discipline = "limited(k=4)"
"""


def rows() -> Iterator[Row]:
    yield "16 limited(k=4) queues at load 0.8", "Ours", "Against", "Ratio", "Target"
    with TemporaryDirectory() as folder:
        model, loop = Path(folder, "limited.toml"), Path(folder, "limited")
        model.write_text(MODEL)
        source = Path(__file__).with_name("limited.c")
        subprocess.run(["cc", "-O2", source, "-o", loop, "-lm"], check=True)
        simulate = partial(derive.simulate, derive.load(model), 1)

        line = [loop, *map(str, (10**7, RATE, SWITCHOVER))]
        (ours, report), (theirs, printed) = in_turn(
            6,
            (partial(simulate, customers=10**7, workers=1), 1),
            (partial(subprocess.check_output, line), 1),
        )
        wait = report["1"].wait
        assert abs(wait.mean - float(printed)) < 6 * wait.moment_errors[0]
        yield _at_most("10⁷ customers on one core, against a C loop", ours, theirs, 2)

        (one, alone), (two, shared) = in_turn(
            2, *((partial(simulate, customers=10**8, workers=count), 1) for count in (1, 2))
        )
        assert alone == shared
        target = "at least 1.8" if one / two >= 1.8 else "at least 1.8 (missed)"
        yield (
            "10⁸ customers on two cores, against one",
            show(two),
            show(one),
            f"{one / two:.2f}",
            target,
        )

        asked = ("simulate", model, "--moments", 1, "--precision", "1%")
        seconds = min(command(*asked)[0] for _ in range(3))
        yield _at_most("the whole command to 1%, against L", seconds, yardstick(), 3)


def _at_most(work: str, ours: float, other: float, target: float) -> Row:
    missed = " (missed)" if ours > target * other else ""
    return work, show(ours), show(other), f"{ours / other:.2f}", f"at most {target:g}{missed}"
