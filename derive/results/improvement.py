"""The answer of a search. The fields are the keys of the JSON."""

from dataclasses import dataclass, field
from typing import Any

from derive.model.system import System
from derive.results.displayed import Displayed
from derive.results.reports import JsonRecord, Number


@dataclass(frozen=True)
class QueueChange(JsonRecord):
    """A queue's own figure, its discipline and its visits in a round, which random order lacks."""

    name: str
    before: Number
    after: Number
    before_error: Number
    after_error: Number
    discipline_before: str
    discipline_after: str
    visits_before: int | None
    visits_after: int | None


@dataclass(frozen=True, repr=False)
class OptimizeReport(JsonRecord, Displayed):
    """The `objective` before and after, and the better `model` as `derive.system` takes it.

    `before` is None if the model is unstable as it stands. `proven` says whether every design was
    among those `tried`. `measure` names the figure that each of the `queues` has. Where nothing
    better was found, `improved` is false and the model is the one that was given.
    """

    objective: str
    method: str
    before: Number
    after: Number
    before_error: Number
    after_error: Number
    gain: Number
    gain_error: Number
    improved: bool
    proven: bool
    tried: int
    vary: list[str]
    table_before: list[str] | None
    table_after: list[str] | None
    measure: str
    queues: list[QueueChange]
    model: dict[str, Any]
    notes: list[str]
    run: dict[str, int] | None
    unit: str | None
    system: System = field(compare=False, metadata={"in_json": False})
    """The better system, to solve, sweep or simulate."""

    def __repr__(self) -> str:
        before = "unstable" if self.before is None else f"{self.before:.6g}"
        return f"<{self.method} OptimizeReport: {self.objective}, {before} to {self.after:.6g}>"
