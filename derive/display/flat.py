"""A report as flat rows, for CSV and pandas. Columns are named by their place in the JSON."""

from collections.abc import Iterator
from math import isfinite

from derive.display.reports import AnyReport, errors_of
from derive.results.bounds import UpperBound
from derive.results.improvement import OptimizeReport
from derive.results.reports import Report, SweepReport, TransientReport
from derive.tables import Row


def rows(report: AnyReport) -> list[Row]:
    """A row for each queue; for each cycle and queue; or for each curve and load."""
    match report:
        case Report():
            nested = _steady(report)
        case TransientReport():
            nested = _transient(report)
        case SweepReport():
            nested = _sweep(report)
        case OptimizeReport():
            nested = _improvement(report)
    unit = {"unit": report.unit} if report.unit else {}
    return [
        dict(cell for key, part in (row | unit).items() for cell in _cells(key, part))
        for row in nested
    ]


def _steady(report: Report) -> Iterator[Row]:
    data = report.to_dict()
    shared = {key: data[key] for key in data if key.startswith("network_sojourn")}
    shared["paths"] = {">".join(path.pop("path")): path for path in data["paths"]}
    for queue in data["queues"]:
        yield queue | shared


def _transient(report: TransientReport) -> Iterator[Row]:
    for cycle in report.to_dict()["cycles"]:
        for queue in cycle.pop("queues"):
            yield cycle | {"method": report.method} | queue


def _sweep(report: SweepReport) -> Iterator[Row]:
    for curve in report.curves:
        errors = errors_of(curve.values, curve.errors)
        points = zip(report.loads, curve.values, errors, curve.point_methods(), strict=True)
        for load, value, error, method in points:
            row: Row = {"load": load, "curve": curve.label, "value": value, "method": method}
            if report.target is None:
                yield row | {"error": error}
                continue
            row |= {"capacity": curve.capacity, "capacity_error": curve.capacity_error}
            row |= {"error": error, "capacity_method": curve.capacity_method}
            yield row | {"verdict": curve.verdict}


def _improvement(report: OptimizeReport) -> Iterator[Row]:
    figures = ("before", "after", "before_error", "after_error")
    shared = {"method": report.method, "proven": report.proven}
    shared |= {f"objective_{name}": getattr(report, name) for name in figures}
    shared["table_after"] = ", ".join(report.table_after or ())
    for queue in report.queues:
        yield queue.to_dict() | shared


def _cells(name: str, part: object) -> Iterator[tuple[str, object]]:
    if isinstance(part, list):
        first = 0 if "probabilit" in name else 1  # queue lengths count from 0, and moments from 1
        part = dict(enumerate(part, first))
    if isinstance(part, dict):
        for key, value in part.items():
            yield from _cells(f"{name}_{key}", value)
    elif isinstance(part, float):
        yield name, float(part) if isfinite(part) else None
        if isinstance(part, UpperBound) and "error" not in name:
            yield f"{name}_is_upper_bound", True
    else:
        yield name, part
