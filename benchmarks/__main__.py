"""`python -m benchmarks [NAME ...]` prints each measurement beside its target."""

import platform
import sys
from importlib import import_module

from loky import cpu_count

NAMES = (
    *("derivation", "every_n", "evaluators", "growth", "formulas"),
    *("peers", "distributions", "scaling", "networks", "renewal", "optimizing"),
    *("simulator", "honesty", "capacities", "reading"),
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark is called {unknown.pop()}; choose from {', '.join(NAMES)}")
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}")
        for row in import_module(f"benchmarks.{name}").rows():
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
