"""`python -m tests.mixtures FIRST LAST` tries those seeds, and counts what was compared."""

import sys
import traceback
from collections import Counter

from loky import get_reusable_executor

from derive.reading import writer
from tests.mixtures.drawing import draw
from tests.mixtures.witnesses import Trial


def tried(seed):
    trial = Trial(draw(seed), seed)
    try:
        faults = list(trial.faults())
    except Exception:
        faults = [traceback.format_exc(limit=-2)]
    if faults:
        print(f"seed {seed}: {writer.words(trial.system)}", *faults[:6], sep="\n  ", flush=True)
    return trial.counts + Counter({"models": 1, "models with a fault": bool(faults)})


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:])
    counts = sum(get_reusable_executor().map(tried, range(first, last + 1)), Counter())
    print(*(f"{count:9,} {what}" for what, count in sorted(counts.items())), sep="\n")
    sys.exit(bool(counts["models with a fault"]))
