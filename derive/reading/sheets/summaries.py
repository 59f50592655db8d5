"""Rows that sum up others. A queue or a product may be called Total or Max, so numbers decide."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import isclose
from typing import Any

from derive.reading.sheets.cells import SheetRow
from derive.reading.sheets.numerals import has_digit
from derive.reading.words import spelling
from derive.results.notes import Notes, caution

Entries = dict[int, dict[str, str]]
"""By the number of its line, the cells of a row under their keys."""

MOST_TOTALS = 100
"""With more rows labelled so, Total is just what the queues are called."""

SUMMARY_SLACK = 0.01
"""The share by which a statistic may miss, as it may come from more digits than are shown."""

_ARRIVALS = ("arrival_rate", "interarrival", "load")
_SUMS = (
    r"(?:(?:grand|sub|overall)_?)?(?:totals?|sums?)(?:_\(?(?:all|of|for)\b.*|_all.*)?"
    r"|all|overall|σ|summe|gesamt(?:ergebnis)?|totale|totaal|somme|suma|итого|合計|合计"
)
_MEANS = "average|avg|mean|mittelwert|moyenne"
_STATISTICS = {
    _SUMS: ("sum", "mean", "size"),
    _MEANS: ("mean",),
    "min|minimum": ("min",),
    "max|maximum": ("max",),
    "median": ("median",),
    r"sd|std|stdev|std\.?_?dev|standard_deviation": ("std", "sample_std"),
    "count": ("size",),
}
LABEL_START = r"[*\s]*(?:grand|sub|over|tot|su|all|σ|∑|ges|som|ито|合|av|m[aeio]|s[dt]|cou)"
"""Every label starts so. It is quicker to search for than the labels themselves."""


def is_total(cell: str) -> bool:
    """Whether the cell is a label such as Total or Average."""
    return bool(re.fullmatch(f"{_SUMS}|{_MEANS}", _word(cell)))


def statistics_of(label: str) -> tuple[str, ...]:
    """What a row with this label may hold, if it sums up a sample."""
    word = _word(label)
    if re.match(r"(sub_?|grand_)?total\b|total_|.*_(sub)?total$", word):
        word = "total"
    return next((names for labels, names in _STATISTICS.items() if re.fullmatch(labels, word)), ())


def takes_in_all(label: str) -> bool:
    """Whether the label's statistic, as a sum or a mean, changes with every other row."""
    return "mean" in statistics_of(label)


def bears_out(label: str, value: float, written: str, others: Any) -> bool:
    """Whether the value is the label's statistic of an array of others, as far as it is written."""
    import numpy as np

    computed = {"size": len, "sample_std": lambda x: x.std(ddof=len(x) > 1)}
    for name in statistics_of(label) if len(others) else ():
        statistic = float((computed.get(name) or getattr(np, name))(others))
        slack = 1e-9 if name in ("min", "max", "size") else SUMMARY_SLACK
        if isclose(value, statistic, rel_tol=slack, abs_tol=_rounding(written, value)):
            return True
    return False


def _word(cell: str) -> str:
    return spelling(cell[:100].strip("*:. "))


def _rounding(written: str, value: float) -> float:
    """Half of the last digit, but no large share of the value."""
    decimals = re.search(r"[.,](\d+)", written)
    return min(0.5 * 10.0 ** -len(decimals[1] if decimals else ""), 0.05 * value)


def drop_totals(entries: Entries, rows: dict[int, SheetRow], noun: str, notes: Notes) -> None:
    """Of a sheet of queues."""
    labelled = [line for line in entries if _is_labelled(entries[line], rows[line])]
    if len(labelled) > MOST_TOTALS:
        return
    queues = {line: entry for line, entry in entries.items() if line not in labelled}
    totals = []
    for previous, line in pairwise([0, *labelled]):
        section = [queue for other, queue in queues.items() if previous < other < line]
        agreeing = max(
            (_summed(entries[line], group) for group in (section, list(queues.values()))), key=len
        )
        if agreeing and (odd := _numeric(entries[line]) - agreeing):
            notes.add(caution(f"{noun} {line} is left out as a total, but its {min(odd)} is none."))
            del entries[line]
        elif agreeing:
            totals.append(line)
        elif _is_no_queue(entries[line]):
            text = f"{noun} {line} is left out as a total, but the other rows do not add up to it."
            has_numbers = any(has_digit(x) for key, x in entries[line].items() if key != "name")
            notes.add(
                caution(text)
                if has_numbers
                else f"{noun.capitalize()} {line} is no queue, and is left out."
            )
            del entries[line]
        elif queues and is_total(entries[line].get("name", "")):
            notes.add(
                caution(f"{noun} {line} is labelled as a total but is none, so it is a queue.")
            )

    if len(queues) > 2 and not labelled:
        *above, last = queues.values()
        numeric = _numeric(last)
        if len(numeric) > 1 and numeric <= _agreeing(last, above, roughly=False):
            if "name" not in last and all("name" in queue for queue in above):
                totals.append(max(queues))
            else:
                text = f"{noun} {max(queues)} is the sum of the rows above, but is read as a queue."
                notes.add(caution(text))
    for line in totals:
        notes.add(f"{noun.capitalize()} {line} sums up other rows, and is left out.")
        del entries[line]
    for line, label in _extremes(entries):
        notes.add(caution(f"{noun} {line} is the {label} of the others, but is read as a queue."))


def _summed(entry: dict[str, str], queues: Sequence[dict[str, str]]) -> set[str]:
    """The keys that show a labelled row to sum up these queues. None if it may be a queue itself.

    Times are often equal, or average out by chance, so it takes the arrivals, or two true sums.
    """
    agreeing = _agreeing(entry, queues, roughly=True)
    deciding = _numeric(entry).intersection(_ARRIVALS) or _numeric(entry)
    is_sum = deciding <= agreeing or len(_agreeing(entry, queues, roughly=False)) > 1
    return agreeing if is_sum or _is_no_queue(entry) else set()


def _extremes(entries: Entries) -> list[tuple[int, str]]:
    """The lines of queues called Min or Max that hold just that, with their names."""
    named = {statistics_of(entry.get("name", "")): line for line, entry in entries.items()}
    extremes = {named[x.__name__,]: x for x in (min, max) if (x.__name__,) in named}
    others = [entry for line, entry in entries.items() if line not in extremes]
    found = []
    for line, extreme in extremes.items():
        entry = entries[line]
        columns = {key: {_float(x.get(key, "")) for x in others} for key in _numeric(entry)}
        if any(len(column) > 1 for column in columns.values()) and all(
            _float(entry[key]) == extreme(column) for key, column in columns.items()
        ):
            found.append((line, extreme.__name__ + "imum"))
    return found


def _numeric(entry: dict[str, str]) -> set[str]:
    return {key for key, cell in entry.items() if _float(cell) and key != "name"}


def _is_no_queue(entry: dict[str, str]) -> bool:
    return "name" not in entry or entry.keys().isdisjoint(("service", "service_mean"))


def _is_labelled(entry: dict[str, str], row: SheetRow) -> bool:
    label = entry.get("name") or next(cell for cell in row.cells if cell)
    if "name" not in entry and label not in entry.values() and "discipline" in entry:
        return False  # a remark on a queue
    return is_total(label) or bool(re.match(r"(?i)(sub|grand )?total\b", label))


def _agreeing(total: dict[str, str], queues: Sequence[dict[str, str]], roughly: bool) -> set[str]:
    """The keys at which a row holds the sum of the queues.

    `roughly` allows for rounding to the row's own digits, and for an average: of the arrivals if
    the row is labelled so, and of anything else, plain or weighted by the arrival rates.
    """
    keys, is_mean = set(), statistics_of(total.get("name", "mean")) == ("mean",)
    rates = [_float(queue.get("arrival_rate", "")) for queue in queues]
    for key, cell in total.items():
        value = _float(cell)
        if not value or not queues or key == "name":
            continue
        column = [_float(queue.get(key, "")) for queue in queues]
        counts = [_float(queue.get("count", "")) or 1 for queue in queues]
        sums = [sum(column), sum(x * n for x, n in zip(column, counts, strict=True))]
        if roughly and (is_mean or key not in _ARRIVALS):
            work = sum(rate * x for rate, x in zip(rates, column, strict=True))
            sums += [sum(column) / len(column), work / (sum(rates) or 1)]
        rounding = _rounding(cell, value) if roughly else 0
        if any(isclose(value, x, rel_tol=1e-6, abs_tol=rounding) for x in sums):
            keys.add(key)
    return keys


def _float(cell: str) -> float:
    """The number with which a cell starts, if no more than a unit follows. Else 0."""
    number = re.fullmatch(r"(\d*\.?\d+(?:[eE][-+]?\d+)?)[\s/%]*[^\W\d]*", cell[:100].strip("*"))
    return float(number[1]) if number else 0.0
