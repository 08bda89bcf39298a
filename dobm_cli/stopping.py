"""Stopping on a signal: at once, in silence, and with nothing left behind.

The signal unwinds the main thread. That thread may be deep in a library, which can delay the
exception or swallow it, so a second thread ends the process if it is still there soon after.
"""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from traceback import walk_stack
from types import FrameType

_GRACE_SECONDS = 0.5

SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]

Handler = Callable[[int, FrameType | None], object]

_received: list[int] = []
_tidying: list[Callable[[], object]] = []


def exit_code() -> int | None:
    """The shell's code for the signal that is stopping this process, if one is."""
    return 128 + _received[0] if _received else None


@contextmanager
def tidied(tidy: Callable[[], object]) -> Iterator[None]:
    """Call `tidy` after the block, or when the process is ended in the middle of it."""
    _tidying.append(tidy)
    try:
        yield
    finally:
        tidy()
        _tidying.remove(tidy)


def _outside_ctypes(handler: Handler) -> Handler:
    """The handler, put off for a millisecond while the main thread is in ctypes.

    Numba passes a random generator to a loop through `ctypes.cast`, and crashes if that raises.
    """

    def again(number: int) -> None:
        time.sleep(0.001)
        _thread.interrupt_main(signal.Signals(number))

    def guarded(number: int, frame: FrameType | None) -> None:
        # The whole stack counts: a second signal may find the main thread in this very function.
        if any(caller.f_globals.get("__name__") == "ctypes" for caller, _ in walk_stack(frame)):
            _thread.start_new_thread(again, (number,))
        else:
            handler(number, frame)

    return guarded


@contextmanager
def interruptible() -> Iterator[None]:
    """A block in which Ctrl-C calls the program's own handler, at a moment when that is safe."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    try:
        signal.signal(signal.SIGINT, _outside_ctypes(handler))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _unwind(number: int, _: object) -> None:
    if not _received:  # a second signal must not cut the tidying short
        _received.append(number)
        sys.unraisablehook = lambda _: None
        sys.exit(128 + number)


def _enforce(alarm: socket.socket, bell: socket.socket) -> None:
    with alarm, bell:
        while (number := alarm.recv(1)[0]) not in SIGNALS:
            pass
        time.sleep(_GRACE_SECONDS)
        for tidy in _tidying[::-1]:
            with suppress(Exception):
                tidy()
        os._exit(128 + number)


@cache
def stop_on_signals() -> None:
    """A signal that the caller ignores, as nohup does SIGHUP, stays ignored."""
    alarm, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_enforce, args=(alarm, bell), daemon=True).start()
    for number in SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _outside_ctypes(_unwind))
