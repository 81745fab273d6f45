"""The `gridbit` command."""

import signal
import sys

from . import _native
from ._batches import on_dask


def main() -> int:
    # Python's own handler would wait until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["gridbit", *sys.argv[1:]], on_dask)


if __name__ == "__main__":
    sys.exit(main())
