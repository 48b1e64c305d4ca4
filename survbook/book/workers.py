"""The processes and the hidden folders that a command works with, and how they end.

However a command ends, it stops its workers and removes its folders. If it is killed outright, its
workers stop by themselves, and the next command to write in the same place removes the folders.
"""

from __future__ import annotations

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import psutil

PREFIX = ".survbook-"
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

#: A first line for every process. Left alone, Python's collector takes a fifth of a short run to
#: search the libraries that it has just loaded, again and again, and once more as it exits.
COLLECT_SELDOM = "import atexit, gc; gc.set_threshold(20_000, 20, 20); atexit.register(gc.freeze)\n"

#: A worker's next lines. Its input closes only when the command that started it is gone.
LIFELINE = """
import os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
"""

_running: set[subprocess.Popen[str]] = set()
_stopping = threading.Event()


@contextmanager
def scratch(parent: Path) -> Iterator[Path]:
    """An empty, hidden folder under `parent`, which is removed afterwards.

    Any such folder that a killed run left there is removed first. A write that fails for lack of
    room raises an `OSError` that names `parent`, and not the hidden folder.
    """
    parent.mkdir(parents=True, exist_ok=True)
    for left in parent.glob(f"{PREFIX}*/work"):
        with suppress(OSError), (left.parent / "lock").open("r+") as lock:
            if _take(lock):
                _remove(left.parent)
    folder = Path(tempfile.mkdtemp(dir=parent.resolve(), prefix=PREFIX))
    try:
        with (folder / "lock").open("w") as lock:
            _take(lock)
            (folder / "work").mkdir()
            yield folder / "work"
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        cause = f"{os.strerror(error.errno)}, so the results could not be written"
        raise OSError(error.errno, cause, str(parent)) from None
    finally:
        _remove(folder)


def _take(lock: IO[str]) -> bool:
    """Lock an open file, unless a live run has done so or the system has no such locks."""
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def _remove(folder: Path) -> None:
    # The lock goes last, so that the next run can finish a removal that was cut short.
    for part in (folder / "work", folder) if not folder.is_symlink() else ():
        shutil.rmtree(part, ignore_errors=True)


def raise_if_no_room(traceback: str) -> None:
    """If a worker's error says that a write failed for lack of room, raise that error here."""
    for number in map(int, re.findall(r"\[Errno (\d+)\]", traceback)):
        if number in NO_ROOM:
            raise OSError(number, os.strerror(number))


@contextmanager
def worker(code: str, *arguments: str, **options: Any) -> Iterator[subprocess.Popen[str]]:
    """Run Python code in a new process, whose standard error the block should read to its end.

    If the block raises, the process is killed, with every process that it started.
    """
    command = [sys.executable, "-c", COLLECT_SELDOM + LIFELINE + code, *arguments]
    options |= {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **options) as child:
        try:
            _running.add(child)
            if _stopping.is_set():
                raise KeyboardInterrupt
            yield child
            child.wait()
        finally:
            _kill(child)
            _running.discard(child)


def _kill(child: subprocess.Popen[str]) -> None:
    """Kill a worker and its descendants. A kernel is not in its worker's process group."""
    if child.poll() is not None:
        return
    descendants = []
    with suppress(psutil.Error):
        (process := psutil.Process(child.pid)).suspend()  # so that it starts no more
        descendants = process.children(recursive=True)
    for descendant in descendants:
        with suppress(psutil.Error):
            descendant.kill()
    child.kill()


@contextmanager
def stoppable() -> Iterator[None]:
    """Let Ctrl-C, SIGTERM and SIGHUP kill the workers of every thread, and unwind the block.

    It then raises `SystemExit`, with the shell's exit code for that signal: 128 plus its number.
    """

    def stop(number: int, frame: Any) -> None:
        # A second signal must not cut the clearing up short.
        if not _stopping.is_set():
            _stopping.set()
            for child in list(_running):
                _kill(child)
            raise SystemExit(128 + number)

    names = ("SIGINT", "SIGTERM", "SIGHUP")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    with ExitStack() as afterwards:
        afterwards.callback(_stopping.clear)
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            if (before := signal.getsignal(number)) not in (signal.SIG_IGN, None):  # as under nohup
                afterwards.callback(signal.signal, number, before)
                signal.signal(number, stop)
        yield
