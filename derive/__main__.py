"""The start of the command `derive`, and of `python -m derive`."""

import os
import signal

from derive.errors import INTERRUPTED


def _leave(*_: object) -> None:
    """Nothing has been started yet, so there is nothing to clean up."""
    os._exit(INTERRUPTED)


def main() -> None:
    # An interrupted import ends in a traceback, or even in an ImportError from the library.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
    from derive import cli

    cli.main()


if __name__ == "__main__":
    main()
