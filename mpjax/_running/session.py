"""One attempt at a run: its ledger, when that is saved, signals, and the progress bar."""

import contextlib
import importlib
import math
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from mpjax import _checks, _tree
from mpjax._running.checkpoint import Store
from mpjax._running.team import Team
from mpjax._updates.base import Update

_LEG_SECONDS = 0.25  # how long a signal or the progress bar may have to wait

Differences = Callable[[dict[str, Any], dict[str, Any]], list[str]]


class Session:
    """`ledger` holds all progress as plain values and arrays. Code that finds its work already
    done there skips it, so running the same code again resumes."""

    def __init__(self, team: Team, checkpoint: Any, every: float, progress: bool | None) -> None:
        self.team = team
        self.every = float(_checks.finite("checkpoint_every", every))
        if self.every < 0:
            raise ValueError(f"checkpoint_every is in seconds, and cannot be {every}.")
        self.store = None if checkpoint is None else Store(checkpoint)
        self.shows_progress = team.leads and (
            _interactive() if progress is None else _checks.flag("progress", progress)
        )
        self.ledger: dict[str, Any] = {}
        if self.store and not team.alone:
            # Importing Orbax makes JAX 0.12 forget its compiled programs. If only the first process
            # did so, its next collective would not match the others' and all would wait for ever.
            importlib.import_module("orbax.checkpoint")
        self.stored = team.from_leader(self.store.load) if self.store else None
        self._header: dict[str, Any] = {}
        self._signal, self._unsaved = 0, False
        self._saved_at = time.monotonic()

    @property
    def leg_seconds(self) -> float:
        return min(_LEG_SECONDS, max(self.every, 0.01)) if self.store else _LEG_SECONDS

    def stored_request(self, kind: str) -> dict[str, Any] | None:
        if self.stored and self.stored["kind"] != kind:
            self._refuse([f"it is of {self.stored['kind']}, not of {kind}"])
        return self.stored["request"] if self.stored else None

    def backend(self, kind: str, wanted: str, update: Update) -> str:
        """The back ends have different streams, so "auto" resumes with the one that began."""
        stored = self.stored_request(kind)
        if stored and wanted == "auto" and update._built_in:
            wanted = stored["backend"]
        return self.team.backend(wanted, update)

    @contextlib.contextmanager
    def running(
        self, kind: str, request: dict[str, Any], differences: Differences
    ) -> Iterator[None]:
        """Take over the checkpoint, unless it is of another run, and save at the end."""
        if not self.store:
            yield
            return
        store, self._header = self.store, {"kind": kind, "request": request}
        if (old := self.stored_request(kind)) and (found := differences(old, request)):
            self._refuse(found)
        with contextlib.ExitStack() as stack:
            self.team.from_leader(lambda: stack.enter_context(store.held()))
            stack.enter_context(self._catching_signals())
            if self.stored:
                self.ledger = self.stored["ledger"]
            else:  # at once, so that a bad directory costs no work and `resume` always has a start
                self.team.from_leader(lambda: store.save({**self._header, "ledger": {}}))
            # A call that asks for more is saved after its first leg, for `resume` to find.
            asks_more = old is not None and _tree.split(old)[0] != _tree.split(request)[0]
            self._saved_at = -math.inf if asks_more else time.monotonic()
            yield
            if self._unsaved:
                self.save()

    def remember(self, name: str, compute: Callable[[], Any]) -> Any:
        if name not in self.ledger:
            self.ledger[name] = compute()
            self._unsaved = True
        return self.ledger[name]

    def pause(self, seconds: float, prepare: Callable[[], None]) -> float:
        """Between legs: save if it is time, and stop if told to. Returns the slowest `seconds`."""
        self._unsaved = True
        due = self.store is not None and time.monotonic() - self._saved_at >= self.every
        slowest, due, stop = self.team.greatest(seconds, due, self._signal)
        if due or stop:
            prepare()
            self.save()
        if stop:
            self._signal = 0
            raise _interruption(int(stop))
        return float(slowest)

    @contextlib.contextmanager
    def progress(self, name: str, total: float, done: float) -> Iterator[Callable[[float], None]]:
        if not self.shows_progress or done >= total:
            yield lambda amount: None
            return
        from rich.console import Console
        from rich.progress import Progress

        self.shows_progress = False  # for the runs inside a study
        try:
            with Progress(console=Console(stderr=True), transient=sys.stderr.isatty()) as bar:
                task = bar.add_task(name, total=total, completed=int(done))
                yield lambda amount: bar.advance(task, amount)
        finally:
            self.shows_progress = True

    def save(self) -> None:
        if self.store and self.team.leads:
            try:
                self.store.save({**self._header, "ledger": self.ledger})
            except OSError as error:  # stopping would lose more than going on can
                warnings.warn(f"{error} The run goes on.", RuntimeWarning, stacklevel=2)
        self._saved_at, self._unsaved = time.monotonic(), False

    def _refuse(self, differences: list[str]) -> None:
        raise ValueError(
            f"The checkpoint in {self.store} is of another run: there {'; '.join(differences)}. "
            "Repeat that run's arguments, or give a new directory."
        )

    @contextlib.contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def note(number: int, frame: Any) -> None:
            if self._signal == number == signal.SIGINT:  # a second Ctrl-C does not wait
                raise KeyboardInterrupt
            self._signal = number

        previous = {}
        if threading.current_thread() is threading.main_thread():
            previous = {n: signal.signal(n, note) for n in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if self._signal:
            raise _interruption(self._signal)


def _interruption(number: int) -> BaseException:
    return KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)


def _interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
