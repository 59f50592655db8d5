"""The units of a sheet of queues: in its header, in a row below that, or in its cells."""

import re

from derive.errors import InputError
from derive.model import units
from derive.model.units import RATE, TIME
from derive.model.values import place, shown
from derive.reading.builder import TIMES
from derive.reading.calls import factors, terms
from derive.reading.parser import Parser
from derive.reading.sheets import cells, numerals
from derive.reading.sheets.cells import has_unit
from derive.reading.sheets.summaries import Entries
from derive.reading.words import spelling

TEXT_KEYS = ("name", "discipline", "scheduling", "unit")
BLANKS = ("-", "–", "—", "n/a", "n.a.", "n.a")
TOWARDS = "switchover to "
"""With a queue's name, the key of a column of a matrix."""

_DIMENSIONS = {"arrival_rate": RATE, "interarrival": TIME, "offset": TIME} | {
    time + part: TIME for time in TIMES for part in ("", "_mean", "_sd")
}


def _dimension(key: str) -> int | None:
    return TIME if key.startswith(TOWARDS) else _DIMENSIONS.get(key)


def require_plain_percentages(entries: Entries, labels: dict[str, str]) -> None:
    """A workbook stores 20% as 0.2, and the format that says so cannot be read."""
    for key in (key for key, label in labels.items() if label.strip("()[] ") == "%"):
        column = [entry[key] for entry in entries.values() if key in entry]
        typed = [
            float(cell) for cell in column if re.fullmatch(rf"[\d.]+(?:{numerals.TYPED})?", cell)
        ]
        is_typed = any(cell.endswith(numerals.TYPED) for cell in column)
        if is_typed and typed and max(typed) <= (1 if key == "load" else 5):
            raise InputError(
                f"the column {key} is headed %, so its {max(typed):g} may be {max(typed):g}% or "
                f"{100 * max(typed):g}%; take the % out of the header, and give plain shares or "
                "cells that are formatted as percentages"
            )


def is_row_of_units(entry: dict[str, str], has_names: bool) -> bool:
    """A row such as "1/h, s, s" could also be a queue with the names h and s.

    So it is one of units only if it has neither a name nor a discipline.
    """
    name = spelling(entry.get("name", "").strip("()[]:-–"))
    has_discipline = spelling(entry.get("discipline", "").strip("()[]-–")) not in ("", "text")
    if name not in ("", "unit", "units", "text") or has_discipline:
        return False
    if any(numerals.is_numeral(cell) and not units.of_label(cell) for cell in entry.values()):
        return False
    are_units = [cells.is_unit(cell) for key, cell in entry.items() if _dimension(key)]
    if not are_units:  # such as "%" alone; without a service it is no queue
        return bool(entry)
    return all(are_units) or (has_names and any(are_units))


def with_units(entries: Entries, labels: dict[str, str], noun: str, parser: Parser) -> str | None:
    """Write each column's unit into its cells, and return the model's.

    That is the one in the column `unit`, or else the first that a column of times has.
    """
    columns = {}
    for key, label in labels.items():
        label = label.strip("()[] ")
        if label in BLANKS:
            continue
        found = units.of_label(label)
        if (form := numerals.clock_form(label)) and _dimension(key) == TIME:
            for line, entry in entries.items():
                if key in entry:
                    with place(f"{noun} {line}: {key}"):
                        entry[key] = numerals.completed(entry[key], form)
            continue
        if _dimension(key) and (found is None or found[1] != _dimension(key)):
            example = "1/h or 1/s" if _dimension(key) == RATE else ", ".join(units.SECONDS)
            raise InputError(f"the column {key} has the unit {shown(label)}; expected {example}")
        counted = re.match(r"(?i)(?:in )?(\w+)\s*(?:/|\sper\s)", label)
        if key == "arrival_rate" and counted and not units.counts_customers(counted[1]):
            raise InputError(
                f"the column {key} has the unit {shown(label)}; "
                "a rate counts single customers, as in 1/s or packets/s"
            )
        if _dimension(key) and found:
            columns[key] = found[0]
        elif label == "%":
            columns[key] = label
        elif key not in TEXT_KEYS and (found or re.search(r"(?i)\d\d|\b[kmg]i?b|byte|bit", label)):
            raise InputError(f"the column {key} holds plain numbers, not {shown(label)}")

    stated = {line: entry.pop("unit") for line, entry in entries.items() if "unit" in entry}
    kinds = {units.named(cell) or cell for cell in stated.values()}
    if len(kinds) > 1:
        raise InputError(
            f"unit: a model has one unit, not {' and '.join(map(shown, sorted(kinds)))}"
        )
    of_times = [unit for key, unit in columns.items() if _dimension(key) == TIME]
    unit = next(iter([*kinds, *of_times]), None)
    in_cells = None if unit else _first_unit(entries)

    is_settled = bool(kinds) or (set(columns.values()) <= {unit, "%"} and not in_cells)
    for line, entry in entries.items():
        for key, cell in entry.items():
            if key in columns:
                entry[key] = _in_unit(cell, columns[key], _dimension(key), unit)
            elif _dimension(key) and not (is_settled or cell == "0" or has_unit(cell)):
                with place(f"{noun} {line}: {key}"):
                    _require_own_unit(key, cell, parser)
    return unit or next((x for x in columns.values() if x != "%"), in_cells)


def _first_unit(entries: Entries) -> str | None:
    """That of the first time that is a number with a unit. A clock counts seconds."""
    for entry in entries.values():
        for cell in (cell for key, cell in entry.items() if _dimension(key) == TIME):
            timed = re.match(r"[\d.]+\s+([^\W\d]+)", cell)
            if unit := "s" if cell.count(":") == 2 else timed and units.named(timed[1]):
                return unit
    return None


def _require_own_unit(key: str, cell: str, parser: Parser) -> None:
    """Each term needs one, from a factor or from its sample file."""
    for term in terms(cell):
        if not (any(map(has_unit, factors(term))) or parser.has_sample_with_unit(term)):
            example = "1/h" if _dimension(key) == RATE else "s"
            raise InputError(
                "other columns have units, and this one has none; "
                f"head it as in '{key} ({example})', or add a column unit"
            )


def _in_unit(cell: str, unit: str, dimension: int | None, model_unit: str | None) -> str:
    if unit == model_unit or has_unit(cell):
        return cell
    if dimension is None:
        return f"{cell}%"
    return f"({cell}) {unit}" if dimension == TIME else f"({cell}) per {unit}"
