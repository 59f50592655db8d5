"""The picture of each kind of report, and its file. Matplotlib is imported only to draw."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from derive.display import alike, tails
from derive.display.digits import STANDARD_ERRORS, figure, upper_bound
from derive.display.reports import CAPACITY_ROUNDING, AnyReport, errors_of, joint_method, time_unit
from derive.errors import InputError, choice
from derive.files import publish, require_publishable
from derive.model.amounts import amount
from derive.results.bounds import UpperBound
from derive.results.displayed import subject
from derive.results.improvement import OptimizeReport
from derive.results.reports import MET, Curve, Measure, Number, Report, SweepReport, TransientReport

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from derive.display.canvas import Canvas

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
NAMES = {"wait": "wait", "sojourn": "sojourn", "cycle_time": "cycle time", "number": "number"}
LEAST_CHANCE = 1e-5
"""A tail is drawn down to this, unless a percentile lies further out."""

LOGARITHMIC = 300
"""Values that differ by more than this factor get a logarithmic axis."""


def plot(report: AnyReport, measure: str | None = None) -> Figure:
    if isinstance(report, Report):
        return _steady(report, [choice(measure, NAMES, "measure")] if measure else _asked(report))
    if measure:
        raise InputError("only the plot of a steady state takes a measure")
    match report:
        case TransientReport():
            return _transient(report)
        case SweepReport():
            return _sweep(report)
        case OptimizeReport():
            return _improvement(report)


def require_writable(path: Path | None) -> None:
    """Refuse a bad file before the work, not after it."""
    if path is None:
        return
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"--plot takes a file that ends in .png, .svg or .pdf, not {str(path)!r}")
    require_publishable(path)


def save(path: Path, report: AnyReport) -> None:
    from derive.display.canvas import encoded

    publish({path: encoded(plot(report), path.suffix.lower()[1:])})


def _asked(report: Report) -> list[str]:
    """The measures that were singled out, or else the wait."""
    if about := subject(report):
        asked = [name for name in NAMES if name in about.measures]
    else:
        measures = {name: getattr(report.queues[0], name) for name in NAMES}
        asked = [name for name, measure in measures.items() if measure.tail or measure.percentiles]
    return ["wait"] if asked in ([], ["wait", "sojourn", "cycle_time"]) else asked


def _with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def _figure_label(report: SweepReport | OptimizeReport) -> str:
    unit = time_unit(report)
    return f"{report.measure} (times in {unit})" if unit else report.measure


def _set_scale(axes: Axes, heights: Sequence[Number]) -> None:
    """A bound on what was never seen says only its order of size, so it too gets logarithms."""
    positive = [height for height in heights if height]
    has_bounds = any(isinstance(height, UpperBound) for height in positive)
    if has_bounds or (positive and max(positive) > LOGARITHMIC * min(positive)):
        axes.set_ylim(min(positive) / 3, 3 * max(positive))
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)


def _steady(report: Report, measures: list[str]) -> Figure:
    """For each measure its tails, or its means where there are none; and any losses."""
    from derive.display.canvas import drawing

    curves = {measure: tails.curves(report, measure) for measure in measures}
    methods = [tail.method for found in curves.values() for tail in found] or [report.method]
    has_losses = any(queue.loss for queue in report.queues)
    titles = NAMES | {"number": "number of customers"}
    names = ", ".join(titles[measure] for measure in measures).capitalize()
    title = f"{names} at a total load of {report.load:.4g} ({joint_method(methods)})"
    with drawing(title, len(measures) + 1 if has_losses else len(measures)) as canvas:
        for axes, measure in zip(canvas.panels, measures, strict=False):
            if curves[measure]:
                _tails(canvas, axes, report, measure, curves[measure])
            else:
                _means(canvas, axes, report, measure)
        if has_losses:
            groups = tails.groups(report, "wait")
            labels = [alike.label([queue.name for queue in group]) for group in groups]
            losses = [g[0].loss for g in groups], [g[0].loss_error for g in groups]
            canvas.bars(canvas.panels[-1], labels, [losses])
            _set_scale(canvas.panels[-1], losses[0])
            canvas.panels[-1].set_ylabel("share of arrivals lost")
        canvas.explain("simulated" in methods)
    return canvas.figure


def _tails(
    canvas: Canvas, axes: Axes, report: Report, measure: str, curves: list[tails.TailCurve]
) -> None:
    """With a dot for each percentile of the report."""
    entries, floor, least, end = [], LEAST_CHANCE, 1.0, 0.0
    for tail in curves:
        simulated = tail.method == "simulated"
        chances = [
            chance if chance and upper_bound(chance, error, simulated) is None else None
            for chance, error in zip(tail.chances, tail.errors, strict=True)
        ]
        steps = measure == "number"
        line = canvas.curve(axes, tail.points, chances, tail.errors, simulated, "-", steps)
        entries.append((line, tail.label))
        least = min([least, *filter(None, chances)])
        # The picture ends one point after the last chance that is known.
        for point, earlier in zip(tail.points[1:], chances, strict=False):
            end = max(end, point) if earlier else end
        for level, value in _percentile_levels(tail.asked):
            axes.plot(value, level, "o", color=line.get_color(), markersize=4)
            floor, least, end = min(floor, level / 3), min(least, level), max(end, 1.05 * value)
    axes.set_yscale("log")
    axes.set(xlim=(0, end or None), ylim=(min(max(least / 2, floor), 0.09), 1.2))
    unit = report.unit or "the model's unit of time"
    axes.set_xlabel("x, in customers" if measure == "number" else f"x, in {unit}")
    axes.set_ylabel(f"P({NAMES[measure]} > x)")
    is_sample = len(tails.groups(report, measure)) > tails.MOST_CURVES
    canvas.legend(axes, entries, "some queues,\nworst to best" if is_sample else "queue")


def _percentile_levels(measure: Measure) -> list[tuple[float, float]]:
    """The chance beyond each percentile, and its value."""
    percentiles = (measure.percentiles or {}).items()
    return [(1 - float(amount(key)) / 100, x) for key, x in percentiles if x is not None]


def _means(canvas: Canvas, axes: Axes, report: Report, measure: str) -> None:
    groups = tails.groups(report, measure)
    labels = [alike.label([queue.name for queue in group]) for group in groups]
    canvas.bars(axes, labels, [_mean_and_error([getattr(g[0], measure) for g in groups])])
    unit = None if measure == "number" else report.unit
    axes.set_ylabel(_with_unit(f"mean {NAMES[measure]}", unit))


def _mean_and_error(measures: Sequence[Measure]) -> tuple[list[Number], list[Number]]:
    return [m.mean for m in measures], [errors_of(m.moments, m.moment_errors)[0] for m in measures]


def _transient(report: TransientReport) -> Figure:
    from derive.display.canvas import drawing

    numbers = [cycle.cycle for cycle in report.cycles]
    times = [cycle.cycle_time for cycle in report.cycles]
    simulated = report.method == "simulated"
    title = f"Cycle by cycle ({report.method})"
    with drawing(title, 3 if times[0].tail else 2, shared_x=True) as canvas:
        top, middle, bottom = canvas.panels[0], canvas.panels[1], canvas.panels[-1]

        def curve(axes: Axes, values: list[Number], errors: list[Number]) -> Artist:
            style = ".-" if len(numbers) <= 60 else "-"
            return canvas.curve(axes, numbers, values, errors, simulated, style)

        entries = [(curve(top, *_mean_and_error(times)), "mean")]
        for key in times[0].percentiles or ():
            values = [(time.percentiles or {})[key] for time in times]
            errors = [(time.percentile_errors or {}).get(key) for time in times]
            entries.append((curve(top, values, errors), f"{key}%"))
        top.set(ylabel=_with_unit("cycle time", report.unit), ylim=0)
        canvas.legend(top, entries)

        if times[0].tail:
            entries = []
            for key in times[0].tail:
                values = [(time.tail or {})[key] for time in times]
                errors = [(time.tail_errors or {}).get(key) for time in times]
                entries.append((curve(middle, values, errors), f"x = {key}"))
            middle.set(ylabel="P(cycle time > x)", ylim=0)
            canvas.legend(middle, entries)

        histories = (
            (visits[0].name, _mean_and_error([visit.at_poll for visit in visits]))
            for visits in zip(*(cycle.queues for cycle in report.cycles), strict=True)
        )
        groups = list(alike.runs(histories))
        shown = tails.spread(sorted(groups, key=lambda g: -max(x or 0 for x in g[1][0])))
        entries = [(curve(bottom, *history), alike.label(names)) for names, history in shown]
        canvas.legend(bottom, entries, "queue" if len(shown) == len(groups) else "some queues")
        bottom.set(xlabel="cycle", ylabel="mean number at a poll", ylim=0)
        bottom.locator_params(axis="x", integer=True)
        canvas.explain(simulated)
    return canvas.figure


def _sweep(report: SweepReport) -> Figure:
    from derive.display.canvas import drawing

    methods = {x for curve in report.curves for x in (curve.method, *curve.point_methods())}
    title = f"{report.measure[0].upper()}{report.measure[1:]} at the worst queue"
    with drawing(f"{title} ({', '.join(sorted(methods))})") as canvas:
        (axes,) = canvas.panels
        entries: list[tuple[Artist, str]] = []
        heights = [report.target] if report.target else []
        for curve in report.curves:
            errors, simulated = errors_of(curve.values, curve.errors), curve.method == "simulated"
            line = canvas.curve(axes, *_with_crossing(report, curve), simulated)
            entries.append((line, _curve_label(report, curve, len(methods) > 1)))
            pairs = zip(report.loads, curve.values, curve.point_methods(), strict=True)
            guesses = [(load, value) for load, value, method in pairs if method == "approximate"]
            if guesses and simulated:
                (rings,) = axes.plot(*zip(*guesses, strict=True), "o", fillstyle="none")
                rings.set_color(line.get_color())
                entries.append((rings, "approximate"))
            for value, error in zip(curve.values, errors, strict=True):
                if height := upper_bound(value, error, simulated) or value:
                    heights.append(height)
            if curve.capacity:
                color, error = line.get_color(), curve.capacity_error or 0
                reach = STANDARD_ERRORS * error if simulated else error
                left, right = curve.capacity - reach, curve.capacity + reach
                axes.axvspan(left, right, color=color, alpha=0.2, linewidth=0)
                mark = axes.axvline(curve.capacity, color=color, linestyle=":")
                shown = figure(curve.capacity, error if error > CAPACITY_ROUNDING else None)
                entries.append((mark, f"capacity {shown}"))
        if report.target is not None:
            mark = axes.axhline(report.target, color="black", linestyle="--", linewidth=1)
            entries.append((mark, f"target {report.target:g}"))
        _set_scale(axes, heights)
        highest = max(*report.loads, *(curve.capacity or 0 for curve in report.curves))
        axes.set(
            xlabel="total load", ylabel=_figure_label(report), xlim=(0, max(1, 1.02 * highest))
        )
        canvas.legend(axes, entries)
        canvas.explain("simulated" in methods)
    return canvas.figure


def _curve_label(report: SweepReport, curve: Curve, with_method: bool) -> str:
    own = ", ".join(sorted(set(curve.point_methods())))
    label = f"{curve.label} ({own})" if with_method and len(report.curves) > 1 else curve.label
    return f"{label}: no capacity" if report.target is not None and not curve.capacity else label


def _with_crossing(
    report: SweepReport, curve: Curve
) -> tuple[list[float], list[Number], list[Number]]:
    """Loads, values and errors, with the point where a computed curve meets the target.

    No run saw that point on a simulated one.
    """
    loads, values = list(report.loads), list(curve.values)
    errors = list(errors_of(curve.values, curve.errors))
    if curve.capacity and curve.verdict == MET and curve.capacity_method != "simulated":
        place = bisect(loads, curve.capacity)
        loads.insert(place, curve.capacity)
        values.insert(place, report.target)
        errors.insert(place, None)
    return loads, values, errors


def _improvement(report: OptimizeReport) -> Figure:
    """Bars for the queues, and a line across them for the objective."""
    from derive.display.canvas import drawing

    queues = report.queues
    before = "unstable" if report.before is None else f"{report.before:.4g}"
    title = f"The {report.objective}: {before} to {report.after:.4g} ({report.method})"
    with drawing(title) as canvas:
        (axes,) = canvas.panels
        old = [queue.before for queue in queues], [queue.before_error for queue in queues]
        new = [queue.after for queue in queues], [queue.after_error for queue in queues]
        bars = canvas.bars(axes, [queue.name for queue in queues], [old, new])
        entries = list(zip(bars, ("before", "after"), strict=True))
        for value, color, when in (report.before, "C0", "before"), (report.after, "C1", "after"):
            if value is not None:
                line = axes.axhline(value, color=color, linestyle="--", linewidth=1)
                entries.append((line, f"objective {when}"))
        axes.set_ylabel(_figure_label(report))
        canvas.legend(axes, entries)
        canvas.explain(report.method == "simulated")
    return canvas.figure
