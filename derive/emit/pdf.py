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
    with TemporaryDirectory() as folder:
        Path(folder, "source.tex").write_text(document, encoding="utf-8")
        run = subprocess.run([compiler(), *options, start], cwd=folder, capture_output=True)
        log = run.stdout.decode(errors="replace")
        if run.returncode:
            cause = next((line[2:] for line in log.splitlines() if line.startswith("! ")), "")
            hint = f"; {INSTALL}" if "not found" in cause else ""
            raise DeriveError(f"pdflatex failed: {cause.rstrip('.')}{hint}")
        return Path(folder, "out.pdf").read_bytes(), log
