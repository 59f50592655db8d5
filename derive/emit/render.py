"""The one place where a template becomes text."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from derive.files import MARK

_COMMENT = {".py": "#", ".tex": "%"}


def render(template: str, command: str | None, **values: object) -> str:
    """The filled template. Given the `command` that remakes it, it starts with a banner."""
    language = Path(template).with_suffix("").suffix
    text = _environment(language).get_template(template).render(**values)
    if command is None:
        return text
    banner = (f"{MARK} from templates/{template}. Do not edit.", f"Remake with: {command}")
    return "".join(f"{_COMMENT[language]} {line}\n" for line in banner) + text


@cache
def _environment(language: str) -> Environment:
    package = Path(__file__).resolve().parents[1]
    in_wheel, in_checkout = package / "templates", package.parent / "templates"
    environment = Environment(
        loader=FileSystemLoader(in_wheel if in_wheel.is_dir() else in_checkout),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    if language != ".tex":
        return environment
    # LaTeX has its own use for braces, so there a value is << x >> and a statement is <% x %>.
    return environment.overlay("<%", "%>", "<<", ">>", "<#", "#>")
