"""Where independent tasks run: in this process, on the local cores or on a Dask cluster."""

from __future__ import annotations

import logging
import multiprocessing
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    InvalidStateError,
    ThreadPoolExecutor,
)
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from derive.errors import DeriveError, InputError, WorkersLost

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5
LOST_SECONDS = 10
"""How long a cluster may be without workers. Dask restarts a dead one in a few seconds."""

SILENT_SECONDS = 30
"""How long a scheduler may take to answer."""

MOST_WORKERS = 4096

Progress = Callable[[float], None]
"""Receives the estimated share of the work that is done, from 0 to 1."""

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def working(executor: Executor | None = None, count: int | None = None) -> Iterator[Workers]:
    """The caller's executor, or else local processes. `count` defaults to the usable cores."""
    if count is not None and not (isinstance(count, int) and 1 <= count <= MOST_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {count!r}")
    childless = multiprocessing.current_process().daemon  # as in a multiprocessing.Pool
    if executor is None and (count == 1 or childless):
        yield Workers(Inline(), 1)
        return
    import loky

    count = count or loky.cpu_count()
    pool = executor or _Processes(count)
    try:
        yield Workers(pool, count)
    except (BrokenExecutor, CancelledError) as error:
        raise WorkersLost(f"the workers were lost ({type(error).__name__})") from error
    finally:
        if pool is not executor:
            pool.shutdown()


@contextmanager
def working_in_threads(executor: Executor | None, count: int | None) -> Iterator[Workers]:
    """As `working`, for tasks that let go of Python's lock: local threads then use all cores."""
    if executor:
        with working(executor, count) as workers:
            yield workers
        return
    import loky

    count = count or loky.cpu_count()
    with ThreadPoolExecutor(count) as threads:
        yield Workers(threads, count)


@contextmanager
def cluster(address: str, count: int | None = None) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs the extra 'cluster': in the project's folder, "
            "run pip install '.[cluster]'"
        ) from error

    class OurClient(Client):
        def __del__(self) -> None:
            """We close it ourselves. One that failed to connect would wait here, and complain."""

    with _silenced("distributed.client", "distributed.batched", "distributed.core"):
        try:
            client = _in_time(
                partial(OurClient, address, timeout=CONNECT_SECONDS, set_as_default=False)
            )
        except Exception as error:  # another release of Dask can fail in any way
            raise InputError(_why_not_connected(address)) from error
        try:
            threads = _require_ready(client, address)
            with (
                _Cluster(client, address) as executor,
                working(executor, count or min(threads, MOST_WORKERS)) as workers,
            ):
                yield workers
        finally:
            with suppress(OSError):  # a scheduler that is gone cannot be told
                client.close(timeout=CONNECT_SECONDS)


class _Processes(Executor):
    """Local processes that leave Ctrl-C to their parent, which then stops them."""

    def __init__(self, count: int) -> None:
        # Unlike the standard pool, loky's neither forks threads nor imports the user's script.
        from loky import ProcessPoolExecutor

        with _interrupts_held():
            self._pool = ProcessPoolExecutor(
                count,
                timeout=60,
                initializer=signal.signal,
                initargs=(signal.SIGINT, signal.SIG_IGN),
            )
            if hasattr(signal, "pthread_sigmask"):
                # loky would start this helper along with a worker, and that lifts the mask.
                from multiprocessing.resource_tracker import ensure_running

                ensure_running()

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        with _interrupts_held():  # this is where loky starts its processes
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with _interrupts_held():
            self._pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until the block ends. A process that starts in it inherits the mask."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "pthread_sigmask") and signal.getsignal(signal.SIGINT)):
        yield
        return
    pressed = []  # the mask covers only this thread, and another may take the signal
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


class _Cluster(Executor):
    """Dask's executor, with a watch: left alone, it waits for ever for workers that are gone."""

    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._pending: set[Future[Any]] = set()
        self._loss: DeriveError | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        if self._client.status != "running":
            raise self._scheduler_lost()
        ours: Future[Result] = Future()
        self._pending.add(ours)
        if self._loss:
            raise self._loss
        theirs = self._executor.submit(fn, *args, **kwargs)
        theirs.add_done_callback(lambda _: self._pass_on(theirs, ours))
        ours.add_done_callback(lambda _: self._forget(theirs, ours))
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()

    def _pass_on(self, theirs: Future[Result], ours: Future[Result]) -> None:
        from distributed import KilledWorker

        error = self._scheduler_lost() if theirs.cancelled() else theirs.exception()
        if isinstance(error, KilledWorker):
            error = WorkersLost(f"workers at {self._address} keep dying")
        elif isinstance(error, ImportError):  # on a worker that joined later
            error = WorkersLost(f"a worker at {self._address} lacks a package: {error}")
        with suppress(InvalidStateError):  # it was cancelled, or the watch has failed it
            if error:
                ours.set_exception(error)
            else:
                ours.set_result(theirs.result())

    def _forget(self, theirs: Future[Result], ours: Future[Result]) -> None:
        self._pending.discard(ours)
        if ours.cancelled() and not self._loss and self._client.status == "running":
            theirs.cancel()

    def _watch(self) -> None:
        staffed_at = monotonic()
        while not self._loss and not self._closed.wait(LOST_SECONDS / 10):
            try:
                if self._client.nthreads(callback_timeout=SILENT_SECONDS):
                    staffed_at = monotonic()
            except Exception:  # Dask has many ways to say that a connection is gone
                self._loss = self._scheduler_lost()
            else:
                if monotonic() - staffed_at > LOST_SECONDS:
                    self._loss = WorkersLost(
                        f"the scheduler at {self._address} has lost all its workers"
                    )
        for future in list(self._pending) if self._loss else []:
            with suppress(InvalidStateError):
                future.set_exception(self._loss)

    def _scheduler_lost(self) -> DeriveError:
        return WorkersLost(f"the scheduler at {self._address} was lost")


def _in_time(connect: Callable[[], Result]) -> Result:
    """Dask's own timeout does not cover a port that accepts a connection and says nothing."""
    outcome: Future[Result] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(connect())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(timeout=3 * CONNECT_SECONDS)


def _why_not_connected(address: str) -> str:
    from distributed import __version__

    host, _, port = address.rpartition("://")[2].rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), CONNECT_SECONDS).close()
    except (OSError, ValueError, OverflowError):
        return (
            f"cannot reach a Dask scheduler at {address}; "
            "start one with `dask scheduler` and give its address as tcp://HOST:PORT"
        )
    return (
        f"{address} answers, but not as a scheduler of distributed {__version__}; "
        "check the port, and install that release of distributed on every machine"
    )


def _require_ready(client: Client, address: str) -> int:
    """The number of threads of a cluster that has workers, and our software on every machine."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"the scheduler at {address} has no workers; start one with `dask worker {address}`"
        ) from error
    try:
        _require_same_libraries(client, address)
        digest = _source_digest()
        found = {f"the scheduler at {address}": client.run_on_scheduler(digest)}
        for worker, theirs in client.run(digest, on_error="ignore").items():
            found[f"the worker at {worker}"] = theirs
        threads = sum(client.nthreads().values())
    except OSError as error:
        raise WorkersLost(f"the scheduler at {address} was lost") from error
    ours = digest()
    for machine, theirs in found.items():
        if theirs != ours:
            lack = "has another release of" if theirs else "does not have"
            raise InputError(
                f"{machine} {lack} polling-derive; install this release there, "
                "with the extra 'cluster', and start it again"
            )
    return max(threads, 1)


def _require_same_libraries(client: Client, address: str) -> None:
    """Tasks are pickled, and only the same Python and Dask are sure to read them."""
    versions = client.get_versions()
    machines = {f"the scheduler at {address}": versions["scheduler"]}
    machines |= {f"the worker at {worker}": x for worker, x in versions["workers"].items()}
    for machine, found in machines.items():
        for name, digits in (("python", 2), ("distributed", 3)):
            ours, theirs = (
                ".".join(str(x["packages"].get(name)).split(".")[:digits])
                for x in (versions["client"], found)
            )
            if theirs != ours:
                raise InputError(
                    f"{machine} has {name} {theirs}, and this machine has {ours}; "
                    "install the same on every machine"
                )


def _source_digest() -> Callable[[], str | None]:
    """A function that tells our releases apart. It is nested, so it travels without our package."""

    def digest() -> str | None:
        from hashlib import sha256
        from importlib.util import find_spec
        from pathlib import Path

        package = find_spec("derive")
        if package is None or package.origin is None:  # a mere folder of that name has no origin
            return None
        sources = sorted(Path(package.origin).parent.rglob("*.py"), key=Path.as_posix)
        texts = (path.read_bytes().replace(b"\r", b"") for path in sources)
        return sha256(b"".join(texts)).hexdigest()

    return digest


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """Keep these loggers' tracebacks from the user, who gets the cause in one message."""
    loggers = [logging.getLogger(name) for name in names]

    def drop(_: logging.LogRecord) -> bool:
        return False

    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)
