"""The arrays that the event loop works on. Times in them are in ticks; see `lattice.py`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.model.traffic import Floats

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Records = Any
"""An array of one of the record types below. NumPy has no type that knows their fields."""
RecordView = Any
"""One record of such an array. It is a view, so setting a field changes the array."""


class Record(np.void):  # type: ignore[misc]
    """Lets plain Python name a row's fields as attributes, as Numba does."""

    __getattr__ = np.void.__getitem__
    __setattr__ = np.void.__setitem__


def record(indexes: str = "", integers: str = "", floats: str = "") -> np.dtype[np.void]:
    """An index has no sign, which spares compiled code the test for counting from the end."""
    fields = [(name, "f8") for name in floats.split()]
    fields += [(name, "i8") for name in integers.split()]
    fields += [(name, "u4") for name in indexes.split()]
    return np.dtype((Record, np.dtype(fields, align=True)))


signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""An index as a plain integer. Numba would compile a helper anew for each kind that it is given."""

NONE = -1
"""In place of the number of a time, a series or a row."""

NOBODY = 0
"""In place of the number of a customer."""

UNLIMITED = 2**62

GATED, EXHAUSTIVE, GLOBALLY_GATED, FIXED, DECREMENTING = range(5)
FCFS, LCFS, ROS, PS, SJF = range(5)

GAPS, SERVICES, BATCHES, SETUPS, SWITCHOVERS, MOVES, ROUTES, PICKS = range(8)
STREAMS = 8
"""Each queue has a random stream for each of the above."""

WAIT, SOJOURN, CYCLE, AT_POLL, NUMBER, GIVEN_SIZE = range(6)
"""A queue's series of observations, counted from its first. Two for each size come last."""

RULE = record(
    indexes="service is_plain first_route last_route",
    integers="discipline scheduling limit buffer gaps batch setup series initial cycle_series",
    floats="time_limit window fixed_length offset",
)
"""What the model says of a queue. `service`, `gaps`, `batch` and `setup` are numbers of times.

A queue `is_plain` if nothing in a visit depends on its length, but for whether it is empty.

In a transient, `cycle_series` is the place among a cycle's series of the length at its first poll,
and its visit time has the next.
"""

STAGE = record(indexes="queue first_move last_move", floats="cumulative_chance")

BRANCH = record(indexes="target switchover", floats="cumulative_chance")
"""A move of the server to a stage, or a customer's route to a queue."""

QUEUE = record(
    indexes="head tail heap",
    integers="present waiting gate offered lost visits found left_behind cut_short first_found",
    floats="next_arrival next_gap polled changed virtual_time visit_time",
)
"""Of those `present`, `waiting` stand in a line from `head` to `tail`, and the first `gate` of
them may be served. The others are in the heap. The fields from `offered` to `cut_short` are totals.

The gap after the next arrival is drawn ahead, so that the processor need not wait for it.
"""

CUSTOMER = record(
    indexes="path next left right", integers="serial", floats="entered joined work key"
)
"""`next` links the line and the free list; `left` and `right` link the heap."""

SERVER = record(
    indexes="stage free used observed",
    integers="in_cycle visiting quota keep sharers last_served empty_polls serial full"
    " served exits idle_periods cycle runs",
    floats="now epoch visit_start spent committed network_time cycle_start",
)
"""The true time is `epoch` + `now`. A visit has lasted for `spent`, may start `quota` more
services, and ends when its queue is down to `keep`.
"""

RANDOM_TIME = record(indexes="kind first last drawn", floats="scale")
"""A sum of terms with the mean `scale`. They lie in the parameters from `first` to `last`, each as
its kind, its length and its own parameters. So do, from `drawn` to `first`, the sums of the powers
0, 1, … of all draws over the mean.

After the terms of gaps come their length-biased laws. Each is its cumulative chance, the place
of the term that it replaces and its bound, and then a term; see simulation/families.py.
"""

SERIES = record(
    indexes="has_details has_tail",
    integers="histogram lengths",
    floats="ticks factor weight total squares",
)
"""`ticks` make one unit of the model. Moments are of a value times `factor`, which is near 1."""

BIN = record(floats="in_batch atom votes repeats weight squares products")


OBSERVATION = record(integers="series", floats="value weight clock")

STREAM = np.dtype((Record, [("counter", "u8")]))


class Tally(NamedTuple):
    """The details of one batch, by series.

    `powers[series, k]` sums the powers k + 3, `beyond[series, i]` counts values above `points[i]`,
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
    A job counts for `sizes[k]` if it is within `size_windows[queue, k]` of it.

    Cycle n of a transient has `all_rules[regimes[n]]` and `all_moves[regimes[n]]`, and an equal
    share of the series, of which the first is its length. A steady run has no regimes.
    """

    rules: Records
    stages: Records
    moves: Records
    routes: Records
    paths: NDArray[np.int32]
    sizes: Floats
    size_windows: Floats
    times: Records
    parameters: Floats
    regimes: Integers
    all_rules: Records
    all_moves: Records
    skips_idle_time: bool
    has_global_gate: bool
    observes_polls: bool
    observes_lengths: bool
    server: RecordView
    queues: Records
    customers: Records
    streams: Records
    series: Records
    observations: Records
