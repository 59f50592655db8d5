"""The text of a model's LaTeX. A formula is a paragraph, so TeX breaks it between terms."""

from sympy import Expr, Rational, Symbol, latex

from derive.emit import lettering, typeset
from derive.emit.general.python import command
from derive.emit.ordering import MathPrinter, quotient, terms
from derive.emit.render import render
from derive.emit.symmetric.python import wrap
from derive.symbolic.general.parts import Integral, Long, Part
from derive.symbolic.general.result import Result

MOST_TERMS_SHOWN = 400
MOST_DIGITS_SHOWN = 40
MOST_IN_ALL = 5000
"""A longer polynomial is described and not printed; so are the longest, past a total of terms."""

LONG_KINDS = ("F", "D", "J", "R", "C", "P")
"""The letters of the parts that come last, each on a line of its own."""


def fragment(result: Result, module: str) -> str:
    return render("model.tex.jinja", command(result), **_values(result, module))


def document(result: Result, module: str) -> str:
    return render("model-sheet.tex.jinja", command(result), **_values(result, module))


def _values(result: Result, module: str) -> dict[str, object]:
    letters, queues = _letters(result), result.system.queues
    longs = {x: p.value for x, p in result.parts.items() if isinstance(p.value, Long)}
    printed, room = set(), MOST_IN_ALL
    for x, long in sorted(longs.items(), key=lambda item: len(item[1].terms)):
        largest = max(long.divisor, *map(abs, long.terms.values()))
        if len(long.terms) <= min(room, MOST_TERMS_SHOWN) and largest < 10**MOST_DIGITS_SHOWN:
            printed.add(x)
            room -= len(long.terms)

    def definition(part: Part) -> str:
        if isinstance(part.value, Long):
            return _polynomial(part.value, letters)
        if isinstance(part.value, Integral):
            return _integral(part.value)
        return _formula(part.value, letters)

    shown = [(x, part) for x, part in result.parts.items() if x not in longs or x in printed]
    short = [part.letter for _, part in shown if part.letter not in LONG_KINDS]
    groups: dict[str, list[tuple[str, str]]] = {x: [] for x in ("rho", "r", *short, *LONG_KINDS)}
    for x, part in shown:
        groups[part.letter].append((letters[x], definition(part)))
    return {
        "module": lettering.verbatim(module),
        "is_global": queues[0].discipline.has_global_gate,
        "routed": result.system.routed,
        "batches": any(queue.batch for queue in queues),
        "notes": map(lettering.verbatim, result.notes),
        "load": _formula(result.load, letters),
        "queues": [
            {
                "name": lettering.verbatim(queue.name),
                "rules": f"{queue.discipline}, {queue.scheduling}",
                "waits": [_formula(wait, letters) for wait in waits],
            }
            for queue, waits in zip(queues, result.waits, strict=True)
        ],
        "names": [
            (letters[x], lettering.verbatim(x.name), lettering.verbatim(result.places[x.name]))
            for x in result.names
        ],
        "parts": {kind: group for kind, group in groups.items() if group},
        "long_kinds": LONG_KINDS,
        "omitted": [(letters[x], _summary(long)) for x, long in longs.items() if x not in printed],
    }


def _letters(result: Result) -> dict[Symbol, str]:
    """No two symbols look alike: a name falls back on its spelling, and a part gets a hat."""
    letters: dict[Symbol, str] = {}
    for x in result.names:
        letter = lettering.symbol(x.name)
        is_taken = letter in (*letters.values(), "W")
        letters[x] = rf"\text{{{lettering.verbatim(x.name)}}}" if is_taken else letter
    taken = set(letters.values())
    for x, part in result.parts.items():
        head, index = lettering.symbol(part.letter), ",".join(map(str, part.index))
        tail = f"_{{{index}}}" if index else ""
        letters[x] = (rf"\hat{{{head}}}" if head + tail in taken else head) + tail
    return letters


def _formula(expression: Expr, letters: dict[Symbol, str]) -> str:
    printer = MathPrinter(letters)

    def product(factors: list[Expr]) -> str:
        texts = (f"({_formula(x, letters)})" if x.is_Add else printer.doprint(x) for x in factors)
        return r"\,\allowbreak ".join(texts) or "1"

    def term(value: Expr) -> str:
        is_negative, top, bottom = quotient(value)
        sign = "-" if is_negative else "+"
        if max(typeset.width(printer.product(side)) for side in (top, bottom)) <= typeset.LINE:
            return f"{sign} {printer.doprint(-value if is_negative else value)}"
        # A fraction cannot be broken, so a wide one gets a slash.
        if not bottom:
            return f"{sign} {product(top)}"
        return rf"{sign} {product(top)} \big/ [{product(bottom)}]"

    return "\n  ".join(map(term, terms(expression))).removeprefix("+ ")


def _polynomial(long: Long, letters: dict[Symbol, str]) -> str:
    def term(key: tuple[int, ...], c: int) -> str:
        pairs = zip(long.variables, key, strict=True)
        product = " ".join(typeset.power(letters[x], n) for x, n in pairs if n)
        number = "" if abs(c) == 1 and product else abs(c)
        return f"{'-' if c < 0 else '+'} {number}{product}"

    text = "\n  ".join(wrap((term(*item) for item in long.terms.items()), 90)).removeprefix("+ ")
    return text if long.divisor == 1 else f"({text})/{long.divisor}"


def _summary(long: Long) -> str:
    if not long.variables:
        return f"about ${latex(Rational(long.terms[()], long.divisor).n(12))}$"
    return f"degree {max(map(sum, long.terms))}, {len(long.terms)} terms"


def _integral(integral: Integral) -> str:
    if integral.is_renewal:
        inside = r"\int_0^\infty m(x)^2\,dx"
    else:
        words = integral.integrand
        letters = {x: lettering.symbol(x.name) for x in words.free_symbols}
        inside = rf"\mathrm{{E}}\left[{MathPrinter(letters).doprint(words)}\right]"
    return rf"{inside} \quad\text{{at queue {integral.queue + 1}}}"
