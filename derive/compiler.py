"""Numba, set up once. Importing this module takes a while, so do it only where a loop is hot."""

import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import __version__ as numba_version
from numba import config, njit, typeof
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import register_jitable

from derive.files import write_atomically

Kernel = Callable[..., Any]

_OPTIONS = {"_nrt": False, "error_model": "numpy"}

log = logging.getLogger(__name__)


def compiled(
    function: Kernel, *helpers: Kernel, apart: Sequence[Kernel] = (), name: str | None = None
) -> Any:
    """`function`, which calls `helpers`, as machine code, kept on disk if there is a place.

    None of them may make an array. In return, no time goes to counting references. Helpers are
    inlined, but for those that are kept `apart`, which is quicker to compile. Given a `name` for
    the function, the log tells the user when it has to be compiled.
    """
    if config.DISABLE_JIT:
        return _interpreted(function)
    for helper in (*helpers, *apart):
        _register(helper, inline=helper not in apart)
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    try:
        dispatcher._cache = _SealedCache(function, _stamp([function, *helpers, *apart]), name)
    except (RuntimeError, OSError):  # no folder is writable, or the source cannot be read
        if name:
            log.info("compiling %s, on every run, as no folder for its cache is writable", name)
    return dispatcher


def compiled_in_lanes(function: Kernel) -> Kernel:
    """As `compiled`, with vector instructions across like statements, not across a loop.

    Numba has only process-wide switches for that, so they are set only while it compiles.
    """
    if config.DISABLE_JIT:
        return _interpreted(function)
    dispatcher = compiled(function)

    def run(*arguments: object) -> object:
        if not dispatcher.signatures:
            with global_compiler_lock:
                before = config.SLP_VECTORIZE, config.LOOP_VECTORIZE
                config.SLP_VECTORIZE, config.LOOP_VECTORIZE = 1, 0
                try:
                    dispatcher.compile(tuple(map(typeof, arguments)))
                finally:
                    config.SLP_VECTORIZE, config.LOOP_VECTORIZE = before
        return dispatcher(*arguments)

    return run


def _interpreted(function: Kernel) -> Kernel:
    """For NUMBA_DISABLE_JIT. Machine code computes with 64 bits, so narrower arrays are widened."""

    def run(*arguments: Any) -> object:
        wide = [x.astype(np.int64) if _is_narrow(x) else x for x in arguments]
        with np.errstate(all="ignore"):
            result = function(*wide)
        for given, copy in zip(arguments, wide, strict=True):
            if copy is not given and given.flags.writeable:
                given[...] = copy
        return result

    return run


def _is_narrow(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iu" and value.itemsize < 8


@cache
def _register(helper: Kernel, inline: bool) -> None:
    """Let compiled code call it. Once is enough, however many functions do."""
    register_jitable(forceinline=inline, **_OPTIONS)(helper)


class _SealedCache(FunctionCache):
    """Machine code on disk that can cost time, but never changes or stops a result.

    Numba's own cache watches only the function's file, and trusts whatever it reads. Here a file
    starts with a SHA-256 of the stamp and the code, so a stale or damaged one is simply a miss.
    """

    def __init__(self, function: Kernel, stamp: bytes, name: str | None) -> None:
        super().__init__(function)
        self.stamp, self.name = stamp, name

    def load_overload(self, signature: object, context: Any) -> object:
        # Numba would load its whole compiler here. Machine code needs only its run-time library.
        rtsys.initialize(context)
        with suppress(Exception):  # whatever is wrong with the file, compiling mends it
            seal, _, code = self._path(signature, context.codegen()).read_bytes().partition(b"\n")
            if seal == self._seal(code):
                return self._impl.rebuild(context, pickle.loads(code))
        if self.name:
            log.info("compiling %s; later runs start at once", self.name)
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        if self._impl.check_cachable(result):
            code = dumps(self._impl.reduce(result))
            path = self._path(signature, result.codegen)
            with suppress(OSError):
                write_atomically({path: self._seal(code) + b"\n" + code})

    def _path(self, signature: object, generator: Any) -> Path:
        """One file for each function, argument types, processor and version of Python."""
        variant = sha256(repr((signature, generator.magic_tuple())).encode()).hexdigest()
        return Path(self.cache_path, f"{self._impl.filename_base}.{variant[:16]}.nbc")

    def _seal(self, code: bytes) -> bytes:
        return sha256(self.stamp + code).hexdigest().encode()


def _stamp(functions: list[Kernel]) -> bytes:
    """A digest of all that machine code is made from.

    That is the libraries, this file, the source in the functions' folders, and the constants that
    they read, which may come from anywhere.
    """
    digest = sha256(f"{numba_version} {np.__version__} {config.BOUNDSCHECK}".encode())
    folders = {Path(function.__code__.co_filename).parent for function in functions}
    sources = sorted(path for folder in folders for path in folder.glob("*.py"))
    for path in (Path(__file__), *sources):
        digest.update(path.read_bytes())
    for function in functions:
        for constant in _constants(function):
            digest.update(repr(constant).encode())
    return digest.digest()


def _constants(function: Kernel) -> Iterator[object]:
    """The values that Numba freezes into a function: its globals, and those of modules it names."""
    assert isinstance(function, FunctionType)
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module).get(name) for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in values:
        if isinstance(value, np.ndarray):
            yield value.dtype, value.tolist()
        elif isinstance(value, int | float | complex | str | tuple | np.generic | np.dtype):
            yield value
