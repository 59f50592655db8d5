"""A system cycle by cycle, from many runs with the same start."""

from collections.abc import Callable

from derive.errors import InputError
from derive.model.effort import Effort
from derive.model.question import Question
from derive.model.report import TransientReport
from derive.model.system import System


def estimate(
    system: System,
    cycles: int,
    question: Question,
    effort: Effort,
    named: bool,
    progress: Callable[[float], None] | None = None,
) -> TransientReport:
    raise InputError("the simulator has no transient solution")
