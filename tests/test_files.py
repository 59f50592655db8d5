import errno
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from derive import InputError
from derive.files import MARK, cache_folder, publish, require_ours

OLD, NEW = f"# {MARK}\nold", f"# {MARK}\nnew"


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), InputError),
        (PermissionError(errno.EACCES, "Permission denied"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_fault_in_the_second_file_changes_neither(tmp_path, monkeypatch, fault, seen):
    paths = [tmp_path / "a.py", tmp_path / "b.py"]
    publish(dict.fromkeys(paths, OLD))
    outcomes = [fault, None]

    def fsync(_):
        if outcome := outcomes.pop():
            raise outcome

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(seen):
        publish(dict.fromkeys(paths, NEW))
    assert [path.read_text() for path in tmp_path.iterdir()] == [OLD, OLD]


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        publish({tmp_path / "out" / "a.py": NEW})


def test_writers_at_once_leave_one_whole_file(tmp_path):
    texts = [f"# {MARK}\n" + str(k) * 10**5 for k in range(8)]
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda text: publish({tmp_path / "new" / "a.py": text}), texts))
    (path,) = (tmp_path / "new").iterdir()
    assert path.read_text() in texts


def test_a_link_and_a_mode_are_kept(tmp_path):
    target, link = tmp_path / "store" / "a.py", tmp_path / "a.py"
    publish({target: OLD})
    target.chmod(0o400)
    link.symlink_to(target)
    publish({link: NEW})
    assert (link.is_symlink(), target.read_text()) == (True, NEW)
    assert target.stat().st_mode & 0o777 == 0o400


@pytest.fixture
def pictures():
    from derive.display.canvas import Picture, encoded

    return {form: encoded(Picture(figsize=(1, 1)), form) for form in ("pdf", "svg", "png")}


def test_a_drawing_that_embeds_our_figure_is_not_ours(tmp_path, pictures):
    for form, data in pictures.items():
        for _ in range(2):
            publish({tmp_path / f"figure.{form}": data})
    head, _, figure = pictures["svg"].partition(b"<svg")
    poster = head + b"<svg><g><svg" + figure + b"</g></svg>"
    commented = pictures["pdf"] + b"9 0 obj\n<< >>\nendobj\ntrailer\n<< >>\n%%EOF\n"
    for data in (poster, commented):
        (tmp_path / "theirs").write_bytes(data)
        with pytest.raises(InputError, match="not generated"):
            require_ours(tmp_path / "theirs")


@pytest.mark.usefixtures("tex")
def test_a_paper_that_embeds_our_figure_is_not_ours(tmp_path, pictures):
    from derive.emit.pdf import compile_document

    (tmp_path / "figure.pdf").write_bytes(pictures["pdf"])
    source = (
        r"\pdfminorversion=4 \pdfobjcompresslevel=0 \documentclass{article}\begin{document}"
        rf"Text \pdfximage{{{tmp_path}/figure.pdf}}\pdfrefximage\pdflastximage\end{{document}}"
    )
    line = ["pdflatex", "-interaction=batchmode", "-jobname=paper", source]
    subprocess.run(line, cwd=tmp_path, check=True, capture_output=True)
    assert MARK.encode() in (tmp_path / "paper.pdf").read_bytes()
    with pytest.raises(InputError, match="not generated"):
        require_ours(tmp_path / "paper.pdf")
    sheet, _ = compile_document(r"\documentclass{article}\begin{document}x\end{document}")
    for _ in range(2):
        publish({tmp_path / "sheet.pdf": sheet})


def test_a_user_without_a_home_has_no_cache(monkeypatch):
    def nobody(uid):
        raise KeyError(uid)

    assert cache_folder().name == "polling-derive"
    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr("pwd.getpwuid", nobody)
    assert cache_folder() is None


def test_a_read_only_file_is_replaced_as_on_windows(tmp_path, monkeypatch):
    def refusing(real, index):
        def call(*paths):
            if paths[index].exists() and not paths[index].stat().st_mode & 0o200:
                raise PermissionError(13, "Access is denied")
            return real(*paths)

        return call

    monkeypatch.setattr(Path, "replace", refusing(Path.replace, 1))
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink, 0))
    path = tmp_path / "a.py"
    publish({path: f"# {MARK} once"})
    path.chmod(0o444)
    publish({path: f"# {MARK} twice"})
    assert (path.read_text()[-5:], path.stat().st_mode & 0o777) == ("twice", 0o444)
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match="is not a folder"):
        publish({path: f"# {MARK} again", tmp_path / "file/b.py": ""})
    assert sorted(x.name for x in tmp_path.iterdir()) == ["a.py", "file"]
