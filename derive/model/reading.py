"""Model files, as editors and spreadsheets save them."""

import codecs
import logging
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from derive.errors import InputError
from derive.model import spreadsheet
from derive.model.building import system
from derive.model.system import System
from derive.model.values import place, shown

MOST_BYTES = 4 * 2**20

log = logging.getLogger(__name__)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def load(path: str | PathLike[str]) -> System:
    """Read a model from a TOML or CSV file; docs/model-file.md describes both.

    A file that is malformed, impossible or past a limit raises InputError, with the place.
    """
    path = Path(path)
    with place(str(path)):
        text = re.sub("\r+\n?", "\n", _decode(_bytes(path))).strip("\ufeff\x1a")
        if not text.strip():
            raise InputError("the file is empty")
        suffix = path.suffix.lower()
        has_tables = re.search(r"(?im)^[ \t]*(\[\[?[ \t]*queue|queue[ \t]*=)", text)
        is_toml = suffix == ".toml" or (has_tables and suffix not in (".csv", ".tsv"))
        return system(**(_toml(text) if is_toml else {"queue": spreadsheet.queues(text)}))


def _bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"the file is past the limit of {MOST_BYTES >> 20} MB")
    return data


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    encodings = [name for mark, name in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 4:
        encodings = ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            if "\0" not in (text := data.decode(encoding)):
                if encoding == "cp1252":
                    log.warning("the model is not UTF-8, so it is read as Windows-1252")
                return text
        except UnicodeDecodeError:
            continue
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252")


def _toml(text: str) -> dict[str, Any]:
    # TOML is strict about the case of [[Queue]], and a model is not.
    text = re.sub(r"(?im)^[ \t]*\[\[[ \t]*(queue|change)[ \t]*]]", lambda m: m[0].lower(), text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(number[1]) - 1 if number else -1 :][:1] or [""]
        raise InputError(
            f"not valid TOML: {error}: {shown(line[0].strip())}{_advice(line[0])}"
        ) from None


def _advice(line: str) -> str:
    for pattern, advice in [
        (r"=\s*-?\d+,\d", "write decimals with a point"),
        (r"=\s*-?\.\d", "write a digit before the point"),
        (r"(?i)^\s*\[\s*(queue|change)\s*]", "write it with double brackets, as in [[queue]]"),
        ("[“”‘’]", "use straight quotation marks"),
        ("\xa0", "it holds a non-breaking space"),
        (r"=\s*[^\W\d]", "put text in quotation marks"),
        (r"^[^=\[]*$", "start a comment or a title with #"),
    ]:
        if re.search(pattern, line):
            return f"; {advice}"
    return ""
