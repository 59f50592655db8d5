"""Remarks that go with a result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from derive.errors import InputError

MOST_NAMED = 4
_WARNING = "warning: "


class Caution(str):
    """A note that says a figure may be wrong. Its text starts with "warning:"."""


class Undecided(Caution):
    """The warning that a queue may be unstable, for all that a run can tell."""


def caution(text: str) -> Caution:
    return Caution(f"{_WARNING}{text}")


def about(subject: str, note: str) -> str:
    """A note with its subject in front. A Caution keeps its kind.

    >>> about("Queue 'A'", caution("the run is short."))
    "warning: Queue 'A': the run is short."
    """
    if isinstance(note, Caution):
        return type(note)(caution(f"{subject}: {note.removeprefix(_WARNING)}"))
    return f"{subject}: {note}"


@contextmanager
def recalling(notes: Iterable[str]) -> Iterator[None]:
    """A refusal inside also gives the warnings among these notes, as one may be its cause."""
    try:
        yield
    except InputError as error:
        warnings = [note.removesuffix(".") for note in notes if isinstance(note, Caution)]
        if not warnings:
            raise
        raise InputError(f"{error} ({'; '.join(warnings[:MOST_NAMED])})") from None


class Notes:
    """The notes of a report. One that holds for several queues is made once."""

    def __init__(self, first: Iterable[str] = ()) -> None:
        self._queues: dict[str, dict[str, None]] = {text: {} for text in first}

    def add(self, text: str, queue: str | None = None) -> None:
        names = self._queues.setdefault(text, {})
        if queue is not None:
            names[queue] = None

    def lines(self) -> list[str]:
        """Each note as a sentence."""
        return [
            about(_subject(list(names)), text) if names else text
            for text, names in self._queues.items()
        ]


def _subject(names: list[str]) -> str:
    listed = ", ".join(map(repr, names[:MOST_NAMED]))
    if len(names) > MOST_NAMED:
        listed += f" and {len(names) - MOST_NAMED} more"
    return f"Queue {listed}" if len(names) == 1 else f"Queues {listed}"
