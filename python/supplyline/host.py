"""`python -m supplyline.host ENDPOINT`: the process in which one model runs. Supplyline starts it."""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from .broker import Connection
from .servant import Servant

_PR_SET_PDEATHSIG = 1


def main(endpoint: str) -> None:
    # Standard input is the tether, and a model that read from it would wait for ever.
    tether = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    connection = Connection(endpoint, tether)
    Servant(connection)
    if not connection.register("model"):
        # A parent that was killed this early could not tidy up.
        socket = Path(endpoint.removeprefix("ipc://"))
        with suppress(OSError):
            if socket.is_socket():
                socket.unlink()
                socket.parent.rmdir()
        return
    if sys.platform == "linux":
        # No thread can watch the tether while native code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    connection.serve()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
