"""Reports as tables for the terminal, and as flat rows for CSV."""

from collections.abc import Iterator
from itertools import groupby
from math import floor, log10
from typing import Any

from derive.model.report import Measure, Number, Report, SweepReport, TransientReport
from derive.tables import Table

DIGITS = 7
ALIKE = 12
"""A longer run of queues with the same figures takes one row."""

_TITLES = {"wait": "Wait", "sojourn": "Sojourn: wait and service", "cycle_time": "Cycle time"}


def tables(report: Report | TransientReport | SweepReport) -> list[Table]:
    if isinstance(report, Report):
        return list(_steady(report))
    return list(_transient(report) if isinstance(report, TransientReport) else _sweep(report))


def rows(report: Report | TransientReport | SweepReport) -> list[dict[str, Any]]:
    """A row for each queue, cycle or load. Columns are named by their place in the JSON."""
    data = report.to_dict()
    if isinstance(report, SweepReport):
        return [
            {"load": load, "curve": c.label, "value": value, "method": c.method}
            | ({} if report.target is None else {"capacity": c.capacity})
            for c in report.curves
            for load, value in zip(report.loads, c.values, strict=True)
        ]
    if isinstance(report, TransientReport):
        return [
            dict(_flat({**cycle, "queues": None, "method": report.method} | queue))
            for cycle in data["cycles"]
            for queue in cycle["queues"]
        ]
    shared = {key: data[key] for key in data if key.startswith("network_sojourn")}
    shared["paths"] = {">".join(path.pop("path")): path for path in data["paths"]}
    return [dict(_flat(queue | shared)) for queue in data["queues"]]


def figure(value: Number, error: Number = None) -> str:
    """The digits that can be trusted, and the error if it reaches them.

    >>> figure(1.23456789), figure(1.23456789, 1e-9), figure(1.23456789, 0.0123)
    ('1.234568', '1.234568', '1.235 ± 0.012')
    """
    if value is None:
        return "-"
    if not error or error < abs(value) * 10**-DIGITS:
        return f"{value:.{DIGITS}g}"
    digits = floor(log10(max(abs(value), error))) - floor(log10(error)) + 2
    return f"{value:.{min(digits, DIGITS)}g} ± {error:.2g}"


def _steady(report: Report) -> Iterator[Table]:
    def table(title: str, cells: list[dict[str, Any]], notes: tuple[str, ...] = ()) -> Table:
        named = []
        for row, run in groupby(zip(cells, report.queues, strict=True), key=lambda pair: pair[0]):
            names = [queue.name for _, queue in run]
            names = names if len(names) <= ALIKE else [f"{names[0]} to {names[-1]}"]
            named += [{"queue": name} | row for name in names]
        return Table(title, report.method, named, list(notes))

    overview = [
        {"discipline": q.discipline, "scheduling": q.scheduling, "load": figure(q.load)}
        | {"mean number": _cells(q.number)["mean"], "mean at a poll": _cells(q.at_poll)["mean"]}
        for q in report.queues
    ]
    run = "{customers:,} customers after {warm_up:,} of warm-up, seed {seed}; ± a standard error."
    settings = (run.format(**report.run),) if report.run else ()
    yield table(f"Queues, at a total load of {report.load:.{DIGITS}g}", overview, settings)
    for name, title in _TITLES.items():
        yield table(title, [_cells(getattr(queue, name)) for queue in report.queues])
    for size in report.queues[0].sojourn_given_size or ():
        cells = [_cells((queue.sojourn_given_size or {})[size]) for queue in report.queues]
        yield table(f"Sojourn of a job of size {size}", cells)
    if lengths := [
        {"queue": queue.name, "n": n, "at any time": any_time, "at a poll": at_poll}
        for queue in report.queues
        for n, (any_time, at_poll) in enumerate(
            zip(_chances(queue.number), _chances(queue.at_poll), strict=True)
        )
    ]:
        yield Table("The chance of n customers", report.method, lengths)
    yield from _network(report)


def _network(report: Report) -> Iterator[Table]:
    means = {"network sojourn": figure(report.network_sojourn, report.network_sojourn_error)}
    means |= {"path " + ",".join(p.path): figure(p.mean, p.mean_error) for p in report.paths}
    if law := report.conservation:
        means["work waiting, from the waits"] = figure(law["weighted_wait"])
        means["work waiting, by the pseudo-conservation law"] = figure(law["law"])
    for queue in report.queues:
        if queue.decomposition:
            means[f"wait at {queue.name}, by decomposition"] = figure(
                queue.decomposition["mean_wait"]
            )
    yield Table(
        "Whole system", report.method, [{"measure": k, "mean": x} for k, x in means.items()]
    )
    for poll in report.polls or ():
        lines = zip(poll["means"], poll["factorial_moments"], strict=True)
        cells = [
            {"j": j, "f(j)": figure(mean)} | {f"f(j,{k})": figure(x) for k, x in enumerate(row, 1)}
            for j, (mean, row) in enumerate(lines, 1)
        ]
        yield Table(f"Factorial moments at a poll of {poll['queue']}", report.method, cells)


def _transient(report: TransientReport) -> Iterator[Table]:
    cycles = report.cycles
    times = [{"cycle": c.cycle, "load": figure(c.load)} | _cells(c.cycle_time) for c in cycles]
    yield Table("Cycle time", report.method, times)
    for k, first in enumerate(cycles[0].queues[:ALIKE]):
        cells = [
            {"cycle": cycle.cycle}
            | {f"visit {key}": x for key, x in _cells(cycle.queues[k].visit_time).items()}
            | {f"found {key}": x for key, x in _cells(cycle.queues[k].at_poll).items()}
            | {f"P(found {n})": x for n, x in enumerate(_chances(cycle.queues[k].at_poll))}
            for cycle in cycles
        ]
        more = ["Name other queues with --queue, or use --json."] * (
            k + 1 == ALIKE < len(cycles[0].queues)
        )
        yield Table(
            f"Queue {first.name}: visit time, and customers found at its poll",
            report.method,
            cells,
            more,
        )


def _sweep(report: SweepReport) -> Iterator[Table]:
    method = "exact" if all(curve.method == "exact" for curve in report.curves) else "approximate"
    values = [
        {"load": load} | {curve.label: figure(curve.values[k]) for curve in report.curves}
        for k, load in enumerate(report.loads)
    ]
    yield Table(f"At the worst queue: {report.measure}", method, values)
    if report.target is not None:
        found = [
            {
                "curve": c.label,
                "load": c.capacity,
                "times the arrival rates": figure(c.arrival_factor),
                "result": c.verdict,
            }
            for c in report.curves
        ]
        yield Table(f"The highest load with at most {report.target:.10g}", method, found)


def _cells(measure: Measure) -> dict[str, str]:
    errors = measure.moment_errors or [None] * len(measure.moments)
    cells = {
        "mean" if k == 1 else f"moment {k}": figure(*pair)
        for k, pair in enumerate(zip(measure.moments, errors, strict=True), start=1)
    }
    for form, values, doubts in [
        ("P(>{})", measure.tail, measure.tail_errors),
        ("{}%", measure.percentiles, measure.percentile_errors),
    ]:
        cells |= {
            form.format(k): figure(x, (doubts or {}).get(k)) for k, x in (values or {}).items()
        }
    return cells


def _chances(measure: Measure) -> list[str]:
    chances = measure.probabilities or []
    return list(map(figure, chances, measure.probability_errors or [None] * len(chances)))


def _flat(part: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(part, list):  # moments count from 1, and queue lengths from 0
        part = dict(enumerate(part, start="probabilit" not in name))
    if isinstance(part, dict):
        for key, value in part.items():
            yield from _flat(value, f"{name}_{key:d}" if isinstance(key, int) else f"{name}_{key}")
    elif name != "_queues":
        yield name[1:], part
