"""The text of a file, however an editor or a spreadsheet saved it."""

import codecs
import logging
import os
import re
from pathlib import Path

from derive.errors import InputError

MOST_MODEL_BYTES = 4 * 2**20

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

log = logging.getLogger(__name__)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FENCE = re.compile(r"[ \t]*(```|~~~)[`~]*[ \t]*\w*[ \t]*")


def text_of(path: Path, what: str = "the model", limit: int = MOST_MODEL_BYTES) -> str:
    """With plain line ends. Of Markdown, only the fenced block is left, on its own lines."""
    text = _decoded(_bytes(path, limit), what).replace("\r\n", "\n")
    if "\r" in text:
        text = re.sub("\r+\n?", "\n", text)
    text = _fenced(text.strip("\ufeff\x1a"))
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def _bytes(path: Path, limit: int) -> bytes:
    """A pipe has no size, so the limit holds for what is read too."""
    try:
        with path.open("rb") as file:
            is_long = os.fstat(file.fileno()).st_size > limit
            data = b"" if is_long else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if is_long or len(data) > limit:
        raise InputError(f"the file is past the limit of {limit >> 20} MB")
    return data


def _decoded(data: bytes, what: str) -> str:
    if data.startswith(WORKBOOK_SIGNATURES):
        raise InputError("a workbook must be a file of its own, and cannot come through a pipe")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                log.warning("%s is not UTF-8, so it is read as Windows-1252", what)
            return text
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if data.count(0) > len(data) // 4:  # the high bytes of UTF-16, which has lost its mark
        return ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    return ["utf-8", "cp1252"]


def _fenced(text: str) -> str:
    if "```" not in text and "~~~" not in text:
        return text
    lines = text.split("\n")
    fences = [number for number, line in enumerate(lines) if _FENCE.fullmatch(line)]
    if len(fences) > 2:
        raise InputError(f"line {fences[2] + 1}: a second Markdown block starts; keep only one")
    if len(fences) == 2:
        return "\n" * (fences[0] + 1) + "\n".join(lines[fences[0] + 1 : fences[1]])
    return "\n".join("" if number in fences else line for number, line in enumerate(lines))
