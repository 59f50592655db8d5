"""Numbers as a spreadsheet writes them: with commas, groups of digits, units, clocks and dates."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from derive.errors import InputError
from derive.model.amounts import CLOCK, DURATION, narrow
from derive.model.values import shown

TYPED = "e0"
"""Ends a workbook's own decimal number. It has one reading, and says nothing of typed text."""

_SUFFIX = r"(?:\s*(?:%|(?:[^\W\d]+\s*)?(?:/|per\s)\s*[^\W\d]+|[^\W\d]+))?"
"""A unit may follow a number."""
_COMMA, _POINT = (re.compile(rf"[-+]?\d*{x}\d+(?:[eE][-+]?\d+)?{_SUFFIX}") for x in (",", r"\."))
_AMBIGUOUS = re.compile(rf"([1-9]\d{{0,2}}[.,]\d{{3}})(?![eE][-+]?\d)({_SUFFIX})")
"""A number whose sign could mark decimals or thousands."""
_GAP = r"\s\u200b\u2060'’"
_GROUPED = re.compile(
    rf"([1-9]\d{{0,2}}([.,{_GAP}])\d{{3}}(?:\2\d{{3}})*)((?!\2)[.,]\d+)?(?![eE][-+]?\d)({_SUFFIX})"
)
_NUMERAL = re.compile(rf"[-+]?[.,]?\d\S*{_SUFFIX}")

_MONTH = "jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_DAY = r"(?:0?[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"(?i)(?:{_DAY}([-/.]){_DAY}\1(?:19|20)\d\d|(?:19|20)\d\d([-/.]){_DAY}\2{_DAY})(?:[T\s].*)?"
    rf"|\d\d?(?:-|\.\s?)(?:{_MONTH})[a-z]*\.?(?:[-\s]\d+)?|(?:{_MONTH})[-.\s]\d\d?"
)
_SHORT_DATE = re.compile(rf"{_DAY}/{_DAY}/[23]\d")
_CLOCKS = {
    r"m+(?:in)?:s+(?:ec)?(?:\.\w+)?": "0:{}",
    r"h+:m+(?:in)?": "{}:00",
    r"h+:m+(?:in)?:s+(?:ec)?(?:\.\w+)?": "{}",
}
"""By the label of a column, how to complete a time such as 1:30."""


def is_numeral(cell: str) -> bool:
    """Whether the cell is meant as a number, be it well written or not."""
    text = narrow(cell).strip(' "')[:100]
    return any(pattern.fullmatch(text) for pattern in (_NUMERAL, _GROUPED, DURATION))


def has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def clock_form(label: str) -> str | None:
    """
    >>> clock_form("mm:ss").format("1:30"), clock_form("s")
    ('0:1:30', None)
    """
    label = label.strip("()[] ").lower()
    return next((form for name, form in _CLOCKS.items() if re.fullmatch(name, label)), None)


def completed(cell: str, form: str | None) -> str:
    """A time of two parts as h:mm:ss, if its column says which they are."""
    if form == "0:{}" and re.fullmatch(r"0*[1-9]\d*:\d\d:00", cell):
        raise InputError(
            f"the column is headed mm:ss, but holds {cell}, as a spreadsheet makes of {cell[:-3]}; "
            f"write 0:{cell[:-3]}, or head the column h:mm:ss"
        )
    return form.format(cell) if form and cell.count(":") == 1 and CLOCK.fullmatch(cell) else cell


def require_no_date(cell: str) -> None:
    if _DATE.fullmatch(cell[:100]):
        raise InputError(
            f"{shown(cell)} is a date, as a spreadsheet makes of 1/2 or 1.5; "
            "type the number again in a cell that is formatted as a number"
        )


def may_be_date(cell: str) -> bool:
    return bool(_SHORT_DATE.fullmatch(cell))


class Decimals:
    """Rewrites numbers with a decimal point and no thousands separator.

    The other cells of the file may settle what 1,234 and 1.234 mean. They come as `texts`, each of
    which holds cells between NULs, and are looked at only if it matters. `warn` takes a doubt.
    """

    def __init__(self, texts: Iterable[str], delimiter: str, warn: Callable[[str], None]) -> None:
        self._texts, self.delimiter, self._warn = texts, delimiter, warn
        self._has_warned = False

    @cached_property
    def has_commas(self) -> bool:
        return self._shows(",")

    @cached_property
    def has_points(self) -> bool:
        return self._shows(".")

    @property
    def comma_is_decimal(self) -> bool:
        return not self.has_points and (self.has_commas or self.delimiter == ";")

    @property
    def point_is_decimal(self) -> bool:
        return self.has_points and not self.has_commas

    def _shows(self, sign: str) -> bool:
        """Whether some number has this decimal sign, and could have no other reading."""
        mark, other = re.escape(sign), "," if sign == "." else r"\."
        clear = re.compile(
            rf"\0[-+]?(?![1-9]\d{{0,2}}{mark}\d{{3}}(?![\deE]))"
            rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}{_GAP}]\d{{3}})+){mark}\d++"
            rf"(?!{TYPED}\0)(?:[eE][-+]?\d+)?{_SUFFIX}(?=\0)"
        )
        return any(sign in text and clear.search(text) for text in map(narrow, self._texts))

    def rewritten(self, cell: str, is_whole: bool = False) -> str:
        """`is_whole` says that the cell counts things, so that 2,000 is more likely 2000 than 2."""
        if len(cell) >= 100:
            return cell
        number = narrow(cell)
        if ambiguous := _AMBIGUOUS.fullmatch(number):
            return self._settled(cell, ambiguous[1], is_whole) + ambiguous[2]
        if grouped := _GROUPED.fullmatch(number):
            return re.sub(r"\D", "", grouped[1]) + (grouped[3] or "").replace(",", ".") + grouped[4]
        if number.endswith(TYPED) and _POINT.fullmatch(number):
            return number.removesuffix(TYPED)
        is_time = DURATION.fullmatch(number) or CLOCK.fullmatch(number)
        return number.replace(",", ".") if is_time or _COMMA.fullmatch(number) else cell

    def _settled(self, cell: str, number: str, is_whole: bool) -> str:
        digits, decimal = re.sub(r"\D", "", number), number.replace(",", ".")
        same, other = self.has_points, self.has_commas
        if "," in number:
            same, other = other, same
        if other and not same and (is_whole or "." in number):
            return digits
        is_decimal = self.comma_is_decimal if "," in number else not other
        if not is_decimal or (is_whole and not same):
            raise InputError(
                f"{cell!r} is ambiguous, as its sign may mark decimals or thousands; "
                f"write {number}0 or {digits}"
            )
        # Commas between the cells speak for a decimal point, but not for one that ends in 0.
        is_vouched = same or "," in number or (self.delimiter == "," and number[-1] != "0")
        if not (is_vouched or self._has_warned):
            self._has_warned = True
            self._warn(
                f"{cell!r} is read as {float(decimal):g}, but its point may mark thousands; "
                f"write {number}0 or {digits}"
            )
        return decimal
