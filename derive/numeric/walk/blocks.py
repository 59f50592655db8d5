"""Many expectations as the columns of a few walks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import ceil, prod

import numpy as np

from derive.numeric.arithmetic import Arithmetic, Pairs
from derive.numeric.special import Array
from derive.numeric.walk.backwards import OFF, ArgumentsByTime, Expectation, SetArgument

COLUMNS_IN_A_BLOCK = 5000
"""Columns of a walk: enough to repay a call of NumPy, and few enough for the cache."""

MOST_STATE = 10**7
"""Numbers that one walk carries, over all queues."""


def in_blocks(
    arithmetic: Arithmetic,
    expectations: Sequence[Expectation],
    queues: int,
    finish: Callable[[ArgumentsByTime, int], Array],
) -> list[Array]:
    """The answer to each expectation, where `finish(arguments, columns)` walks one block.

    An expectation holds an amount for each of its points and classes, and each of those becomes a
    column. An expectation that is given twice is walked once.
    """
    keys = [
        tuple((time, id(amount), *whose) for time, amount, *whose in expectation)
        for expectation in expectations
    ]
    # Those that start at like times share a block, so that few columns wait for their start.
    by_key = dict(zip(keys, expectations, strict=True))
    distinct = sorted(by_key.items(), key=lambda pair: pair[1][0].time)
    shapes = [_shape(expectation) for _, expectation in distinct]
    widths = [prod(shape) // prod(arithmetic.shape) for shape in shapes]
    flat = [
        [_flattened(argument, shape, (*arithmetic.shape, width)) for argument in expectation]
        for (_, expectation), shape, width in zip(distinct, shapes, widths, strict=True)
    ]
    room = COLUMNS_IN_A_BLOCK // 2 if isinstance(arithmetic, Pairs) else COLUMNS_IN_A_BLOCK
    room = max(min(room, MOST_STATE // queues // prod(arithmetic.shape)), 1)
    blocks = [finish(*block) for block in _blocks(flat, widths, room)]
    columns = np.concatenate(blocks, axis=-1) if blocks else np.zeros((*arithmetic.shape, 0))
    answers, start = {}, 0
    for (key, _), shape, width in zip(distinct, shapes, widths, strict=True):
        answers[key] = columns[..., start : start + width].reshape(shape)
        start += width
    return [answers[key] for key in keys]


def _shape(expectation: Expectation) -> tuple[int, ...]:
    shapes = {argument.amount.shape for argument in expectation if argument.amount is not OFF}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def _flattened(argument: SetArgument, shape: tuple[int, ...], flat: tuple[int, ...]) -> SetArgument:
    if argument.amount is OFF or argument.amount.shape == flat:
        return argument
    amount = (
        argument.amount
        if argument.amount.shape == shape
        else np.broadcast_to(argument.amount, shape)
    )
    return argument._replace(amount=amount.reshape(flat))


def _blocks(
    expectations: list[list[SetArgument]], widths: list[int], room: int
) -> Iterator[tuple[ArgumentsByTime, int]]:
    """Blocks of equal size, at most `room` columns each. An expectation may be cut between two."""
    total = sum(widths)
    size = ceil(total / max(ceil(total / room), 1))
    arguments: ArgumentsByTime = defaultdict(list)
    used = 0
    for expectation, width in zip(expectations, widths, strict=True):
        done = 0
        while done < width:
            count = min(width - done, size - used)
            for argument in expectation:
                time, amount = argument.time, argument.amount
                part = amount if amount is OFF else amount[..., done : done + count]
                arguments[time].append((slice(used, used + count), argument._replace(amount=part)))
            done, used = done + count, used + count
            if used == size:
                yield arguments, used
                arguments, used = defaultdict(list), 0
    if used:
        yield arguments, used
