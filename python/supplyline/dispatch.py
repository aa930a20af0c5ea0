"""Hands an experiment's tasks to an executor in batches, and collects their answers."""

import json
import os
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from . import worker
from .errors import ExecutorError

# Long enough to hide the cost of starting a process, and short enough to lose little in an interruption.
_SECONDS_IN_BATCH = 2.0
_MOST_ATTEMPTS = 3


class Executor(Protocol):
    """A `dask.distributed.Client`, or any `concurrent.futures.Executor`."""

    @property
    def submit(self) -> Callable[..., Any]: ...


@contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ExecutorError(f"the executor takes no more work: {error}") from error


class Dispatcher:
    """Serves the tasks of one base."""

    def __init__(self, executor: Executor, base: str, python: bool) -> None:
        distributed = sys.modules.get("distributed")
        self._client: Any = executor if distributed and isinstance(executor, distributed.Client) else None
        self._executor, self._base, self._python = executor, base, python
        self._digest: str = json.loads(base)["digest"]
        with _asking():
            self._held: Any = self._client.submit(worker.hold, base, pure=False) if self._client else None
        self._in_flight: dict[Any, list[str]] = {}
        self._news = threading.Event()
        self._attempts: Counter[str] = Counter()
        self._size = 1
        # How many more batches carry the base, for workers that have not seen it.
        self._bases_owed = self._slots()

    def serve(self, tasks: Iterable[str], deliver: Callable[[list[str]], None]) -> None:
        """Returns when every task has been answered."""
        waiting = deque(tasks)
        while waiting or self._in_flight:
            slots = self._slots()
            while waiting and len(self._in_flight) < 2 * slots:
                size = max(1, min(self._size, len(waiting) // (2 * slots)))
                self._submit([waiting.popleft() for _ in range(size)])
            self._news.wait(1)
            self._news.clear()
            for future in [future for future in self._in_flight if future.done()]:
                batch = self._in_flight.pop(future)
                lines = self._collect(future, batch)
                deliver(lines)
                waiting.extendleft(reversed(batch[len(lines) :]))

    def close(self) -> None:
        """Calls off what has not begun, and frees the base."""
        for future in [*self._in_flight, *([self._held] if self._client else [])]:
            # A client that is closed has nothing left to call off.
            with suppress(Exception):
                future.cancel()
        self._in_flight.clear()

    def _slots(self) -> int:
        if self._client:
            # A cluster that scales itself grows only if it is offered more than it can do.
            with _asking():
                return max(4, sum(self._client.nthreads().values()))
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def _submit(self, batch: list[str]) -> None:
        with _asking():
            if self._client:
                future = self._client.submit(worker.answer, self._digest, self._held, batch, self._python, pure=False)
            else:
                base = self._base if self._bases_owed else None
                self._bases_owed = max(0, self._bases_owed - 1)
                future = self._executor.submit(worker.answer, self._digest, base, batch, self._python)
        self._in_flight[future] = batch
        future.add_done_callback(lambda _: self._news.set())

    def _collect(self, future: Any, batch: list[str]) -> list[str]:
        try:
            answers: worker.Answers | None = future.result()
        except Exception as error:
            raise ExecutorError(f"a worker failed: {type(error).__name__}: {error}") from error
        if answers is None:
            self._bases_owed += 1
            return []
        done = len(answers.lines)
        self._size = max(1, min(4 * done, int(done * _SECONDS_IN_BATCH / max(answers.seconds, 1e-3))))
        if done < len(batch):
            # The process died on this task, which may or may not be the cause.
            culprit = json.loads(batch[done])["id"]
            self._attempts[culprit] += 1
            if self._attempts[culprit] >= _MOST_ATTEMPTS:
                return [*answers.lines, json.dumps({"id": culprit, "error": answers.failure}) + "\n"]
        return answers.lines
