"""The `xqc` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command with the arguments of the process, and gives its exit status."""
    # Python's own handler would only note the signal for when the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["xqc", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
