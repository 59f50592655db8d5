"""The arrays that the event loop works on. Times in them are in ticks; see `lattice.py`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = Any
"""An array of one of the record types below, or one of its rows. NumPy has no type for fields."""


class Record(np.void):  # type: ignore[misc]
    """Lets plain Python name a row's fields as attributes, as Numba does."""

    __getattr__ = np.void.__getitem__
    __setattr__ = np.void.__setitem__


def record(integers: str, floats: str) -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()]
    fields += [(name, "f8") for name in floats.split()]
    return np.dtype((Record, fields))


NONE = -1
"""In place of the number of a time, a series or a row."""

NOBODY = 0
"""In place of the number of a customer."""

UNLIMITED = 2**62

GATED, EXHAUSTIVE, GLOBALLY_GATED, FIXED, DECREMENTING = range(5)
FCFS, LCFS, ROS, PS, SJF = range(5)

GAPS, SERVICES, BATCHES, SETUPS, SWITCHOVERS, MOVES, ROUTES, PICKS = range(8)
STREAMS = 8
"""Queue q has the random streams STREAMS·q + each of the above."""

WAIT, SOJOURN, CYCLE, AT_POLL, NUMBER, GIVEN_SIZE = range(6)
"""A queue's series of observations, counted from its first. One for each size comes last."""

SIZE_WINDOW = 0.025
"""Under PS and SJF, jobs within this share of a given size stand for it."""

RULE = record(
    "discipline scheduling limit buffer gaps service batch setup first_route last_route series",
    "time_limit window fixed_length offset",
)
"""What the model says of a queue. `gaps` to `setup` are numbers of times."""

STAGE = record("queue first_move last_move", "cumulative_chance")
BRANCH = record("target switchover", "cumulative_chance")
"""A move of the server to a stage, or a customer's route to a queue."""

QUEUE = record(
    "present waiting gate head tail heap offered lost visits found left_behind cleared",
    "next_arrival polled changed virtual_time",
)
"""Of those `present`, `waiting` stand in a line from `head` to `tail`, and the first `gate` of
them may be served. The others are in the heap. The fields from `offered` to `cleared` are totals.
"""

CUSTOMER = record("serial path next left right", "entered joined work key")
"""`next` links the line and the free list; `left` and `right` link the heap."""

SERVER = record(
    "started stage visiting quota keep sharers set_up_for empty_polls"
    " free used serial full served exits idle_periods",
    "now epoch visit_start spent committed network_time",
)
"""The true time is `epoch` + `now`. A visit has lasted for `spent`, may start `quota` more
services, and ends when its queue is down to `keep`.
"""

TIME = record("kind first_term last_term", "scale")
TERM = record("kind first last", "")
"""A time is a sum of terms, each with its own stretch of the parameters."""

SERIES = record("has_tail histogram lengths", "ticks factor")
"""`ticks` make one unit of the model. Moments are of a value times `factor`, which is near 1."""

BIN = record("", "in_batch atom votes repeats weight squares products")


class Sampler(NamedTuple):
    """`drawn[time, j]` sums the j-th powers of all draws. It has no columns if nobody asks."""

    times: Records
    terms: Records
    parameters: Floats
    streams: NDArray[np.uint64]
    drawn: Floats


class Tally(NamedTuple):
    """The observations of one batch, by series.

    `powers[series, k]` sums the k-th powers, `beyond[series, i]` counts values above `points[i]`,
    and `lengths[row, n]` those equal to n. `pages[row, octave]` is a row of `bins`, or 0 for none;
    `pages[-1, 0]` counts the pages in use.
    """

    series: Records
    powers: Floats
    points: Floats
    beyond: Floats
    lengths: Floats
    pages: NDArray[np.int32]
    bins: Records


class Run(NamedTuple):
    """One replication: first the model, and from `server` on its state.

    `paths[node, queue]` is the next node in the tree of the asked paths, and `paths[node, -1]` the
    series of the path that ends there. A customer starts at node 1, and is at 0 once off them all.
    """

    rules: Records
    stages: Records
    moves: Records
    routes: Records
    paths: NDArray[np.int32]
    sizes: Floats
    skips_idle_time: bool
    has_global_gate: bool
    observes_polls: bool
    observes_lengths: bool
    server: Records
    queues: Records
    customers: Records
    sampler: Sampler
    tally: Tally
