"""The rows of a CSV file as the words of a model."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise
from math import isclose
from pathlib import Path

from derive.errors import InputError
from derive.model import cells, units
from derive.model.building import ARRIVALS, QUEUE_KEYS, TIMES
from derive.model.calls import factors, terms
from derive.model.cells import Row
from derive.model.notes import Notes, caution
from derive.model.parsing import Parser
from derive.model.units import RATE, TIME
from derive.model.values import place, shown
from derive.model.words import EXPLANATIONS, SYNONYMS, Words, key_of, spelling, unknown

Entries = dict[int, dict[str, str]]
"""By the number of its line, the cells of a row under their keys."""

MOST_TOTALS = 100
"""With more rows labelled so, Total is just what the queues are called."""

_KEYS = (*QUEUE_KEYS, "unit")
_TEXT_KEYS = ("name", "discipline", "scheduling", "unit")
_DIMENSIONS = {"arrival_rate": RATE, "interarrival": TIME, "offset": TIME} | {
    time + part: TIME for time in TIMES for part in ("", "_mean", "_sd")
}
_REMARKS = re.compile(r"(.*_)?(remarks?|comments?|notes?|description|source)")
_BLANKS = ("-", "–", "—")


def has_header(text: str) -> bool:
    return _header(text) is not None


def model(text: str, folder: Path, notes: Notes) -> Words:
    """Whatever is left out of the model goes into the `notes`. Sample files lie in `folder`."""
    found = _header(text)
    if found is None:
        raise InputError("found no header row with columns such as name, arrival_rate and service")
    first, delimiter = found
    header, *rows = cells.rows(text, first, delimiter)
    with place(f"line {header.line}"):
        keys, labels = _columns(header.cells, rows, notes)

    entries: Entries = {}
    for row in rows:
        if list(map(str.lower, row.cells)) == list(map(str.lower, header.cells)):
            continue
        if cells.is_remark(row) and not _is_queue(row, keys):
            notes.add(f"Line {row.line} is no queue, and is left out.")
            continue
        with place(f"line {row.line}"):
            entry = _entry(keys, row.cells, delimiter)
        if row is rows[0] and len(rows) > 1 and _is_units(entry, "name" in keys):
            notes.add(f"Line {row.line} is read as the units of the columns.")
            labels |= entry
        elif entry:
            entries[row.line] = entry
        else:
            notes.add(f"Line {row.line} is no queue, and is left out.")

    _with_points(entries, delimiter)
    _without_totals(entries, {row.line: row for row in rows}, notes)
    if not entries:
        raise InputError(f"there is no row below the header in line {header.line}")
    unit = _with_units(entries, labels, Parser(folder=folder))
    return {"queue": list(entries.values()), "unit": unit}


def _header(text: str) -> tuple[int, str] | None:
    """The first line that has the most known keys, and the delimiter that shows them."""
    best, most = None, 0
    for number, line in cells.opening_lines(text):
        for delimiter in cells.DELIMITERS:
            headings = {_heading(cell)[0] for cell in cells.roughly(line[:2000], delimiter)}
            known = len(headings.intersection(QUEUE_KEYS))
            if known > most:
                best, most = (number, delimiter), known
    return best


def _heading(cell: str) -> tuple[str, str]:
    """The key of a column, and the label of its unit."""
    name, label = cells.heading(cell)
    return key_of(name), label


def _columns(
    header: Sequence[str], rows: Sequence[Row], notes: Notes
) -> tuple[list[str | None], dict[str, str]]:
    """The key of each column, and the labels of units by key.

    The key is "" for a column without a header, and None for one that is left out.
    """
    keys: list[str | None] = []
    labels, strangers = {}, {}
    has_names = any(_heading(cell)[0] == "name" for cell in header)
    for index, cell in enumerate(header):
        key, label = _heading(cell)
        below = [row.cells[index] for row in rows if index < len(row.cells)]
        if label and f"{key}_{spelling(label)}" in _KEYS:  # service (mean)
            key, label = f"{key}_{spelling(label)}", ""
        if key in _KEYS:
            if key in keys:
                raise InputError(f"the column {shown(cell)} is given twice")
            keys.append(key)
            if label:
                labels[key] = label
        elif not key and (index > 0 or not all(x.isdigit() for x in below)):
            keys.append("")
        elif key and _is_meant_as_key(key, below):
            strangers[cell] = key
        elif index == 0 and not has_names and _holds_names(key, header, rows):
            keys.append("name")
            notes.add(f"The column {shown(cell)} gives the names of the queues.")
        else:
            keys.append(None)
            if any(below):
                notes.add(_left_out(cell, below))
    if strangers:
        raise unknown(strangers, _KEYS)
    return keys, labels


def _left_out(heading: str, below: Sequence[str]) -> str:
    """A column of numbers may have been meant for the model, unless it only counts the rows."""
    values = [cell for cell in below if cell]
    counts_rows = values in ([str(k + first) for k in range(len(values))] for first in (0, 1))
    column = shown(heading) if heading else "of row numbers"
    is_remark = not heading or _REMARKS.fullmatch(_heading(heading)[0])
    if is_remark or counts_rows or not all(map(cells.is_numeral, values)):
        return f"The column {column} is no key of a queue, and is left out."
    return caution(f"the column {column} holds numbers, but is no key of a queue, and is left out.")


def _holds_names(word: str, header: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether the first column has a different text for each queue."""
    firsts = [row.cells[0] for row in rows if any(row.cells[1:]) and not cells.is_remark(row)]
    names = [x for x in firsts if x not in ("", header[0], *_BLANKS) and not cells.is_summary(x)]
    are_text = all(re.search(r"[^\W\d]", name) and len(name) <= 200 for name in names)
    return are_text and 0 < len(names) == len(set(names)) and not _REMARKS.fullmatch(word)


def _is_meant_as_key(word: str, below: Sequence[str]) -> bool:
    """Whether to leave the column out could change the model."""
    if _REMARKS.fullmatch(word):
        return False
    if word in SYNONYMS or word in EXPLANATIONS:
        return True
    if any(re.match(r"(?i)(gated|exhaustive|globally|limited|decrementing)\b", x) for x in below):
        return True
    has_values = not any(below) or any(re.search(r"\d", cell) for cell in below)
    keys = _KEYS if has_values else (*_TEXT_KEYS, "route")
    if get_close_matches(re.sub(r"_(time|size)$", "", word), keys, n=1, cutoff=0.75):
        return True
    # service_time, mean_service, max_buffer and the like
    parts = set(re.split(r"[\W_]+", word))
    return has_values and not parts.isdisjoint({*_KEYS, *SYNONYMS, *EXPLANATIONS} - {*_TEXT_KEYS})


def _is_queue(row: Row, keys: Sequence[str | None]) -> bool:
    """Whether a row without a number is a queue all the same, with names or distributions."""
    given = {key for key, cell in zip(keys, row.cells, strict=False) if cell}
    return len(given) > 1 and not given.isdisjoint(("service", "service_mean"))


def _entry(keys: Sequence[str | None], row: Sequence[str], delimiter: str) -> dict[str, str]:
    pieces: list[list[str]] = []
    depth = 0
    for cell in row:  # gamma(mean=1, scv=2) without quotation marks is still one cell
        if depth > 0:
            pieces[-1].append(cell)
        else:
            pieces.append([cell])
            depth = 0
        column = len(pieces) - 1
        if column >= len(keys) or keys[column] not in ("name", None):
            depth += sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}"))

    entry = {}
    for column, cell in enumerate(map(delimiter.join, pieces)):
        key = keys[column] if column < len(keys) else ""
        if cell and key == "":
            advice = "; a cell with a comma needs quotation marks" if delimiter == "," else ""
            raise InputError(
                f"{shown(cell)} is in column {column + 1}, which has no header{advice}"
            )
        is_pushed = key is None and column > 0 and len(pieces) > len(keys)
        if is_pushed and delimiter == "," and cells.is_numeral(cell):
            raise InputError(
                "it has more cells than the header; a cell with a comma needs quotation marks"
            )
        if cell and key and (key == "name" or cell not in _BLANKS):
            entry[key] = cell
    return entry


def _is_units(entry: dict[str, str], has_names: bool) -> bool:
    """A row such as "1/h, s, s" could also be a queue with the names h and s.

    So it is one of units only if it has neither a name nor a discipline.
    """
    name = spelling(entry.get("name", "").strip("()[]:-–"))
    has_discipline = spelling(entry.get("discipline", "").strip("()[]-–")) not in ("", "text")
    if name not in ("", "unit", "units", "text") or has_discipline:
        return False
    if any(cells.is_numeral(cell) and not units.of_label(cell) for cell in entry.values()):
        return False
    are_units = [bool(units.of_label(cell)) for key, cell in entry.items() if key in _DIMENSIONS]
    if not are_units:  # such as "%" alone; without a service it is no queue
        return bool(entry)
    return all(are_units) or (has_names and any(are_units))


def _with_points(entries: Entries, delimiter: str) -> None:
    values = (cell for entry in entries.values() for key, cell in entry.items() if key != "name")
    decimals = cells.Decimals(values, delimiter)
    for line, entry in entries.items():
        for key, cell in entry.items():
            if key != "name" and not cell.isdigit():
                with place(f"line {line}: {key}"):
                    entry[key] = decimals.rewritten(cell, is_whole=key in ("buffer", "batch"))


def _with_units(entries: Entries, labels: dict[str, str], parser: Parser) -> str | None:
    """Write each column's unit into its cells, and return the model's.

    That is the one in the column `unit`, or else the first that a column of times has.
    """
    columns = {}
    for key, label in labels.items():
        label = label.strip("()[] ")
        if label in _BLANKS:
            continue
        found = units.of_label(label)
        if key in _DIMENSIONS and (found is None or found[1] != _DIMENSIONS[key]):
            example = "1/h or 1/s" if _DIMENSIONS[key] == RATE else ", ".join(units.SECONDS)
            raise InputError(f"the column {key} has the unit {shown(label)}; expected {example}")
        counted = re.match(r"(?i)(?:in )?(\w+)\s*(?:/|\sper\s)", label)
        if key == "arrival_rate" and counted and not units.counts_customers(counted[1]):
            raise InputError(
                f"the column {key} has the unit {shown(label)}; "
                "a rate counts single customers, as in 1/s or packets/s"
            )
        if key in _DIMENSIONS and found:
            columns[key] = found[0]
        elif label == "%":
            columns[key] = label
        elif key not in _TEXT_KEYS and (found or re.search(r"(?i)\d\d|\b[kmg]i?b|byte|bit", label)):
            raise InputError(f"the column {key} holds plain numbers, not {shown(label)}")

    stated = {line: entry.pop("unit") for line, entry in entries.items() if "unit" in entry}
    kinds = {units.named(cell) or cell for cell in stated.values()}
    if len(kinds) > 1:
        raise InputError(
            f"unit: a model has one unit, not {' and '.join(map(shown, sorted(kinds)))}"
        )
    of_times = [unit for key, unit in columns.items() if _DIMENSIONS.get(key) == TIME]
    unit = next(iter([*kinds, *of_times]), None)

    is_settled = bool(kinds) or set(columns.values()) <= {unit, "%"}
    for line, entry in entries.items():
        for key, cell in entry.items():
            if key in columns:
                entry[key] = _in_unit(cell, columns[key], _DIMENSIONS.get(key), unit)
            elif key in _DIMENSIONS and not (is_settled or cell == "0" or _has_unit(cell)):
                with place(f"line {line}: {key}"):
                    _require_own_unit(key, cell, parser)
    return unit or next((x for x in columns.values() if x != "%"), None)


def _require_own_unit(key: str, cell: str, parser: Parser) -> None:
    """Each term needs one, from a factor or from its sample file."""
    for term in terms(cell):
        if not (any(map(_has_unit, factors(term))) or parser.has_sample_with_unit(term)):
            example = "1/h" if _DIMENSIONS[key] == RATE else "s"
            raise InputError(
                "other columns have units, and this one has none; "
                f"head it as in '{key} ({example})', or add a column unit"
            )


def _has_unit(cell: str) -> bool:
    ending = re.search(r"(?:[\d)\]/]|per)\s*([^\W\d]+)\W*$", cell[-50:])
    return cell.endswith("%") or bool(
        ending and (units.named(ending[1]) or units.frequency(ending[1]))
    )


def _in_unit(cell: str, unit: str, dimension: int | None, model_unit: str | None) -> str:
    if unit == model_unit or _has_unit(cell):
        return cell
    if dimension is None:
        return f"{cell}%"
    return f"({cell}) {unit}" if dimension == TIME else f"({cell}) per {unit}"


def _without_totals(entries: Entries, rows: dict[int, Row], notes: Notes) -> None:
    """Leave out rows that sum up others. A queue may be called Total, so the numbers decide."""
    labelled = [line for line in entries if _is_labelled(entries[line], rows[line])]
    if len(labelled) > MOST_TOTALS:
        return
    queues = {line: entry for line, entry in entries.items() if line not in labelled}
    totals = []
    for previous, line in pairwise([0, *labelled]):
        section = [queue for other, queue in queues.items() if previous < other < line]
        if _is_total(entries[line], section) or _is_total(entries[line], list(queues.values())):
            totals.append(line)
        elif queues and cells.is_summary(entries[line].get("name", "")):
            notes.add(caution(f"line {line} is labelled as a total but is none, so it is a queue."))

    if len(queues) > 2 and not labelled:
        *above, last = queues.values()
        numeric = {key for key, cell in last.items() if _float(cell) and key != "name"}
        if len(numeric) > 1 and numeric <= _agreeing(last, above, roughly=False):
            if "name" not in last and all("name" in queue for queue in above):
                totals.append(max(queues))
            else:
                text = f"line {max(queues)} is the sum of the rows above, but is read as a queue."
                notes.add(caution(text))
    for line in totals:
        notes.add(f"Line {line} sums up other rows, and is left out.")
        del entries[line]


def _is_total(entry: dict[str, str], queues: Sequence[dict[str, str]]) -> bool:
    """Of a row that has the label of one."""
    if "name" not in entry or entry.keys().isdisjoint(("service", "service_mean")):
        return True
    agreeing = _agreeing(entry, queues, roughly=True)
    return len(agreeing) > 1 or not agreeing.isdisjoint(ARRIVALS)


def _is_labelled(entry: dict[str, str], row: Row) -> bool:
    label = entry.get("name") or next(cell for cell in row.cells if cell)
    if "name" not in entry and label not in entry.values() and "discipline" in entry:
        return False  # a remark on a queue
    return cells.is_summary(label) or bool(re.match(r"(?i)(sub|grand )?total\b", label))


def _agreeing(total: dict[str, str], queues: Sequence[dict[str, str]], roughly: bool) -> set[str]:
    """The keys at which a row holds the sum of the queues.

    `roughly` allows for an average too, and for rounding to the row's own digits.
    """
    keys = set()
    for key, cell in total.items():
        value = _float(cell)
        if not value or not queues or key == "name":
            continue
        column = [_float(queue.get(key, "")) for queue in queues]
        counts = [_float(queue.get("count", "")) or 1 for queue in queues]
        sums = [sum(column), sum(x * n for x, n in zip(column, counts, strict=True))]
        if roughly:
            sums.append(sum(column) / len(column))
        decimals = len(cell.partition(".")[2])
        rounding = min(0.5 * 10.0**-decimals, 0.05 * value) if roughly else 0
        if any(isclose(value, x, rel_tol=1e-6, abs_tol=rounding) for x in sums):
            keys.add(key)
    return keys


def _float(cell: str) -> float:
    """The number with which a cell starts, if no more than a unit follows. Else 0."""
    number = re.fullmatch(r"(\d*\.?\d+(?:[eE][-+]?\d+)?)[\s/%]*[^\W\d]*", cell[:100])
    return float(number[1]) if number else 0.0
