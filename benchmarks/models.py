"""Unequal systems of any size, the same on every run."""

from random import Random
from typing import Any

import derive


def unequal(count: int, scale: str = "", load: float = 0.7, **keys: Any) -> list[dict[str, Any]]:
    """Queues with exponential times. A `scale` such as "*x" goes behind each arrival rate."""
    random = Random(1)
    return [
        {
            "arrival_rate": f"{load * random.uniform(0.5, 1.5) / count:.2g}{scale}",
            "service": f"exponential(mean={random.uniform(0.5, 1.5):.1f})",
            "switchover": f"exponential(mean={random.uniform(0.1, 1):.1f})",
            "discipline": "gated",
        }
        | keys
        for _ in range(count)
    ]


def all_names(count: int) -> derive.System:
    return derive.system(
        queue=[
            {
                "arrival_rate": f"lam{i}",
                "service": f"moments(b{i}, b{i}_2, b{i}_3)",
                "switchover": f"moments(r{i}, r{i}_2, r{i}_3)",
            }
            for i in range(count)
        ],
        discipline="gated",
    )
