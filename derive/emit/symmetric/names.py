"""The names of a system's files, and the command that writes them. N may be "any"."""

from pathlib import Path

from derive.symbolic.symmetric.request import ANY


def stem(queues: int | str, discipline: str, moments: int) -> str:
    """
    >>> stem(5, "gated", 3), stem("any", "gated", 2)
    ('gated_n5_m3', 'gated_any')
    """
    name = f"{discipline}_{ANY}" if queues == ANY else f"{discipline}_n{queues}"
    return name if moments == 2 else f"{name}_m{moments}"


def paths(folder: Path, queues: int | str, discipline: str, moments: int) -> list[Path]:
    """Those of the module and of the LaTeX."""
    name = stem(queues, discipline, moments)
    return [folder / f"{name}.py", folder / "latex" / f"{name}.tex"]


def command(queues: int | str, discipline: str, moments: int) -> str:
    return f"derive symmetric {queues} --discipline {discipline} --moments {moments}"
