"""What all pictures share: panels, legends, fonts and saving. It imports Matplotlib, so is slow."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from math import nan
from typing import Any

import numpy as np
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from derive.display.digits import STANDARD_ERRORS, upper_bound
from derive.files import MARK
from derive.results.reports import Number
from derive.tables import printable

LONGEST_LABEL = 32
MOST_TICKS = 16

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "svg.hashsalt": MARK,
    "text.usetex": False,
}
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": MARK},
    "svg": {"Creator": MARK, "Date": None},
    "pdf": {"Creator": MARK, "CreationDate": None},
}

log = logging.getLogger(__name__)


class Picture(Figure):
    """A figure that Jupyter shows, although pyplot has not heard of it."""

    def _repr_png_(self) -> bytes:
        return encoded(self, "png", dots_per_inch=100)


class Canvas:
    """Panels, one above the other, on which a user's names are plain text in a font that fits."""

    def __init__(self, title: str, panels: int, shared_x: bool) -> None:
        self.figure = Picture(figsize=(7.6, 1.7 + 2.3 * panels), layout="constrained")
        self.panels: list[Axes] = list(
            self.figure.subplots(panels, sharex=shared_x, squeeze=False)[:, 0]
        )
        self.figure.suptitle(title, parse_math=False, wrap=True)
        self._families: list[str] = list(rcParams["font.family"])
        self._stand_ins: dict[str, str] = {}

    def curve(
        self,
        axes: Axes,
        points: Sequence[float],
        values: Sequence[Number],
        errors: Sequence[Number],
        simulated: bool,
        style: str = ".-",
        steps: bool = False,
    ) -> Line2D:
        """A line in a band for its errors. A value that is only a bound is a triangle."""
        bounds = floats(
            [upper_bound(*pair, simulated) for pair in zip(values, errors, strict=True)]
        )
        known = np.where(np.isnan(bounds), floats(values), nan)
        (line,) = axes.plot(points, known, style, drawstyle="steps-post" if steps else "default")
        color = line.get_color()
        if any(errors):
            reach = np.nan_to_num(floats(errors)) * (STANDARD_ERRORS if simulated else 1)
            low, high = np.maximum(known - reach, known / 10), known + reach
            band: Any = {"step": "post" if steps else None, "alpha": 0.2, "linewidth": 0}
            axes.fill_between(points, low, high, color=color, **band)
        if np.isfinite(bounds).any():
            axes.plot(points, bounds, "v", color=color, fillstyle="none")
        return line

    def bars(
        self,
        axes: Axes,
        names: Sequence[str],
        series: Sequence[tuple[Sequence[Number], Sequence[Number]]],
    ) -> list[Any]:
        """For each name, a bar from each series of values and standard errors."""
        places, width, drawn = np.arange(len(names)), 0.8 / len(series), []
        for k, (values, errors) in enumerate(series):
            middles = places + (k + 0.5) * width - 0.4
            bounds = floats([upper_bound(*pair, True) for pair in zip(values, errors, strict=True)])
            known = np.where(np.isnan(bounds), floats(values), nan)
            reach = STANDARD_ERRORS * floats(errors) if any(errors) else None
            drawn.append(axes.bar(middles, known, width, yerr=reach, color=f"C{k}"))
            if np.isfinite(bounds).any():
                axes.plot(middles, bounds, "v", color=f"C{k}", fillstyle="none")
        ticks = range(0, len(names), (len(names) - 1) // MOST_TICKS + 1)
        labels = [self._label(names[k]) for k in ticks]
        is_crowded = max(map(len, labels)) * len(labels) > 55
        slant: Any = {"rotation": 40, "ha": "right"} if is_crowded else {}
        axes.set_xticks(ticks, labels, parse_math=False, family=self._families, **slant)
        axes.set(xlabel="queue", xlim=(-0.6, len(names) - 0.4), ylim=0)
        axes.grid(False, axis="x")
        return drawn

    def legend(self, axes: Axes, entries: Sequence[tuple[Any, str]], title: str = "") -> None:
        """Beside the panel, where it hides no data."""
        # With a space in front, as a legend drops a label that starts with an underscore.
        labels = [" " + self._label(name) for _, name in entries]
        legend = axes.legend(
            [handle for handle, _ in entries],
            labels,
            title=title or None,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            borderaxespad=0,
            frameon=False,
            prop={"family": self._families, "size": "small"},
        )
        for text in legend.texts:
            text.set_parse_math(False)

    def explain(self, simulated: bool) -> None:
        """Say at the foot what the marks of doubt mean."""
        parts = [f"Bands and whiskers are {STANDARD_ERRORS} standard errors."] if simulated else []
        if any(line.get_marker() == "v" for axes in self.panels for line in axes.lines):
            parts.append("A triangle is an upper bound.")
        if parts:
            self.figure.supxlabel(" ".join(parts), fontsize="small", color="dimgray", wrap=True)

    def _label(self, name: str) -> str:
        """The name, shortened; or a stand-in, with a warning, if no font has its letters."""
        text = printable(name)
        if len(text) > LONGEST_LABEL:
            text = f"{text[: LONGEST_LABEL - 11]}...{text[-8:]}"
        families = [_family_with(letter) for letter in text if not letter.isascii()]
        if None not in families:
            self._families += {f for f in families if f and f not in self._families}
            return text
        if name not in self._stand_ins:
            self._stand_ins[name] = f"(name {len(self._stand_ins) + 1})"
            log.warning(
                "warning: no installed font has the letters of '%s'; the plot calls it %s",
                printable(name),
                self._stand_ins[name],
            )
        return self._stand_ins[name]


@contextmanager
def drawing(title: str, panels: int = 1, shared_x: bool = False) -> Iterator[Canvas]:
    with _styled():
        yield Canvas(title, panels, shared_x)


def encoded(figure: Figure, form: str, dots_per_inch: int = 120) -> bytes:
    """The bytes of a png, svg or pdf file, with the mark that lets us replace it."""
    data = BytesIO()
    with _styled():
        figure.savefig(data, format=form, dpi=dots_per_inch, metadata=_METADATA[form])
    return data.getvalue()


def floats(values: Sequence[Number]) -> np.ndarray:
    """With NaN, which is not drawn, for None."""
    return np.array(values, dtype=float)


@contextmanager
def _styled() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive|All-NaN")
        yield


@cache
def _family_with(letter: str) -> str | None:
    """An installed font that has this letter, the usual one if possible."""
    usual = font_manager.findfont(font_manager.FontProperties())
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: (f.fname != usual, f.name))
    for font in fonts:
        if font.style != "normal" or font.name.startswith("Last Resort"):  # that one draws boxes
            continue
        try:
            if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):  # it was removed, or is a font of bitmaps
            continue
    return None
