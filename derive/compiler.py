"""Numba, set up once. Importing this module takes a while, so do it only where a loop is hot."""

from collections.abc import Callable
from typing import Any

from numba import config, njit, typeof
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable


def compiled(function: Callable[..., Any], *helpers: Callable[..., Any]) -> Any:
    """`function`, which calls `helpers`, as machine code, kept on disk if there is a place.

    None of them may make an array. In return, no time goes to counting references.
    """
    options = {"_nrt": False, "error_model": "numpy"}
    for helper in helpers:
        register_jitable(forceinline=True, **options)(helper)
    try:
        return njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return njit(nogil=True, **options)(function)


def compiled_in_lanes(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`, with vector instructions across like statements, not across a loop.

    Numba has only process-wide switches for that, so they are set only while it compiles.
    """
    dispatcher = compiled(function)

    def run(*arguments: Any) -> Any:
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
