"""Arguments that are a number, a range or a list."""

import re

from derive.errors import InputError
from derive.model.amounts import amount
from derive.model.values import exact, is_number, place, shown

MOST_IN_A_RANGE = 200


def sizes(text: str) -> list[int]:
    """
    >>> sizes("2-4, 10")
    [2, 3, 4, 10]
    """
    result: dict[int, None] = {}
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,30})\s*(?:[-–]\s*([0-9]{1,30})\s*)?", part)
        if not match or int(match[1]) < 1:
            raise InputError(
                "N must be a whole number from 1 up, a range such as 2-8, or the one word any, "
                f"not {shown(text)}"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"the range N={first}-{last} runs backwards; write {last}-{first}")
        result |= dict.fromkeys(range(first, min(last, first + MOST_IN_A_RANGE) + 1))
        if len(result) > MOST_IN_A_RANGE:
            raise InputError(
                f"N names more sizes than the limit of {MOST_IN_A_RANGE} in one command"
            )
    return list(result)


def loads(text: str) -> list[float | str]:
    """
    >>> loads("0.1:0.3:0.1, 0.95")
    [0.1, 0.2, 0.3, '0.95']
    """
    result: list[float | str] = []
    for part in text.split(","):
        if ":" not in part:
            result.append(part.strip())
            continue
        with place("loads"):
            bounds = [exact(amount(word)) for word in part.split(":")]
            if (
                len(bounds) != 3
                or not all(map(is_number, bounds))
                or not bounds[2]
                or bounds[1] < bounds[0]
            ):
                raise InputError(
                    f"a range is FIRST:LAST:STEP, as in 0.1:0.9:0.1, not {shown(part)}"
                )
            first, last, step = bounds
            if (count := (last - first) // step + 1) > MOST_IN_A_RANGE:
                raise InputError(f"{shown(part)} is past the limit of {MOST_IN_A_RANGE} values")
        result += [float(first + k * step) for k in range(count)]
    return result
