"""The files that a model names. They lie in its folder or below it."""

from collections.abc import Callable
from pathlib import Path

from derive.errors import InputError, hint
from derive.model.values import shown
from derive.reading.encodings import text_of
from derive.reading.sheets import workbooks
from derive.reading.sheets.cells import Sheet

MOST_FILE_BYTES = 200 * 2**20
"""Of a file of samples or changeovers."""

SHEET_SUFFIXES = ("csv", "tsv", "txt", *workbooks.WORKBOOK_SUFFIXES)


def located(folder: Path, file: str) -> Path:
    try:
        folder = folder.resolve()
        path = (folder / file.replace("\\", "/")).resolve()
        if not path.is_relative_to(folder):
            raise InputError("the file must be in the model's folder or below it")
        if not path.is_file():
            raise InputError(f"there is no such file in {folder}{_near(path)}")
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    return path


def sheet_of(path: Path, name: str, suits: Callable[[Sheet], bool], advice: str) -> Sheet:
    """A text file; or of a workbook the sheet with this `name`, or else the only one that `suits`.

    The `advice` says how to name a sheet, with {} for it.
    """
    if not workbooks.is_workbook(path):
        if name:
            raise InputError(f"it is no workbook, so it has no sheet {shown(name)}")
        return Sheet(text_of(path, path.name, MOST_FILE_BYTES))
    book = workbooks.Workbook(path)
    sheets = {x: Sheet(book.text(x), "\t", "row") for x in ([name] if name else book.names)}
    filled = [x for x, sheet in sheets.items() if sheet.openings]
    if not filled:
        raise InputError(f"the {'sheet' if name else 'workbook'} is empty")
    if len(filled) > 1:
        filled = [x for x in filled if suits(sheets[x])] or filled
    if len(filled) > 1:
        listed = ", ".join(map(shown, filled[:12]))
        raise InputError(
            f"say which sheet to read, as in {advice.format(shown(filled[0]))}: {listed}"
        )
    return sheets[filled[0]]


def _near(path: Path) -> str:
    if not path.parent.is_dir():
        return ""
    others = (other.name for other in path.parent.iterdir() if other.suffix[1:] in SHEET_SUFFIXES)
    return hint(path.name, list(others)[:1000])
