"""Machine code on disk. All that rests on Numba's private names is here, and may fail."""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import __version__ as numba_version
from numba import config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from derive.files import write_atomically

log = logging.getLogger(__name__)


def attach(dispatcher: Any, functions: list[Callable[..., Any]], name: str | None) -> None:
    """Give a cache to the dispatcher of the first of the `functions`, which calls the others."""
    dispatcher._cache = _SealedCache(functions[0], _stamp(functions), name)


class _SealedCache(FunctionCache):
    """Machine code on disk that can cost time, but never changes or stops a result.

    Numba's own cache watches only the function's file, and trusts whatever it reads. Here a file
    starts with a SHA-256 of the stamp and the code, so a stale or damaged one is simply a miss.
    """

    def __init__(self, function: Callable[..., Any], stamp: bytes, name: str | None) -> None:
        super().__init__(function)
        self.stamp, self.name = stamp, name

    def load_overload(self, signature: object, context: Any) -> object:
        with suppress(Exception):  # whatever is wrong with the file, compiling mends it
            # Numba would load its whole compiler here. Machine code needs only its run-time.
            rtsys.initialize(context)
            seal, _, code = self._path(signature, context.codegen()).read_bytes().partition(b"\n")
            if seal == self._seal(code):
                return self._impl.rebuild(context, pickle.loads(code))
        if self.name:
            log.info("compiling %s; later runs start at once", self.name)
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        with suppress(Exception):  # the next run compiles again
            if self._impl.check_cachable(result):
                code = dumps(self._impl.reduce(result))
                path = self._path(signature, result.codegen)
                write_atomically({path: self._seal(code) + b"\n" + code})

    def _path(self, signature: object, generator: Any) -> Path:
        """One file for each function, argument types, processor and version of Python."""
        variant = sha256(repr((signature, generator.magic_tuple())).encode()).hexdigest()
        return Path(self.cache_path, f"{self._impl.filename_base}.{variant[:16]}.nbc")

    def _seal(self, code: bytes) -> bytes:
        return sha256(self.stamp + code).hexdigest().encode()


def _stamp(functions: list[Callable[..., Any]]) -> bytes:
    """A digest of all that machine code is made from.

    That is the libraries, our two files on Numba, the source in the functions' folders, and the
    constants that they read, which may come from anywhere.
    """
    digest = sha256(f"{numba_version} {np.__version__} {config.BOUNDSCHECK}".encode())
    folders = {Path(function.__code__.co_filename).parent for function in functions}
    sources = sorted(path for folder in folders for path in folder.glob("*.py"))
    for path in (Path(__file__), Path(__file__).with_name("compiler.py"), *sources):
        digest.update(path.read_bytes())
    for function in functions:
        for constant in _constants(function):
            digest.update(repr(constant).encode())
    return digest.digest()


def _constants(function: Callable[..., Any]) -> Iterator[object]:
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
