"""How many threads the linear algebra library (BLAS) may use.

On small arrays its threads gain nothing, and they spin on cores that other programs need. The
setting belongs to the whole process, so it is changed only while one of our calls runs.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from threadpoolctl import LibController, ThreadpoolController


class _Setting:
    """One thread while some call wants one and none wants all; else what the host had set."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._wishes = {"one": 0, "all": 0}
        self._host_counts: dict[LibController, int] = {}
        self._libraries: list[LibController] = []
        self._modules_at_search = 0

    @contextmanager
    def wishing(self, wish: str) -> Iterator[None]:
        self._count(wish, +1)
        try:
            yield
        finally:
            self._count(wish, -1)

    def _count(self, wish: str, change: int) -> None:
        with self._lock:
            self._wishes[wish] += change
            if self._wishes["one"] and not self._wishes["all"]:
                self._limit()
            else:
                self._restore()

    def _limit(self) -> None:
        # The search takes a millisecond, and only an import can bring in another library.
        if len(sys.modules) != self._modules_at_search:
            self._restore()
            self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            self._modules_at_search = len(sys.modules)
        for library in self._libraries:
            if library not in self._host_counts:
                self._host_counts[library] = library.num_threads
                _set_threads(library, 1)

    def _restore(self) -> None:
        while self._host_counts:
            library, count = self._host_counts.popitem()
            _set_threads(library, count)


def _set_threads(library: LibController, count: int) -> None:
    """From threadpoolctl 3.8, the thread that sets OpenBLAS owns it, and others are ignored.

    Our calls may start in one thread and end in another, so we give it up at once. If a thread of
    the host's owns it, the setting stays as the host made it.
    """
    owner = getattr(getattr(library, "_SHARED_STATE", None), "controlling_thread", None)
    library.set_num_threads(count)
    if owner is None and hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


_SETTING = _Setting()


@contextmanager
def one_thread() -> Iterator[None]:
    """Run a block, or as a decorator a function, with BLAS on one thread."""
    with _SETTING.wishing("one"):
        yield


@contextmanager
def all_threads() -> Iterator[None]:
    """Within `one_thread`, give a large dense computation the threads that the host allows."""
    with _SETTING.wishing("all"):
        yield
