"""Reports as pictures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from derive.errors import InputError
from derive.files import MARK, publish, require_ours
from derive.model.report import Report, SweepReport, TransientReport
from derive.tables import printable

MOST_CURVES = 6

_METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": MARK},
    ".svg": {"Creator": MARK, "Date": None},
    ".pdf": {"Creator": MARK, "CreationDate": None},
}


def require_writable(path: Path | None) -> None:
    if path and path.suffix.lower() not in _METADATA:
        raise InputError(f"--plot takes a file that ends in .png, .svg or .pdf, not {str(path)!r}")
    require_ours(*filter(None, [path]))


def tail_grid(report: Report) -> dict[str, Any]:
    """The queues and the points that make a good picture of the waits in this report."""
    ranked = sorted((q for q in report.queues if q.wait.mean), key=lambda q: -(q.wait.mean or 0))
    distinct = list({f"{queue.wait.mean:.6g}": queue for queue in ranked[::-1]}.values())[::-1]
    picks = {round(k * (len(distinct) - 1) / (MOST_CURVES - 1)) for k in range(MOST_CURVES)}
    chosen = [distinct[k] for k in sorted(picks) if distinct]
    moments: list[Any] = [[*queue.wait.moments, None] for queue in chosen]
    end = max(
        (m + 6 * (max(m2 - m * m, 0) ** 0.5 if m2 else m) for m, m2, *_ in moments), default=1
    )
    return {
        "queues": [queue.name for queue in chosen],
        "tail": [end * (k / 30) ** 1.5 for k in range(31)],
    }


def steady(path: Path, report: Report, tails: Report) -> None:
    """The tails of the waits; or, where there are none, their means."""
    curves: dict[str, Any] = {
        q.name: q.wait.tail for q in tails.queues if any((q.wait.tail or {}).values())
    }
    with _picture(path, 1) as (axes,):
        if curves:
            lines = [
                axes.semilogy(list(c), [p or None for p in c.values()])[0] for c in curves.values()
            ]
            axes.legend(lines, map(_label, curves), title="queue")
            axes.set(
                xlabel="x, in the model's unit of time",
                ylabel="P(wait > x)",
                xlim=0,
                ylim=(max(axes.get_ylim()[0], 1e-5), 1.2),
            )
        else:
            axes.bar(
                range(len(report.queues)), [q.wait.mean or float("nan") for q in report.queues]
            )
            ticks = range(0, len(report.queues), len(report.queues) // 12 + 1)
            axes.set_xticks(ticks, [_label(report.queues[k].name) for k in ticks])
            axes.set(xlabel="queue", ylabel="mean wait")
        axes.set_title(f"Waits at a total load of {report.load:.4g} ({report.method})")


def transient(path: Path, report: TransientReport) -> None:
    numbers, times = [c.cycle for c in report.cycles], [c.cycle_time for c in report.cycles]
    with _picture(path, 2 + bool(times[0].tail)) as (top, *middle, bottom):
        top.plot(numbers, [time.mean for time in times], ".-", label="mean")
        for key in times[0].percentiles or ():
            top.plot(
                numbers, [(time.percentiles or {})[key] for time in times], ".-", label=f"{key}%"
            )
        top.set(ylabel="cycle time", ylim=0, title=f"Cycle by cycle ({report.method})")
        for axes in middle:
            for key in times[0].tail or ():
                axes.plot(
                    numbers, [(time.tail or {})[key] for time in times], ".-", label=f"x = {key}"
                )
            axes.set_ylabel("P(cycle time > x)")
        for axes in (top, *middle):
            axes.legend()
        shown = list(zip(*(cycle.queues[:MOST_CURVES] for cycle in report.cycles), strict=True))
        lines = [
            bottom.plot(numbers, [v.at_poll.mean for v in visits], ".-")[0] for visits in shown
        ]
        bottom.legend(lines, [_label(visits[0].name) for visits in shown], title="queue")
        bottom.set(xlabel="cycle", ylabel="mean number at a poll", ylim=0)
        bottom.xaxis.get_major_locator().set_params(integer=True)


def sweep(path: Path, report: SweepReport) -> None:
    with _picture(path, 1) as (axes,):
        for curve in report.curves:
            (line,) = axes.plot(
                report.loads, curve.values, ".-", label=f"{curve.label} ({curve.method})"
            )
            if curve.capacity:
                axes.axvline(curve.capacity, color=line.get_color(), linestyle=":")
        if report.target is not None:
            axes.axhline(report.target, color="black", linestyle="--", linewidth=1, label="target")
        axes.set(xlabel="total load", ylabel=report.measure, xlim=(0, 1), ylim=0)
        axes.legend()


def _label(name: str) -> str:
    """With a space in front, as a legend drops a label that starts with an underscore."""
    return " " + printable(name if len(name) <= 30 else name[:27] + "...")


@contextmanager
def _picture(path: Path, panels: int) -> Iterator[Any]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    style: Any = {"axes.grid": True, "grid.alpha": 0.3, "svg.hashsalt": MARK, "text.usetex": False}
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        figure = Figure(figsize=(6.4, 1.8 + 2 * panels), layout="constrained")
        yield figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
        for axes in figure.axes:  # a name is text, not mathematics
            for text in (*axes.get_xticklabels(), *(axes.get_legend() or axes).texts):
                text.set_parse_math(False)
        suffix, data = path.suffix.lower(), BytesIO()
        figure.savefig(data, format=suffix[1:], dpi=120, metadata=_METADATA[suffix])
    publish({path: data.getvalue()})
