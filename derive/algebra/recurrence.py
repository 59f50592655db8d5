"""Sparse linear equations in power series, written as a recurrence on their coefficients."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

ONE = "one"
"""The name of the constant series 1."""

Term = tuple[int, int, Hashable]
"""(weight, lag, name) stands for weight · x^lag · the series of that name."""


@dataclass(frozen=True, eq=False)
class Recurrence:
    """Integer power series in x, each a sum of terms in the others.

    The coefficients of all series are thought of as one tape, power after power. Series i sums the
    terms `starts[i]` to `starts[i + 1]`; a term's offset counts from the start of the power that
    is being computed, so it is negative if the term has a lag. Series 0 is the constant 1.
    """

    starts: NDArray[np.uint32]
    offsets: NDArray[np.int32]
    weights: NDArray[np.int32]
    outputs: NDArray[np.int32]

    @staticmethod
    def of(
        equations: Mapping[Hashable, Sequence[Term]], outputs: Iterable[Hashable]
    ) -> "Recurrence":
        """From {name: terms}. A term without a lag must name an earlier series."""
        index = {name: i for i, name in enumerate([ONE, *equations])}
        rows, size = equations.values(), len(index)
        return Recurrence(
            np.cumsum([0, 0, *map(len, rows)]).astype(np.uint32),
            np.array([index[name] - lag * size for row in rows for _, lag, name in row], np.int32),
            np.array([weight for row in rows for weight, _, _ in row], np.int32),
            np.array([index[name] for name in outputs], np.int32),
        )

    @property
    def arrays(self) -> tuple[NDArray[np.integer], ...]:
        return self.starts, self.offsets, self.weights, self.outputs

    @property
    def reach(self) -> int:
        """How much of the tape one step touches."""
        return len(self.starts) - int(self.offsets.min(initial=0))

    @property
    def prime_bits(self) -> int:
        """The size of prime for which no sum can overflow a signed 64-bit word."""
        running = np.concatenate([[0], np.cumsum(np.abs(self.weights), dtype=np.int64)])
        return 62 - int(np.diff(running[self.starts]).max()).bit_length()

    @property
    def digest(self) -> str:
        return sha256(b"|".join(array.tobytes() for array in self.arrays)).hexdigest()
