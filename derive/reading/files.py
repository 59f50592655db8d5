"""Model files: which format one has, and the words that it holds."""

import json
import re
import tomllib
from os import PathLike
from pathlib import Path

from derive.errors import InputError
from derive.model.amounts import comma_advice
from derive.model.system import System
from derive.model.values import place, shown
from derive.reading import folders, queue_sheet
from derive.reading.builder import build
from derive.reading.encodings import MOST_MODEL_BYTES, text_of
from derive.reading.sheets import workbooks
from derive.reading.sheets.cells import Sheet
from derive.reading.words import Words
from derive.results.notes import Notes, recalling

_TOML_ADVICE = [
    (r"=\s*-?\.\d", "write a digit before the point"),
    (r"(?i)^\s*\[\s*(queue|change)\s*]", "write it with double brackets, as in [[queue]]"),
    ("[“”‘’]", "use straight quotation marks"),
    ("\xa0", "it holds a non-breaking space"),
    ("[！-～\u3000]", "it holds full-width characters; type digits, signs and spaces in ASCII"),
    (r'"[^"]*\([^"]*=\s*"', "inside double quotation marks use single ones: file='times.csv'"),
    (r"=\s*[^\W\d]", "put text in quotation marks"),
    (r"=\s*[\d.]+\s*[/*%a-zµμ]", 'put a unit or arithmetic in quotation marks, as in "1.5 ms"'),
    (r'"[^"]*\\', "write a path with /, not with \\"),
    (r"^\s*[\w-]+\s*:", "write key = value, with an equals sign"),
    (r"^[^=\[]*$", "start a comment or a title with #"),
]


def load(path: str | PathLike[str], *, sheet: str | None = None) -> System:
    """Read a model from a file, as docs/model-file.md describes it.

    A file that is malformed, impossible or past a limit raises InputError, with the place.

    Args:
        path: a TOML, CSV or JSON file, or a workbook.
        sheet: the name of one of a workbook's sheets, if several hold a model.
    """
    path = Path(path)
    with place(str(path)):
        if not (sheet or workbooks.is_workbook(path)):
            return _read(text_of(path), path)
        found = folders.sheet_of(path, str(sheet or ""), queue_sheet.has_header, "--sheet {}")
        if len(found.text) > MOST_MODEL_BYTES:
            raise InputError(f"the sheet is past the limit of {MOST_MODEL_BYTES >> 20} MB")
        return _read(found, path)


def from_text(text: str, path: str | PathLike[str]) -> System:
    """The model that a file at `path` would hold, if it had this text."""
    with place(str(Path(path))):
        return _read(text, Path(path))


def _read(content: str | Sheet, path: Path) -> System:
    notes = Notes()
    if isinstance(content, Sheet):
        words = queue_sheet.model(content, path.parent, notes)
    elif (form := _format(path, content)) == "csv":
        words = queue_sheet.model(Sheet(content), path.parent, notes)
    else:
        words = _toml(content) if form == "toml" else _json(content)
    with recalling(notes.lines()):
        return build(words, path.parent, notes)


def toml_text(path: str | PathLike[str]) -> str | None:
    """The text of a TOML model, comments and all, as any TOML parser takes it. Else None."""
    if workbooks.is_workbook(Path(path)):
        return None
    with place(str(path)):
        text = text_of(Path(path))
        return _strict(text) if _format(Path(path), text) == "toml" else None


def _format(path: Path, text: str) -> str:
    """By the content, unless the suffix is that of TOML or CSV."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv") and queue_sheet.has_header(Sheet(text)):
        return "csv"
    if re.match(r'\s*(\[\s*)?\{\s*["\'}]', text):
        return "json"
    if suffix == ".toml" or re.search(r"(?im)^[ \t]*(\[\[?[ \t]*queue|queue[ \t]*=)", text):
        return "toml"
    if queue_sheet.has_header(Sheet(text)):
        return "csv"
    if suffix in (".yaml", ".yml") or re.search(r"(?im)^queues?:\s*$", text):
        raise InputError("YAML is not read; write the model as TOML, CSV or JSON")
    return "json" if suffix == ".json" else "csv"


def _strict(text: str) -> str:
    """TOML minds the letter case of [[Queue]], and a model does not."""
    return re.sub(r"(?im)^[ \t]*\[\[[ \t]*(queue|change)[ \t]*]]", lambda m: m[0].lower(), text)


def _toml(text: str) -> Words:
    try:
        return tomllib.loads(_strict(text))
    except (ValueError, RecursionError) as error:
        lines = text.rstrip().split("\n")
        number = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(number[1]), len(lines)) - 1] if number else lines[-1]
        advice = next(
            (f"; {a}" for pattern, a in _TOML_ADVICE if re.search(pattern, line[:500])), ""
        )
        if commas := re.search(r"=\s*-?(\d+,\d[\d,.]*)", line[:500]):
            advice = f"; {comma_advice(commas[1])}"
        raise InputError(f"not valid TOML: {error}: {shown(line.strip())}{advice}") from None


def _json(text: str) -> Words:
    """An object has the words of the TOML. A list holds the queues."""
    try:
        words = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        near = shown(text[max(error.pos - 20, 0) : error.pos + 20].strip())
        advice = ""
        if re.match(r"[]}/#]", text[error.pos :]):
            advice = "; JSON has no comments, and no comma after a last entry"
        raise InputError(
            f"not valid JSON: line {error.lineno}: {error.msg}, near {near}{advice}"
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    return words if isinstance(words, dict) else {"queue": words}


def _without_repeats(pairs: list[tuple[str, object]]) -> Words:
    words: Words = {}
    for key, value in pairs:
        if key in words:
            raise InputError(f"{shown(key)} is given twice in one object")
        words[key] = value
    return words
