"""`python forked.py MODULE` runs `MODULE.main()`: in a fork of `forkserver.py` if one is up.

It is run by its path, and imports nothing of ours before it must, so that it starts in no time.
"""

import json
import os
import signal
import socket
import sys
from importlib import import_module

ADDRESS = "PMDP_FORKSERVER"


def main(module: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # stop at once, also inside compiled code
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[ADDRESS])
            greeted = server.recv(1)
        except (KeyError, OSError):
            greeted = b""
        if greeted:
            socket.send_fds(server, [b"."], [0, 1, 2])
            place = [module, os.getcwd(), dict(os.environ)]  # noqa: PTH109 (pathlib is slow to load)
            server.sendall(json.dumps(place).encode() + b"\n")
            return (server.recv(1) or b"\1")[0]  # none, if both fork and server were killed
    return int(import_module(module).main())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
