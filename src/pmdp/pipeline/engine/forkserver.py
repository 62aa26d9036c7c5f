"""Start jobs as forks of one process, which has already imported what they need.

Starting Python and its numerical libraries takes longer than most jobs do. Each job is still a
process of its own. It takes the streams, folder and environment of its command, `forked.py`, and
ends if that command does. No result depends on the server: without it, a command does its own job.
"""

import atexit
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from threading import Thread

from pmdp.pipeline.engine.forked import ADDRESS

# What most jobs import late, and would each import again.
_LATE = ("pandas", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.special")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# pandas imports any pyarrow, whose allocator would start a thread, and make each fork a warning.
_ONE_THREAD["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
_POLL = 0.2  # seconds until a fork that was killed is noticed
_servers: list[subprocess.Popen[bytes]] = []


def start(modules: Iterable[str]) -> None:
    """Serve this process's commands until it exits, with `modules` imported."""
    stop()
    if sys.platform != "linux":  # the system libraries of macOS do not survive a fork
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="pmdp-")  # which only this user can enter
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(f"{folder}/jobs")
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno()), *modules]
        _servers.append(
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | _ONE_THREAD,
            )
        )
        os.environ[ADDRESS] = f"{folder}/jobs"


@atexit.register
def stop() -> None:
    """Close the server's input, and wait for it."""
    os.environ.pop(ADDRESS, None)
    while _servers:
        _servers.pop().communicate()


def _serve(listener: socket.socket) -> None:
    commands: dict[int, socket.socket] = {}  # by the fork that serves each
    while True:
        ready = select.select([listener.fileno(), 0], [], [], _POLL if commands else None)[0]
        if 0 in ready:
            break
        if ready:
            command = listener.accept()[0]
            if not (fork := os.fork()):
                for other in (listener, *commands.values()):
                    other.close()
                _be(command)
            commands[fork] = command
        _reap(commands, os.WNOHANG)
    listener.close()
    _reap(commands, 0)


def _reap(commands: dict[int, socket.socket], flags: int) -> None:
    """Give a status for each fork that has ended. A command reads it if its fork gave none."""
    while commands:
        fork, status = os.waitpid(-1, flags)
        if not fork:
            return
        if command := commands.pop(fork, None):
            killed = os.WIFSIGNALED(status)
            with command, suppress(OSError):
                command.send(bytes([128 + os.WTERMSIG(status) if killed else 1]))  # as a shell does


def _be(command: socket.socket) -> None:
    def end_with_the_command() -> None:
        command.recv(1)
        os._exit(1)

    try:
        command.send(b".")
        for number, stream in enumerate(socket.recv_fds(command, 1, 3)[1]):
            os.dup2(stream, number)
            os.close(stream)
        module, folder, environment = json.loads(command.makefile().readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        tempfile.tempdir = None  # to be read from that environment
        # Python's own generator is seeded afresh in a fork, and so is numba's, but not NumPy's.
        if generator := sys.modules.get("numpy.random"):
            generator.seed()
        Thread(target=end_with_the_command, daemon=True).start()
        command.send(bytes([import_module(module).main()]))
    finally:
        os._exit(0)


def _warm_up(modules: Iterable[str]) -> None:
    for module in (*modules, *_LATE):
        with suppress(Exception):  # the job that needs it will say what is wrong
            import_module(module)
    if numba := sys.modules.get("numba"):  # which loads most of itself at its first use
        numba.njit(lambda: 0)()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()
    _warm_up(sys.argv[2:])
    gc.freeze()  # or each fork would copy the pages that a collection touches
    gc.enable()
    _serve(socket.socket(fileno=int(sys.argv[1])))
