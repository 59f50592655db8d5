"""The better model as a TOML file: the user's own text, with only the design changed."""

import json
import os
import re
from collections.abc import MutableMapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from derive.errors import InputError
from derive.files import MARK, publish, require_publishable
from derive.model.amounts import whole
from derive.model.system import System
from derive.reading import files, writer
from derive.reading.sheets import workbooks
from derive.reading.words import spelling
from derive.results.improvement import OptimizeReport, QueueChange
from derive.tables import printable

Entry = MutableMapping[str, Any]
"""A table of a tomlkit document."""

LONGEST_LINE = 90

_SAMPLE_FILE = re.compile(r"""(?i)(file\s*=\s*)(['"])(.*?)\2""")


def require_writable(out: Path, source: Path) -> None:
    """Refuse a bad file before the search, not after it."""
    if os.path.exists(out) and os.path.exists(source) and out.samefile(source):
        raise InputError(f"--out would replace the model {source}; name another file")
    if out.suffix.lower()[1:] in ("csv", "tsv", "json", *workbooks.WORKBOOK_SUFFIXES):
        raise InputError(f"--out writes TOML; name a file that ends in .toml, not {str(out)!r}")
    require_publishable(out)


def require_storable(system: System) -> None:
    """JSON can spell half of a surrogate pair, and no TOML file can hold it."""
    for queue in system.queues:
        if re.search("[\ud800-\udfff]", queue.name):
            raise InputError(
                f"--out cannot write the name {queue.name!r}, which holds half of a character; "
                "rename the queue"
            )


def at_rates_of(system: System, report: OptimizeReport) -> OptimizeReport:
    """For a search at another load: the report, with its design applied to the system itself."""
    better = report.system
    pairs = zip(system.queues, better.queues, strict=True)
    queues = tuple(own.with_rule(other.visit) for own, other in pairs)
    return replace(report, model=writer.words(replace(system, queues=queues, server=better.server)))


def save(out: Path, source: Path, report: OptimizeReport) -> None:
    require_writable(out, source)
    original = files.toml_text(source) or ""
    original = re.sub(rf"\A# {MARK}.*\n+", "", original)
    text = _edited(original, source, out, report) or _afresh(original, report)
    banner = (
        f"# {MARK} from {printable(source.name)}: derive optimize --vary {','.join(report.vary)}"
    )
    publish({out: f"{banner}\n\n{text.rstrip()}\n"})


def _edited(original: str, source: Path, out: Path, report: OptimizeReport) -> str | None:
    """None unless the text, as the file `out`, reads back as the better model."""
    if not original:
        return None
    with suppress(InputError, TOMLKitError):
        document = tomlkit.parse(original)
        if report.table_after and report.table_after != report.table_before:
            _set_table(document, report.table_after)
        _set_disciplines(document, report.queues)
        if source.parent.resolve() != out.parent.resolve():
            _move_samples(document, source.parent, out.parent, report.unit)
        text = tomlkit.dumps(document)
        if writer.words(files.from_text(text, out)) == report.model:
            return text
    return None


def _afresh(original: str, report: OptimizeReport) -> str:
    """From the model's words, below any comments of the original."""
    comments = re.findall(r"""(?m)^(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*(#.*\n)""", original + "\n")
    return "".join(comments) + tomlkit.dumps(report.model)


def _key(entry: Entry, word: str) -> str:
    """The key as the user spelt it."""
    return next((key for key in entry if spelling(key) == word), word)


def _set_table(document: Entry, names: list[str]) -> None:
    at_the_top = any(_key(document, word) in document for word in ("table", "transitions"))
    if not at_the_top and _key(document, "server") not in document:
        document["server"] = tomlkit.table()
    server = document if at_the_top else document[_key(document, "server")]
    server.pop(_key(server, "transitions"), None)
    table, line = tomlkit.array(), list[str]()
    if len(str(names)) <= LONGEST_LINE:
        table.extend(names)
    else:
        for name in names:
            if line and len(str([*line, name])) > LONGEST_LINE:
                table.add_line(*line)
                line = []
            line.append(name)
        table.add_line(*line)
        table.add_line(indent="")
    server[_key(server, "table")] = table


def _set_disciplines(document: Entry, queues: list[QueueChange]) -> None:
    """A group with a `count` is written out if its queues now differ."""
    if all(queue.discipline_after == queue.discipline_before for queue in queues):
        return
    given = document[_key(document, "queue")]
    entries = [given] if isinstance(given, MutableMapping) else given
    shared = _key(document, "discipline")
    all_inherit = shared in document and not any(_key(e, "discipline") in e for e in entries)
    if all_inherit and len({queue.discipline_after for queue in queues}) == 1:
        document[shared] = queues[0].discipline_after
        return
    place = first = 0
    while first < len(queues):
        entry = entries[place]
        group = queues[first : first + whole(_plain(entry, "count", 1), 1, len(queues))]
        if len({queue.discipline_after for queue in group}) > 1:
            del entry[_key(entry, "count")]
            for k, queue in reversed(list(enumerate(group))):
                member = deepcopy(entry) if k else entry
                member[_key(member, "name")] = queue.name
                if k:
                    entries.insert(place + 1, member)
            continue
        if group[0].discipline_after != group[0].discipline_before:
            entry[_key(entry, "discipline")] = group[0].discipline_after
        place, first = place + 1, first + len(group)


def _plain(entry: Entry, word: str, default: object) -> object:
    value = entry.get(_key(entry, word))
    return default if value is None else value.unwrap()


def _move_samples(part: Any, old: Path, new: Path, unit: str | None) -> None:
    """A sample file must lie below its model. If it will not, its values go into the model."""
    for key in list(part) if isinstance(part, MutableMapping) else range(len(part)):
        value = part[key]
        if isinstance(value, MutableMapping | list):
            _move_samples(value, old, new, unit)
        elif isinstance(value, str) and _SAMPLE_FILE.search(value):
            part[key] = _moved_sample(str(value), old, new, unit)


def _moved_sample(text: str, old: Path, new: Path, unit: str | None) -> str | float:
    def moved(found: re.Match[str]) -> str:
        path = (old / found[3]).resolve().relative_to(new.resolve())
        return f"{found[1]}{found[2]}{path.as_posix()}{found[2]}"

    try:
        return _SAMPLE_FILE.sub(moved, text)
    except ValueError:
        alone = {"unit": unit, "queue": [{"arrival_rate": 0, "service": text}]}
        return writer.distribution(
            files.from_text(json.dumps(alone), old / "alone.json").queues[0].service
        )
