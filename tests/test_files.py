import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from derive import InputError
from derive.files import MARK, publish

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
