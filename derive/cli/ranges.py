"""The argument N: a number, a range or a list."""

import re

from derive.errors import InputError

MOST_SIZES = 200


def sizes(text: str) -> list[int]:
    """
    >>> sizes("2-4, 10")
    [2, 3, 4, 10]
    """
    result: dict[int, None] = {}
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,30})\s*(?:[-–]\s*([0-9]{1,30})\s*)?", part)
        if not match or int(match[1]) < 1:
            shown = text if len(text) < 40 else text[:40] + "..."
            raise InputError(
                f"N must be a whole number from 1 up, or a range such as 2-8, not {shown!r}"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"the range N={first}-{last} runs backwards; write {last}-{first}")
        result |= dict.fromkeys(range(first, min(last, first + MOST_SIZES) + 1))
        if len(result) > MOST_SIZES:
            raise InputError(f"N names more sizes than the limit of {MOST_SIZES} in one command")
    return list(result)
