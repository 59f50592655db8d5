"""What the bins of a long sample add to the errors of tails and percentiles."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

from derive.model.distributions import Discrete
from derive.model.system import System
from derive.results.reports import Measure

AnyReport = TypeVar("AnyReport")


def allowing_for_bins(report: AnyReport, system: System) -> AnyReport:
    """A bin moves each value, and each tail of the sample, by at most its `coarseness`.

    So no tail or percentile is given as more accurate than that share of itself.
    """
    parts = (part for part in system.transient_families if isinstance(part, Discrete))
    coarseness = max((float(part.coarseness) for part in parts), default=0.0)
    return _widened(report, coarseness) if coarseness else report


def _widened(part: Any, coarseness: float) -> Any:
    if isinstance(part, Measure):
        changes: dict[str, Any] = {}
        for values, name in ((part.tail, "tail_errors"), (part.percentiles, "percentile_errors")):
            if values and (errors := getattr(part, name)):
                changes[name] = {
                    key: None if x is None else max(errors[key] or 0, coarseness * x)
                    for key, x in values.items()
                }
        return replace(part, **changes)
    if isinstance(part, list):
        return [_widened(item, coarseness) for item in part]
    if is_dataclass(part) and not isinstance(part, type):
        return replace(
            part, **{x.name: _widened(getattr(part, x.name), coarseness) for x in fields(part)}
        )
    return part
