"""What every report can do to show itself.

The work is done in `derive.display`, which lies above this layer and is imported on first use.
"""

from __future__ import annotations

from collections.abc import Iterable
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, Self

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from derive.model.system import System
    from derive.tables import Row


class Subject(NamedTuple):
    """The system that a report is about, and the measures that were asked for."""

    system: System
    measures: tuple[str, ...]


class Displayed:
    """The base of the reports that a user holds. `print(report)` gives its tables."""

    __slots__ = ("_subject",)

    def about(self, system: System, measures: Iterable[str] = ()) -> Self:
        """Remember the system, so that `plot` can ask it for whole curves.

        That is no part of the report's value: it is not compared, copied or pickled.
        """
        object.__setattr__(self, "_subject", Subject(system, tuple(measures)))
        return self

    def rows(self) -> list[Row]:
        """The rows of the CSV, as `pandas.DataFrame` takes them."""
        return _display().rows(self)

    def plot(self, measure: str | None = None) -> Figure:
        """The picture of `--plot`, as a Matplotlib figure.

        Of a steady state it draws the `measure` that is named, or else those that were asked for.
        """
        return _display().plot(self, measure)

    def __str__(self) -> str:
        return _display().text(self)

    def _repr_html_(self) -> str:
        return _display().html(self)

    def __getstate__(self) -> dict[str, object]:
        return vars(self)


def subject(report: Displayed) -> Subject | None:
    return getattr(report, "_subject", None)


def _display() -> ModuleType:
    import derive.display

    return derive.display
