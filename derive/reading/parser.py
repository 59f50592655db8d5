"""The values of a model's keys: times, rates, distributions and batches."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING

from derive.errors import InputError, choice, hint
from derive.model import units
from derive.model.amounts import NAME, amount, comma_advice, share
from derive.model.distributions import (
    BATCH_FAMILIES,
    DIMENSIONS,
    FAMILIES,
    WITH_THREE_PARAMETERS,
    Constructor,
    Discrete,
    Distribution,
    Gamma,
    Moments,
    Normal,
    sums,
)
from derive.model.distributions.coxian import MOST_PHASES
from derive.model.distributions.discrete import LARGEST_BATCH, MOST_SAMPLES
from derive.model.distributions.moments import MOST_GIVEN_MOMENTS
from derive.model.rules import Rule
from derive.model.units import RATE, TIME, Units
from derive.model.values import Value, exact, is_number, place, plain, shown
from derive.reading import disciplines, folders
from derive.reading.calls import (
    Argument,
    Call,
    call,
    calls_of,
    factors,
    narrowed,
    subtracted,
    terms,
    unquoted,
    without_quoted,
)
from derive.reading.words import is_list, listed
from derive.results.notes import Notes, caution

if TYPE_CHECKING:
    from derive.reading.samples.files import SampleFiles, SampleRequest

_FILE_KEYS = ("file", "sheet", "column", "weights", "rows")
_LISTS = {
    "rates": MOST_PHASES,
    "exits": MOST_PHASES,
    "samples": MOST_SAMPLES,
    "weights": MOST_SAMPLES,
    "m": MOST_GIVEN_MOMENTS,
}
_FAMILY_SYNONYMS = {"exp": "exponential", "constant": "deterministic", "gaussian": "normal"}
_PARAMETER_SYNONYMS = {"std": "sd", "stdev": "sd", "min": "low", "max": "high", "values": "samples"}
_SPREADS = ("scv", "cv", "sd")
_NEVER_NAMES = (
    *("deterministic", "exponential", "erlang", "uniform", "hyperexponential"),
    *("lognormal", "coxian", "empirical", "moments"),
)
"""The other families' words, such as gamma and normal, may stand for numbers."""


class Parser:
    """Reads values in the `unit` of one model, and sample files from its `folder`."""

    def __init__(
        self, unit: str | None = None, folder: Path = Path(), notes: Notes | None = None
    ) -> None:
        self.unit, self.folder, self.notes = unit, folder, notes or Notes()
        self._scale = Units(unit)
        self._remembered = cache(self._distribution)
        self.gamma = lru_cache(maxsize=None, typed=True)(Gamma.of)
        """From a mean and an scv. Queues with the same share one object, which engines notice."""
        self._rule = cache(disciplines.discipline)
        self._file_has_unit = cache(lambda request: self._files.has_unit(request))

    @cached_property
    def _files(self) -> "SampleFiles":
        from derive.reading.samples.files import (
            SampleFiles,  # only a model with one waits for NumPy
        )

        return SampleFiles(self.folder, self.notes)

    def time(self, given: object) -> Value:
        return amount(given, TIME, self._scale)

    def rate(self, given: object) -> Value:
        return amount(given, RATE, self._scale)

    def discipline(self, given: object) -> Rule:
        return self._rule(str(given), self.unit)

    def distribution(self, given: object) -> Distribution:
        """Of a time. Queues that spell one alike share one object."""
        if isinstance(given, Distribution):  # as from a file of changeovers
            return given
        if isinstance(given, str | float) or type(given) is int:
            return self._remembered(given, False)
        return self._distribution(given, False)

    def batch(self, given: object) -> Distribution:
        """Of the number of customers in one arrival."""
        sizes = (self._remembered if isinstance(given, str) else self._distribution)(given, True)
        if isinstance(sizes, Discrete):
            for size in filter(is_number, sizes.values):
                if size != int(size) or size < 1:
                    raise InputError(
                        f"a batch holds a whole number from 1 up, not {shown(size)}; "
                        "for a mean size, write geometric(mean=...)"
                    )
        if isinstance(sizes, Moments) and is_number(sizes.mean) and sizes.mean <= 1:
            if any(moment != 1 for moment in sizes.known):
                raise InputError("a batch holds at least 1, so it cannot have these moments")
            return Discrete((1.0,))
        size = sizes.greatest if _is_sample_of_numbers(sizes) else sizes.mean
        if is_number(size) and size > LARGEST_BATCH:
            raise InputError(f"{shown(size)} is past the limit of {LARGEST_BATCH}")
        return sizes

    def has_sample_with_unit(self, text: str) -> bool:
        """Whether a sample in the text has a unit, from `unit=` or from the header of its file."""
        for _, positional, named in calls_of("empirical", narrowed(text)):
            if "unit" in named:
                return True
            if given := named.get("file") or next(filter(_is_file_name, positional), None):
                request = _request(named | {"file": given})
                with place(shown(request.file)):
                    if self._file_has_unit(request):
                        return True
        return False

    def _distribution(self, given: object, is_batch: bool) -> Distribution:
        scale = None if is_batch else self._scale
        if isinstance(given, str):
            text = narrowed(given).strip()
            self._check_commas(text)
            return self._sum(text, scale)
        if isinstance(given, Mapping):
            raise InputError('write a distribution as text, as in "gamma(mean=1, scv=2)"')
        if is_list(given) and scale and len(given) > MOST_SAMPLES:  # type: ignore[arg-type]
            return self._long_list(given)
        values = listed(given, MOST_SAMPLES) if is_list(given) else [given]
        return Discrete(tuple(_parameter("value", value, scale) for value in values))

    def _long_list(self, given: object) -> Distribution:
        import numpy as np

        from derive.reading.samples import empirical
        from derive.reading.sheets import columns

        items = listed(given, columns.MOST_ROWS)
        values = np.array([x if type(x) is float else self.time(x) for x in items])
        if values.dtype != float:
            values = np.array([x if is_number(x) else self.time(None) for x in values], float)
        for extreme in (values.min(), values.max(), values[values > 0].min(initial=1)):
            self.time(float(extreme))  # refuses what is negative, not finite or past the limit
        return empirical.sample(values, None, lambda k: self.time(items[k]), "the list", self.notes)

    def _check_commas(self, text: str) -> None:
        """Stored models rely on mean=1,500 being 1.5, so that is read with a warning."""
        pattern = r"\b(\w+)\s*=\s*[1-9]\d{0,2}(?:,\d{3})+(?!\d)"
        for found in re.finditer(pattern, without_quoted(text)):
            advice = comma_advice(found[0])
            if found[1].lower() == "rate" or found[0].count(",") > 1:
                raise InputError(f"{found[0]}: {advice}")
            self.notes.add(caution(f"{found[0]} is read as a decimal, but {advice}."))

    def _sum(self, text: str, scale: Units | None) -> Distribution:
        """The `scale` of a batch is None, as it counts customers."""
        if not _has_distribution(text):
            if text.lower() in _NEVER_NAMES:
                raise InputError(f"{shown(text)} needs its parameters: {_usage(text.lower())}")
            return Discrete((_parameter("value", text, scale),))
        # Plain arithmetic, such as 1 - p, stays one term.
        groups = [subtracted(x) if _has_distribution(x) else [x] for x in terms(text)]
        parts = [part for group in groups for part in group]
        if len(parts) == 1:
            return self._term(text, scale)
        if scale is None:
            raise InputError("a batch cannot be a sum; list its sizes, as in empirical([2, 3])")
        if _has_unit(parts[-1]) and parts[-1][-1] != ")" and not all(map(_has_unit, parts)):
            raise InputError(
                f"{shown(text)}: give each term its unit, or put brackets around the sum"
            )
        taken = [part for group in groups for part in group[1:]]
        if any(map(_has_distribution, taken)):
            raise _no_arithmetic(text)
        result = sums.total([self._sum(group[0], scale) for group in groups])
        for constant in taken:
            with place(shown(text)):
                result = sums.lowered(result, _parameter("value", constant, scale))
        return result

    def _term(self, text: str, scale: Units | None) -> Distribution:
        """A call, a list or a bracket, which a unit may follow: "uniform(1, 2) ms"."""
        if len(factors(text)) > 1:
            return self._product(text, scale)
        suffixed = re.fullmatch(rf"(?s)(.*[])])\s*({NAME})", text)
        if suffixed and scale and (unit := units.named(suffixed[2])):
            text, scale = suffixed[1], _in_unit(unit, scale, text)
        if text.startswith("(") and text.endswith(")") and text.count("(") < 50:
            return self._sum(text[1:-1].strip(), scale)
        parts = call(f"empirical({text})" if text.startswith("[") else text)
        if parts is None:
            raise _no_arithmetic(text)
        return self._family(parts, scale, text)

    def _product(self, text: str, scale: Units | None) -> Distribution:
        """A distribution times a constant. Either may have the unit: "[64, 1500] * 8 ns"."""
        if scale is None:
            raise InputError("a batch cannot be a product; list its sizes, as in empirical([2, 4])")
        random, *others = filter(_has_distribution, factors(text))
        before, _, after = map(str.strip, text.partition(random))
        if others or before.endswith(("/", "**")) or after.startswith("**"):
            raise _no_arithmetic(text)
        constant = f"{before}1{after}"
        with place("its factor"):
            factor = amount(constant, TIME, Units(scale.model))
        if not is_number(factor):
            raise InputError(f"{shown(text)}: a factor is a number; write a name in the parameters")
        words = re.findall(r"[^\W\d]+", constant)
        if any(units.named(word) or units.frequency(word) for word in words):
            if _has_unit(without_quoted(random)) or self.has_sample_with_unit(random):
                raise InputError(f"{shown(text)} is a time times a time; give only one a unit")
            scale = units.NO_UNITS
        result = sums.product(self._sum(random, scale), factor)
        if is_number(result.mean):
            amount(result.mean)  # refuses a size past the limit
        return result

    def _family(self, parts: Call, scale: Units | None, text: str) -> Distribution:
        name = _family_name(parts, FAMILIES if scale else BATCH_FAMILIES)
        positional = parts.positional
        named = {_PARAMETER_SYNONYMS.get(key, key): value for key, value in parts.named.items()}
        if len(named) < len(parts.named):
            raise InputError(f"{shown(text)} gives one parameter twice")
        if name == "empirical":
            if len(positional) == 1 and _is_file_name(positional[0]) and "file" not in named:
                positional, named["file"] = [], positional[0]
            if scale and "unit" in named:
                unit = units.named(unquoted(str(named["unit"])))
                scale = _in_unit(unit or choice(named["unit"], units.SECONDS, "unit"), scale, text)
                del named["unit"]
            if "file" in named and not positional:
                return self._from_file(named, scale)
        if name in ("empirical", "moments") and positional and isinstance(positional[0], str):
            positional = [[str(item) for item in positional]]  # the brackets may be left out
        if name == "moments" and named and list(named) == [f"m{k + 1}" for k in range(len(named))]:
            named = {"m": [str(value) for value in named.values()]}

        family = (FAMILIES if scale else BATCH_FAMILIES)[name]
        if name in WITH_THREE_PARAMETERS and len(positional) + len(named) == 3:
            family = WITH_THREE_PARAMETERS[name]
        result = family(**_arguments(name, family, Call(text, positional, named), scale))
        if isinstance(result, Normal) and result.mean > 1.001 * result.location:
            self.notes.add(f"No time is negative, so {text} has the mean {result.mean:.4g}.")
        return result

    def _from_file(self, named: dict[str, Argument], scale: Units | None) -> Distribution:
        for key, value in named.items():
            if key not in _FILE_KEYS:
                advice = hint(key, (*_FILE_KEYS, "unit"))
                raise InputError(f"empirical(file, column) has no parameter {shown(key)}{advice}")
            if isinstance(value, list):
                raise InputError(f"{key}: beside a file, expected a name and not a list")
        request = _request(named)
        with place(shown(request.file)):
            sample = self._files.read(request, scale)
            if scale is None and sample.coarseness:
                raise InputError(f"a batch is limited to {MOST_SAMPLES} different sizes")
            return sample


def distribution(given: object) -> Distribution:
    """A time from its words, in a model without a unit. A bare number is a constant.

    >>> distribution("Erlang(k=2, mean=1)").moments(3)
    [1.0, 1.5, 3.0]
    """
    return Parser().distribution(given)


def _request(named: Mapping[str, Argument]) -> "SampleRequest":
    from derive.reading.samples.files import SampleRequest

    return SampleRequest(**{key: unquoted(str(named.get(key, ""))) for key in _FILE_KEYS})


def with_spread(mean: Value, given: str, spread: Value, wanted: str = "scv") -> Value:
    """The scv or the sd, from any of scv, cv and sd.

    >>> with_spread(2.0, "sd", 1.0), with_spread(2.0, "cv", 0.7), with_spread(2.0, "scv", 4.0, "sd")
    (0.25, 0.49, 4.0)
    """
    if given == wanted:
        return spread
    if given == "sd":
        if mean == 0 and spread != 0:
            raise InputError("a time with the mean 0 has the sd 0")
        cv = exact(spread) / exact(mean) if spread != 0 else 0
    else:
        cv = exact(spread) if given == "cv" else spread**0.5
    return plain(cv * cv if wanted == "scv" else cv * exact(mean))


def _arguments(
    name: str, family: Constructor, parts: Call, scale: Units | None
) -> dict[str, Value]:
    """The family's own parameters, from those that were given. `parts.name` is the whole text."""
    parameters = signature(family).parameters
    stands_for = {key: key for key in parameters}
    for spread in parameters.keys() & _SPREADS:
        stands_for |= dict.fromkeys(_SPREADS, spread)
    if name == "exponential":
        stands_for["rate"] = "mean"
    for key in parts.named:
        if key not in stands_for:
            raise InputError(f"{_usage(name)} has no parameter {shown(key)}{hint(key, stands_for)}")

    keys = [*list(parameters)[: len(parts.positional)], *parts.named]
    meant = [stands_for[key] for key in keys]
    required = {key for key, x in parameters.items() if x.default is x.empty}
    is_complete = required <= set(meant) and len(set(meant)) == len(meant)
    if not is_complete or len(parts.positional) > len(parameters):
        raise InputError(f"expected {_usage(name)}, not {shown(parts.name)}")

    arguments: dict[str, Value] = {}
    for key, text in zip(keys, [*parts.positional, *parts.named.values()], strict=True):
        with place("moments" if key == "m" else key):
            parse = _list if key in _LISTS else _parameter
            arguments[key] = parse(key, text, scale)
    if "rate" in arguments:
        if arguments["rate"] == 0:
            raise InputError("rate: must be positive")
        arguments["mean"] = plain(1 / exact(arguments.pop("rate")))
    for key in arguments.keys() & _SPREADS:
        size, wanted = arguments.pop(key), stands_for[key]
        arguments[wanted] = with_spread(arguments["mean"], key, size, wanted)
    return arguments


def _parameter(key: str, given: object, scale: Units | None, order: int = 1) -> Value:
    if key in ("scv", "cv", "exits"):
        return share(given)
    if scale is None:
        return amount(given)
    return amount(given, order if key == "m" else DIMENSIONS[key], scale)


def _list(key: str, items: Argument, scale: Units | None) -> tuple[Value, ...]:
    if not isinstance(items, list) or not (items or key == "exits"):
        raise InputError("expected a list of numbers, such as [1, 2]")
    if len(items) > _LISTS[key]:
        raise InputError(f"{len(items)} entries are past the limit of {_LISTS[key]}")
    if key == "weights":
        return tuple(map(share, items))
    return tuple(_parameter(key, item, scale, order) for order, item in enumerate(items, start=1))


def _family_name(parts: Call, options: Mapping[str, Constructor]) -> str:
    word = parts.name.lower()
    if word == "exp" and parts.positional:
        raise InputError(
            "exp(...) may mean a mean or a rate; write exponential(mean=...) or "
            "exponential(rate=...)"
        )
    kind = "a distribution" if options is FAMILIES else "the distribution of a batch"
    return choice(_FAMILY_SYNONYMS.get(word, parts.name), options, kind)


def _usage(name: str) -> str:
    if name == "moments":
        return "moments(m1, m2, ...)"
    forms = [
        group[name] for group in (BATCH_FAMILIES | FAMILIES, WITH_THREE_PARAMETERS) if name in group
    ]
    return " or ".join(f"{name}({', '.join(signature(form).parameters)})" for form in forms)


def _in_unit(unit: str, scale: Units, text: str) -> Units:
    if scale.model is None:
        raise InputError(units.missing(shown(text)))
    return replace(scale, bare=unit)


def _no_arithmetic(text: str) -> InputError:
    return InputError(
        f"cannot read {shown(text)}; distributions may be added, multiplied by a constant or "
        'lowered by one, as in "0.5 + 2*exponential(mean=1)", and no more'
    )


def _has_distribution(text: str) -> bool:
    """Whether the text holds a call or a list, and so is more than arithmetic."""
    return "[" in text or bool(re.search(rf"(?<!\w){NAME}\s*\(", text))


def _has_unit(text: str) -> bool:
    return ":" in without_quoted(text) or any(
        map(units.named, re.findall(r"(?<=[\d)\]])\s*([^\W\d]+)", text))
    )


def _is_file_name(argument: Argument) -> bool:
    pattern = rf"(?i)\.({'|'.join(folders.SHEET_SUFFIXES)})\W?$"
    return isinstance(argument, str) and bool(re.search(pattern, argument))


def _is_sample_of_numbers(sizes: Distribution) -> bool:
    return isinstance(sizes, Discrete) and all(map(is_number, sizes.values))
