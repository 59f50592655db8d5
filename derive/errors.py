"""The errors that the library raises on purpose. Each message is fit to show to a user."""

from collections.abc import Iterable
from typing import TypeVar

Option = TypeVar("Option", bound=str)

INTERRUPTED = 130
"""The exit status after Ctrl-C."""


class DeriveError(Exception):
    """The work could not be done, for the reason given."""


class InputError(DeriveError, ValueError):
    """The request is malformed, impossible or past a stated limit."""


class Unstable(InputError):
    """A queue grows without end, so the system has no steady state."""


class WorkersLost(DeriveError):
    """Processes or machines went away during the work."""


def choice(value: object, options: Iterable[Option], name: str) -> Option:
    """The option that a word spells, whatever its letter case."""
    spellings = {option.lower(): option for option in options}
    word = str(value).strip().lower()
    if word in spellings:
        return spellings[word]
    raise InputError(
        f"{name} must be one of {', '.join(options)}, not {value!r}{hint(word, options)}"
    )


def hint(word: str, options: Iterable[str]) -> str:
    """The end of a message about a misspelt word."""
    from difflib import get_close_matches

    spellings = {option.lower(): option for option in options}
    close = get_close_matches(word.lower()[:100], spellings, n=1)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""
