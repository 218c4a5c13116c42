"""Ctrl-C and SIGTERM during a run."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_S = 5.0
_GRACE_BATCHES = 3


class StopRequests:
    """The first signal only asks for a stop, so that the run can end between batches. A second cuts the batch off.

    In a run that `may_hang`, the second comes by itself once the batch is long overdue.
    """

    def __init__(self, may_hang: bool) -> None:
        self.request = threading.Event()
        self._may_hang = may_hang
        self._in_batch = False
        self._batch_s = 0.0  # how long the latest took
        self._over = threading.Event()

    @property
    def asked(self) -> bool:
        return self.request.is_set()

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Ignored signals stay so."""
        previous = {}
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    previous[number] = signal.signal(number, self._hear)
        try:
            yield
        finally:
            self._over.set()
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Outside this block a signal never raises, so the log is never left half written."""
        started, self._in_batch = time.monotonic(), True
        try:
            yield
        finally:
            self._in_batch = False
        self._batch_s = time.monotonic() - started

    def _hear(self, number: int, _frame: object) -> None:
        if self.asked and self._in_batch:
            raise KeyboardInterrupt
        if self._may_hang and not self.asked:
            threading.Thread(target=self._insist, args=(number,), daemon=True).start()
        self.request.set()

    def _insist(self, number: int) -> None:
        while not self._over.wait(max(_GRACE_S, _GRACE_BATCHES * self._batch_s)):
            if self._in_batch and hasattr(signal, "pthread_kill"):  # only this wakes a main thread that waits
                signal.pthread_kill(threading.main_thread().ident or 0, number)
            elif self._in_batch:
                signal.raise_signal(number)
