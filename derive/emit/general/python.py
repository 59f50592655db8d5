"""The text of a model's evaluator. Users' names enter it only as string literals."""

import keyword
import textwrap
import unicodedata
from collections.abc import Iterable

from sympy import Expr, Rational, Symbol

from derive.emit.ordering import PlainPrinter, terms
from derive.emit.render import render
from derive.emit.symmetric.measures import moment_name
from derive.emit.symmetric.python import integer, wrap
from derive.errors import InputError
from derive.symbolic.general.parts import Long
from derive.symbolic.general.result import Result

WIDTH = 88


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Each name as a keyword argument. Python reads µ as μ, and keeps `lambda` to itself."""
    plain: dict[str, str] = {}
    for name in names:
        if (other := plain.setdefault(unicodedata.normalize("NFKC", name), name)) != name:
            raise InputError(f"Python reads the names {other!a} and {name!a} as one; rename one")
    result = {}
    for text, name in plain.items():
        spelling = text
        if keyword.iskeyword(text) or text in ("queue", "__debug__"):
            while spelling in plain:
                spelling += "_"
        result[name] = spelling
    return result


def command(result: Result) -> str:
    return f"derive formula MODEL --moments {result.moments}"


def module(result: Result, file: str) -> str:
    symbols, queues = [*result.names, *result.parts], result.system.queues
    spelled = dict(zip(symbols, spellings(x.name for x in symbols).values(), strict=True))
    code = _Printer(spelled)
    meanings = {x: result.places[x.name] for x in result.names} | result.definitions
    values = {x: part.value for x, part in result.parts.items() if x not in result.integrals}
    value = result.at(result.example)

    def example(order: int) -> tuple[int, str]:
        """The first queue that has this moment, and its value."""
        index = next(i for i, moments in enumerate(result.waits) if len(moments) >= order)
        return index, f"{float(value(result.waits[index][order - 1])):.6g}"

    return render(
        "model.py.jinja",
        command(result),
        file=file,
        notes=result.notes,
        routed=result.system.routed,
        symbols={spelled[x]: meaning for x, meaning in meanings.items()},
        aliases={x.name: spelled[x] for x in result.names if x.name != spelled[x]},
        example={spelled[x]: float(number) for x, number in result.example.items()},
        functions={moment_name(k): example(k) for k in range(1, result.moments + 1)},
        load=code.lines(result.load),
        example_load=f"{float(value(result.load)):.6g}",
        waits={q.name: list(map(code.lines, w)) for q, w in zip(queues, result.waits, strict=True)},
        parts={x.name: code.lines(v) for x, v in values.items() if isinstance(v, Expr)},
        tables={x.name: _table(v, spelled) for x, v in values.items() if isinstance(v, Long)},
        conditions=_conditions(result, code),
        shapes={
            PlainPrinter().doprint(shape): code.doprint(shape) for shape in result.domain.shapes
        },
        quoted=_quoted,
    )


def _conditions(result: Result, code: "_Printer") -> dict[str, list[str]]:
    """By what the model needs, code for two sides of which the first must not be the greater."""
    text = PlainPrinter().doprint
    conditions = {
        f"{text(small)} <= {text(large)}": [code.doprint(small), code.doprint(large)]
        for small, large in result.domain.conditions
    }
    for count in result.domain.counts:
        conditions[f"1 <= {text(count)}"] = ["1", code.doprint(count)]
        conditions[f"{text(count)} to be a whole number"] = [f"({code.doprint(count)}) % 1", "0"]
    return conditions


def _quoted(text: str) -> str:
    """A literal in double quotes where that needs no more escapes."""
    return repr(text) if set(text) & set("'\"") else f'"{repr(text)[1:-1]}"'


def _table(long: Long, spelled: dict[Symbol, str]) -> tuple[list[str], str, list[str]]:
    cells = (":".join([integer(c), *map(str, key)]) for key, c in long.terms.items())
    return [spelled[x] for x in long.variables], integer(long.divisor), wrap(cells, WIDTH)


class _Printer(PlainPrinter):
    def __init__(self, spelled: dict[Symbol, str]) -> None:
        super().__init__()
        self.spelled = spelled

    def lines(self, expression: Expr) -> list[list[str]]:
        """By term, the lines. A long sum is one list, which Python compiles at any length."""
        texts = [self.doprint(expression)]
        if len(texts[0]) > WIDTH - 20:
            texts = list(map(self.doprint, terms(expression)))
        return [
            textwrap.wrap(text, WIDTH - 8, break_long_words=False, break_on_hyphens=False)
            for text in texts
        ]

    def _print_Symbol(self, symbol: Symbol) -> str:
        return f"v[{_quoted(self.spelled[symbol])}]"

    def _print_Rational(self, number: Rational) -> str:
        return f"{number.p}*v.one/{number.q}" if number.q != 1 else str(number.p)
