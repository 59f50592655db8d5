"""Users' text and names in LaTeX that plain pdflatex can set."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_LETTERS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True))
_ACCENTS = dict(zip("\u0300\u0301\u0308\u030c\u0304", ("`", "'", '"', "v", "="), strict=True))
_SLOTS = {"'": 13, "`": 18}


def verbatim(text: str) -> str:
    r"""In typewriter type. A character that TeX lacks is spelled by its code point.

    >>> print(verbatim("5% é"))
    \texttt{5\symbol{37}\allowbreak{} \'{e}}
    """

    def character(c: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", c))
        if c.isascii() and c.isprintable():
            is_plain = c.isalnum() or c in " .,:()"
            return c if is_plain else rf"\symbol{{{_SLOTS.get(c, ord(c))}}}\allowbreak{{}}"
        if c in _LETTERS:
            return rf"\ensuremath{{\{_LETTERS[c]}}}"
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
        return rf"<U+{ord(c):04X}>\allowbreak{{}}"

    pieces = ("".join(map(character, text[k : k + 60])) for k in range(0, len(text), 60))
    return r"\texttt{" + r"\allowbreak{}".join(pieces) + "}"


def symbol(name: str) -> str:
    r"""A name as mathematics.

    >>> print(symbol("lam1"), symbol("b1_2"), symbol("λ_a"), symbol("rate"))
    \lambda_{1} b_{1,2} \lambda_{a} \mathit{rate}
    """
    if not (match := re.fullmatch(r"([A-Za-z]+|\w)([0-9]*)((?:_[A-Za-z0-9]+)*)", name)):
        return rf"\text{{{verbatim(name)}}}"
    head = {"lam": "lambda", **_LETTERS}.get(match[1], match[1])
    if head in _LETTERS.values():
        head = "\\" + head
    elif not (head.isascii() and head.isalpha()):
        return rf"\text{{{verbatim(name)}}}"
    elif len(head) > 1:
        head = rf"\mathit{{{head}}}"
    index = ",".join(filter(None, [match[2], *match[3].split("_")]))
    return f"{head}_{{{index}}}" if index else head
