"""Where independent tasks run: in this process, on the local cores or on a Dask cluster."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from derive.errors import DeriveError, InputError

CONNECT_SECONDS = 5
MOST_WORKERS = 4096
RESUME = "; with checkpoints, the same request resumes where this one stopped"


@dataclass(frozen=True)
class Workers:
    """An executor, and how many tasks it runs at once."""

    executor: Executor
    count: int

    @property
    def backlog(self) -> int:
        """How many tasks to keep submitted, so that no worker waits for its next one."""
        return 1 if isinstance(self.executor, Inline) else self.count + 1


class Inline(Executor):
    """Runs each task at once, in the caller's thread."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def working(executor: Executor | None = None, count: int | None = None) -> Iterator[Workers]:
    """The caller's executor, or else local processes. `count` defaults to the usable cores."""
    if count is not None and not (isinstance(count, int) and 1 <= count <= MOST_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {count!r}")
    if executor is None and count == 1:
        yield Workers(Inline(), 1)
        return
    # Unlike the standard pool, loky's neither forks threads nor imports the user's script again.
    import loky

    count = count or loky.cpu_count()
    ignore_interrupt = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = executor or loky.ProcessPoolExecutor(count, timeout=60, **ignore_interrupt)
    try:
        yield Workers(pool, count)
    except (BrokenExecutor, CancelledError) as error:
        raise DeriveError(f"the workers were lost ({type(error).__name__}){RESUME}") from error
    finally:
        if pool is not executor:
            pool.shutdown(kill_workers=True)  # type: ignore[call-arg]


@contextmanager
def cluster(address: str, count: int | None = None) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError(
            "--scheduler needs the extra 'cluster': in the project's folder, "
            "run pip install '.[cluster]'"
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}; "
            "start one with `dask scheduler` and give its address as tcp://HOST:PORT"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"the scheduler at {address} has no workers; start one with `dask worker {address}`"
            ) from error
        count = count or min(sum(client.nthreads().values()), MOST_WORKERS)
        try:
            with working(client.get_executor(pure=False), count) as workers:
                yield workers
        except KilledWorker as error:
            raise DeriveError(f"workers at {address} keep dying{RESUME}") from error
