"""A LaTeX document compiled by the pdflatex on this machine."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from derive.errors import DeriveError, InputError
from derive.files import MARK

INSTALL = (
    "install TeX Live (on Debian or Ubuntu: apt install texlive-latex-base "
    "texlive-latex-recommended; on macOS: MacTeX; on Windows: MiKTeX)"
)


def compiler() -> str:
    if path := shutil.which("pdflatex"):
        return path
    raise InputError(f"--pdf needs pdflatex: {INSTALL}")


def compile_document(document: str) -> tuple[bytes, str]:
    """The PDF and TeX's log. The PDF carries our mark, uncompressed, so that we may replace it."""
    start = rf"\pdfobjcompresslevel=0 \pdfinfo{{/Creator ({MARK})}}\input{{source}}"
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-jobname=out"]
    command = [compiler(), *options, start]
    try:
        with TemporaryDirectory() as folder:
            Path(folder, "source.tex").write_text(document, encoding="utf-8")
            run = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
            log, result = run.stdout.decode(errors="replace"), Path(folder, "out.pdf")
            if run.returncode == 0 and result.exists():
                return result.read_bytes(), log
    except OSError as error:
        raise DeriveError(f"cannot run {command[0]}: {error.strerror}") from error
    cause = _cause(log, run.stderr.decode(errors="replace"), run.returncode)
    if "not found" in cause or "can't find" in cause:
        cause += f"; {INSTALL}"
    raise DeriveError(f"pdflatex failed: {cause}")


def _cause(log: str, errors: str, status: int) -> str:
    """TeX marks its own errors with "!". A broken installation only leaves its last words."""
    for line in log.splitlines():
        if line.startswith("!"):
            return line.strip("! .")
    if status == 0:
        return "it wrote no PDF"
    ending = f"signal {-status} stopped it" if status < 0 else f"it exited with status {status}"
    said = [text.strip().splitlines()[-1].strip(" .") for text in (log, errors) if text.strip()]
    return f"{'; '.join(said)} ({ending})" if said else f"{ending}, and gave no reason"
