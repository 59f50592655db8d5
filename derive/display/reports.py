"""The tables of each kind of report."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from derive.display import alike
from derive.display.digits import DIGITS, figure
from derive.results.displayed import subject
from derive.results.improvement import OptimizeReport, QueueChange
from derive.results.reports import (
    Curve,
    Measure,
    Number,
    QueueReport,
    Report,
    SweepReport,
    TransientReport,
)
from derive.tables import Row, Table, cell_text

AnyReport = Report | TransientReport | SweepReport | OptimizeReport

MOST_TRANSIENT_TABLES = 12
CAPACITY_ROUNDING = 4.5e-6
"""A computed capacity is rounded down to six decimals. An error within this is just that."""

MIXED = "exact; simulated where ± stands"

_TITLES = {"wait": "Wait", "sojourn": "Sojourn: wait and service", "cycle_time": "Cycle time"}


class _Figures(NamedTuple):
    """A measure, and the method that holds for it."""

    measure: Measure
    method: str

    @staticmethod
    def of(measure: Measure, default: str) -> "_Figures":
        return _Figures(measure, measure.method or default)

    def entries(self) -> Iterator[tuple[str, Number, Number]]:
        """The heading, value and error of each moment, tail and percentile."""
        measure = self.measure
        errors = errors_of(measure.moments, measure.moment_errors)
        for order, (value, error) in enumerate(zip(measure.moments, errors, strict=True), 1):
            yield "mean" if order == 1 else f"moment {order}", value, error
        for key, value in (measure.tail or {}).items():
            yield f"P(>{key})", value, (measure.tail_errors or {}).get(key)
        for key, value in (measure.percentiles or {}).items():
            yield f"{key}%", value, (measure.percentile_errors or {}).get(key)

    def cells(self) -> Row:
        simulated = self.method == "simulated"
        return {name: figure(value, error, simulated) for name, value, error in self.entries()}

    def chances(self) -> list[str]:
        chances = self.measure.probabilities or []
        pairs = zip(chances, errors_of(chances, self.measure.probability_errors), strict=True)
        return [figure(chance, error, self.method == "simulated") for chance, error in pairs]

    def methods(self) -> set[str]:
        """In a simulated measure, a figure that has no error is exact."""
        if self.method != "simulated":
            return {self.method}
        known = [error for _, value, error in self.entries() if value is not None]
        return {"simulated", "exact"} if None in known else {"simulated"}


def tables(report: AnyReport) -> list[Table]:
    match report:
        case Report():
            return list(_steady(report))
        case TransientReport():
            return list(_transient(report))
        case SweepReport():
            return list(_sweep(report))
        case OptimizeReport():
            return list(_improvement(report))


def errors_of(values: Sequence[Number], errors: Sequence[Number] | None) -> Sequence[Number]:
    return errors or [None] * len(values)


def time_unit(report: SweepReport | OptimizeReport) -> str | None:
    """The report's unit, unless its one figure is a count or a share of customers."""
    about = subject(report)
    is_timeless = about and {"loss", "number", "at_poll"}.intersection(about.measures)
    return None if is_timeless else report.unit


def joint_method(methods: Iterable[str]) -> str:
    """What a title says of figures that come from these methods."""
    found = set(methods)
    if found == {"exact", "simulated"}:
        return MIXED
    if {"approximate", "simulated"} <= found:
        return "approximate; simulated where ± stands"
    return "approximate" if "approximate" in found else max(found, default="exact")


def _method(figures: Iterable[_Figures]) -> str:
    return joint_method(method for part in figures for method in part.methods())


def _in_unit(title: str, unit: str | None) -> str:
    return f"{title}, in {unit}" if unit else title


def _run_notes(run: dict[str, int] | None) -> list[str]:
    """How much was simulated."""
    if not run:
        return []
    parts = []
    if "customers" in run:
        parts.append(f"{run['customers']:,} customers")
    if "runs" in run:
        parts.append(f"{run['runs']:,} runs")
    elif run.get("replications", 1) > 1:
        parts.append(f"in {run['replications']:,} replications")
    if run.get("warm_up"):
        each = "each " if run.get("replications", 1) > 1 else ""
        parts.append(f"{each}after {run['warm_up']:,} of warm-up")
    if "seed" in run:
        parts.append(f"seed {run['seed']}")
    return [f"{', '.join(parts)}.", "± is a standard error."]


def _steady(report: Report) -> Iterator[Table]:
    like = alike.runs_of(report.queues)

    def by_queue(title: str, measure: Callable[[QueueReport], Measure]) -> Table:
        figures = [(names, _Figures.of(measure(queue), queue.method)) for names, queue in like]
        method = _method(part for _, part in figures)
        return Table(title, method, alike.rows(figures, _Figures.cells))

    yield _overview(report, like)
    titles = {name: _in_unit(title, report.unit) for name, title in _TITLES.items()}
    if _has_points(report.queues[0].number):
        titles["number"] = "Number of customers, at any time"
    # Those with the tails or percentiles that were asked for come first.
    for name in sorted(titles, key=lambda name: not _has_points(getattr(report.queues[0], name))):
        yield by_queue(titles[name], attrgetter(name))
    for size in report.queues[0].sojourn_given_size or ():
        title = _in_unit(f"Sojourn of a job of size {size}", report.unit)
        yield by_queue(title, partial(_given_size, size))
    if report.queues[0].number.probabilities:
        yield _chances(report)
    yield _whole_system(report)
    for poll in report.polls or ():
        lines = zip(poll["means"], poll["factorial_moments"], strict=True)
        cells = [
            {"j": j, "f(j)": figure(mean)} | {f"f(j,{k})": figure(x) for k, x in enumerate(row, 1)}
            for j, (mean, row) in enumerate(lines, 1)
        ]
        yield Table(f"Factorial moments at a poll of {poll['queue']}", "exact", cells)


def _given_size(size: object, queue: QueueReport) -> Measure:
    return (queue.sojourn_given_size or {})[size]


def _has_points(measure: Measure) -> bool:
    return bool(measure.tail or measure.percentiles)


def _overview(report: Report, like: list[tuple[list[str], QueueReport]]) -> Table:
    has_losses = any(queue.loss for queue in report.queues)

    def cells(queue: QueueReport) -> Row:
        row = {
            "discipline": queue.discipline,
            "scheduling": queue.scheduling,
            "load": figure(queue.load),
            "mean number": _Figures.of(queue.number, queue.method).cells()["mean"],
            "mean at a poll": _Figures.of(queue.at_poll, queue.method).cells()["mean"],
        }
        if has_losses:
            row["share lost"] = figure(queue.loss, queue.loss_error, bool(queue.loss_error))
        return row

    rows = alike.rows(like, cells)
    method = report.method
    if method == "simulated":
        method = _method(_Figures.of(m, q.method) for _, q in like for m in (q.wait, q.number))
        method = MIXED if method == "exact" else method
    title = f"Queues, at a total load of {report.load:.{DIGITS}g}"
    return Table(title, method, rows, _run_notes(report.run))


def _chances(report: Report) -> Table:
    named = (
        (queue.name, [_Figures.of(m, queue.method) for m in (queue.number, queue.at_poll)])
        for queue in report.queues
    )
    rows, methods = [], set()
    for names, (any_time, at_poll) in alike.runs(named):
        methods |= {any_time.method, at_poll.method}
        pairs = list(enumerate(zip(any_time.chances(), at_poll.chances(), strict=True)))
        for label in alike.labels(names):
            rows += [
                {"queue": label, "n": n, "at any time": x, "at a poll": y} for n, (x, y) in pairs
            ]
    return Table("The chance of n customers", joint_method(methods), rows)


def _whole_system(report: Report) -> Table:
    means = {"network sojourn": (report.network_sojourn, report.network_sojourn_error)}
    for path in report.paths:
        means["path " + ",".join(path.path)] = path.mean, path.mean_error
    if law := report.conservation:
        means["work waiting, from the waits"] = law["weighted_wait"], None
        means["work waiting, by the pseudo-conservation law"] = law["law"], None
    for queue in report.queues:
        if queue.decomposition:
            wait = queue.decomposition["mean_wait"]
            means[f"wait at {queue.name}, by the heavy-traffic decomposition"] = wait, None

    method, simulated = report.method, report.method == "simulated"
    if simulated:
        computed = "approximate" if any(q.decomposition for q in report.queues) else "exact"
        errors = [error for value, error in means.values() if value is not None]
        methods = [computed if error is None else "simulated" for error in errors]
        method = joint_method(methods or [method])
    rows = [{"measure": name, "mean": figure(*pair, simulated)} for name, pair in means.items()]
    return Table(_in_unit("Whole system", report.unit), method, rows)


def _transient(report: TransientReport) -> Iterator[Table]:
    cycles = report.cycles
    times = [_Figures.of(cycle.cycle_time, report.method) for cycle in cycles]
    rows = [
        {"cycle": cycle.cycle, "load": figure(cycle.load)} | time.cells()
        for cycle, time in zip(cycles, times, strict=True)
    ]
    yield Table(_in_unit("Cycle time", report.unit), _method(times), rows, _run_notes(report.run))

    histories = (
        (visits[0].name, [(visit.visit_time, visit.at_poll) for visit in visits])
        for visits in zip(*(cycle.queues for cycle in cycles), strict=True)
    )
    queues = [(x, history) for names, history in alike.runs(histories) for x in alike.labels(names)]
    for count, (label, history) in enumerate(queues[:MOST_TRANSIENT_TABLES], 1):
        visits = [[_Figures.of(measure, report.method) for measure in pair] for pair in history]
        rows = [
            {"cycle": cycle.cycle}
            | {f"visit {key}": cell for key, cell in time.cells().items()}
            | {f"found {key}": cell for key, cell in found.cells().items()}
            | {f"P(found {n})": cell for n, cell in enumerate(found.chances())}
            for cycle, (time, found) in zip(cycles, visits, strict=True)
        ]
        notes = []
        if count == MOST_TRANSIENT_TABLES < len(queues):
            notes.append("Name other queues with --queue, or use --json.")
        title = _in_unit(f"Queue {label}: visit time", report.unit)
        method = _method(figures for pair in visits for figures in pair)
        yield Table(f"{title}, and customers found at its poll", method, rows, notes)


def _sweep(report: SweepReport) -> Iterator[Table]:
    rows: list[Row] = [{"load": load} for load in report.loads]
    methods = []
    for curve in report.curves:
        points = zip(
            curve.values, errors_of(curve.values, curve.errors), curve.point_methods(), strict=True
        )
        for row, (value, error, method) in zip(rows, points, strict=True):
            row[curve.label] = figure(value, error, method == "simulated")
            methods += [] if value is None else [method]
    notes = [f"Times are in {unit}."] if (unit := time_unit(report)) else []
    method = joint_method(methods or [curve.method for curve in report.curves])
    yield Table(f"At the worst queue: {report.measure}", method, rows, notes)
    if report.target is not None:
        title = f"The highest load with at most {report.target:.10g}"
        method = joint_method(curve.capacity_method or curve.method for curve in report.curves)
        yield Table(title, method, list(map(_capacity, report.curves)))


def _capacity(curve: Curve) -> Row:
    error = factor_error = None
    if curve.capacity and curve.arrival_factor and (curve.capacity_error or 0) > CAPACITY_ROUNDING:
        error = curve.capacity_error or 0
        factor_error = error * curve.arrival_factor / curve.capacity
    simulated = curve.capacity_method == "simulated"
    return {
        "curve": curve.label,
        "load": figure(curve.capacity, error, simulated),
        "times the arrival rates": figure(curve.arrival_factor, factor_error, simulated),
        "result": curve.verdict,
    }


def _improvement(report: OptimizeReport) -> Iterator[Table]:
    simulated = report.method == "simulated"
    has_rules = "discipline" in report.vary or "limits" in report.vary

    def cells(queue: QueueChange) -> Row:
        row = {
            "before": figure(queue.before, queue.before_error, simulated),
            "after": figure(queue.after, queue.after_error, simulated),
        }
        if "table" in report.vary:
            row["visits in a round"] = _change(queue.visits_before, queue.visits_after)
        if has_rules:
            row["discipline"] = _change(queue.discipline_before, queue.discipline_after)
        return row

    rows = alike.rows(alike.runs_of(report.queues), cells)
    notes = [f"Times are in {unit}."] if (unit := time_unit(report)) else []
    yield Table(f"At each queue: {report.measure}", report.method, rows, notes)

    before = figure(report.before, report.before_error, simulated)
    row = {
        "before": "unstable" if report.before is None else before,
        "after": figure(report.after, report.after_error, simulated),
        "gain": "-" if report.improved else "none",
    }
    if report.improved and report.gain and report.before:
        gain = figure(report.gain, report.gain_error, simulated)
        row["gain"] = f"{gain} ({100 * report.gain / report.before:.3g}%)"
    notes = [_verdict(report), *_run_notes(report.run)]
    if report.table_after and report.table_after != report.table_before:
        word = "Table" if "table" in report.vary else "Order"
        notes.insert(0, f"{word}: {', '.join(report.table_after)}")
    yield Table(f"The {report.objective}", report.method, [row], notes)


def _change(before: object, after: object) -> str:
    return cell_text(after) if before == after else f"{cell_text(before)} -> {cell_text(after)}"


def _verdict(report: OptimizeReport) -> str:
    subject = "This" if report.improved else "The model as it stands"
    if not report.proven:
        return f"{subject} is the best found in {report.tried:,} designs; a better one may exist."
    doubt = ", as far as the simulation can tell" if report.method == "simulated" else ""
    return f"{subject} is the best of all {report.tried:,} designs{doubt}."
