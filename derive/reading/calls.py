"""Text in the form of a call, such as gamma(mean=1, scv=2), taken apart."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from derive.errors import InputError
from derive.model.amounts import NAME, narrow
from derive.model.values import shown

Argument = str | list[str]

_QUOTED = r"""(?:^|(?<=[=(]))\s*(?:"[^"]*"|'[^']*'|[“„][^”“]*[”“]|‘[^’]*’)"""
_SIGN_OF_EXPONENT = r"(?<!\w)[0-9.]+[eE][-+]"


class Call(NamedTuple):
    name: str
    positional: list[Argument]
    named: dict[str, Argument]


def call(text: str) -> Call | None:
    """The name and the arguments, still as text, if the text has the form of a call.

    >>> call("coxian([1, 2], Exits=[0.5])")
    Call(name='coxian', positional=[['1', '2']], named={'exits': ['0.5']})
    """
    match = re.match(rf"\s*({NAME})\s*\(", text)
    if not match:
        return None
    inside = text[match.end() :].rstrip()
    if not inside.endswith(")"):
        raise InputError(f"{shown(text)} must end with its closing bracket")
    result = Call(match[1], [], {})
    for part in split(inside[:-1]):
        keyed = re.fullmatch(r"(?s)(\w+)\s*=\s*(.*)", part)
        key, rest = (keyed[1].lower(), keyed[2]) if keyed else (None, part)
        is_list = rest.startswith("[") and rest.endswith("]")
        argument = split(rest[1:-1]) if is_list else rest
        if key in result.named:
            raise InputError(f"{shown(key)} is given twice")
        if key:
            result.named[key] = argument
        elif result.named:
            raise InputError(f"{shown(part)} needs a name, as the arguments before it have")
        else:
            result.positional.append(argument)
    return result


def split(text: str) -> list[str]:
    """The items of a list. A comma is a decimal sign where it can be nothing else.

    >>> split("a=0,5, b=[1, 2]"), split("1,5; 2"), split("file='1,2.csv'")
    (['a=0.5', 'b=[1, 2]'], ['1.5', '2'], ["file='1,2.csv'"])
    """
    pieces = re.split(f"({_QUOTED})", text)
    has_semicolons = any(";" in piece for piece in pieces[::2])
    for index in range(0, len(pieces), 2):
        piece = pieces[index]
        if has_semicolons:
            piece = re.sub(r"(?<=[0-9]),(?=[0-9]+(?![0-9]|\s*=))", ".", piece)
        pieces[index] = re.sub(r"(=\s*[0-9]+),(?=[0-9]+\s*(?:[^\W\d]+\s*)?(?:$|,))", r"\1.", piece)
    *items, last = _separated("".join(pieces), ",;")
    return [*items, last] if last else items


def terms(text: str) -> list[str]:
    """The terms of a sum.

    >>> terms("1e+3 + uniform(0, a + b)")
    ['1e+3', 'uniform(0, a + b)']
    """
    return list(_separated(text, "+"))


def subtracted(term: str) -> list[str]:
    """A term of a sum, and then each thing that is taken from it.

    >>> subtracted("pareto(24, 3) - 1e-3 - 2")
    ['pareto(24, 3)', '1e-3', '2']
    """
    return list(_separated(term, "-"))


def factors(text: str) -> list[str]:
    """What stands between the signs * and /. A difference is no product, and stays whole.

    >>> factors("1e-3 * uniform(0, a/b) / 2"), factors("2*a - 1")
    (['1e-3', 'uniform(0, a/b)', '2'], ['2*a - 1'])
    """
    is_difference = len(subtracted(text)) > 1
    return [text] if is_difference else list(_separated(text, "*/"))


def calls_of(name: str, text: str) -> list[Call]:
    """The calls of this name, wherever they stand in the text."""
    found = re.findall(rf"(?i)\b{name}\s*\((?:{_QUOTED}|[^()])*+\)", text)
    return list(filter(None, map(call, found)))


def without_quoted(text: str) -> str:
    """With the names of files and columns taken out."""
    return re.sub(_QUOTED, "", text)


def narrowed(text: str) -> str:
    """As `narrow`, but the name of a file or a column stays as it is."""
    pieces = re.split(f"({_QUOTED})", text)
    pieces[::2] = map(narrow, pieces[::2])
    return "".join(pieces)


def unquoted(text: str) -> str:
    return text.strip()[1:-1] if re.fullmatch(_QUOTED, text) else text


def _separated(text: str, separators: str) -> Iterator[str]:
    """Cut at the separators that are in no brackets and no quotation marks."""
    start = depth = 0
    for mark in re.finditer(rf"{_QUOTED}|{_SIGN_OF_EXPONENT}|[][(){separators}]", text):
        if mark[0] in ("(", "["):
            depth += 1
        elif mark[0] in (")", "]"):
            depth -= 1
        elif mark[0] in separators and depth == 0:
            yield text[start : mark.start()].strip()
            start = mark.end()
    yield text[start:].strip()
