"""Numba, set up once. Importing this module takes a while, so do it only where a loop is hot."""

import logging
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import config, njit
from numba.extending import register_jitable

Kernel = Callable[..., Any]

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
    dispatcher = njit(nogil=True, **_options())(function)
    try:
        from derive.compiler_cache import attach

        attach(dispatcher, [function, *helpers, *apart], name)
    except (RuntimeError, OSError):  # no folder is writable, or the source cannot be read
        if name:
            log.info("compiling %s, on every run, as no folder for its cache is writable", name)
    except Exception:  # the cache rests on names that Numba does not promise to keep
        if name:
            log.info("compiling %s, on every run, as our cache does not fit this Numba", name)
    return dispatcher


@cache
def _options() -> dict[str, object]:
    """Not to count references is a private option. Without it the simulator is far slower."""
    try:
        from numba.core.options import DefaultOptions

        private = {"_nrt": False} if hasattr(DefaultOptions, "_nrt") else {}
    except ImportError:
        private = {}
    return {"error_model": "numpy", **private}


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
    register_jitable(forceinline=inline, **_options())(helper)
