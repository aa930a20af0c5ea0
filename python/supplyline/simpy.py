"""The protocol converter through which a SimPy model joins a run."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Context, Decimal
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from .atomic import Atomic, Bag
from .values import NEVER, TICKS_IN_UNIT, Value, pack, unpack

__all__ = ["Converter", "Sender"]

_DIGITS = 18
_GRAINS_IN_TICK: int = 10**_DIGITS // TICKS_IN_UNIT
_EXACT = Context(prec=60)
_LAST_PHASE = 2**32 - 1


class _Environment(simpy.Environment):
    """Adds up delays as the decimals that they print as, in whole grains far finer than a tick.

    So three delays of 0.1 end at 0.3, and those that are no whole ticks do not drift from rounding.
    """

    def __init__(self) -> None:
        super().__init__()
        self.sent: list[tuple[str, Any]] = []

    @property
    def now(self) -> float:
        return float(super().now / 10**_DIGITS)

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        if delay != math.inf:
            super().schedule(event, priority, self._grains_in(delay) if delay else 0)

    def _grains_in(self, delay: float) -> int:
        now = int(self._now)
        due = now + max(1, int(Decimal(repr(float(delay))).scaleb(_DIGITS, _EXACT)))
        tick = (due + _GRAINS_IN_TICK // 2) // _GRAINS_IN_TICK * _GRAINS_IN_TICK
        # A delay that was worked out from `now` carries its rounding error.
        return (tick if tick > now and abs(due - tick) <= due >> 51 else due) - now

    def peek(self) -> float:
        return float(super().peek() / 10**_DIGITS)

    def run(self, until: object = None) -> None:
        raise RuntimeError("the run drives this environment, so a model must not call env.run")

    def next_tick(self) -> int:
        grains = super().peek()
        return NEVER if grains == math.inf else min(NEVER, (int(grains) + _GRAINS_IN_TICK // 2) // _GRAINS_IN_TICK)

    def run_through(self, tick: int) -> None:
        while self.next_tick() <= tick:
            self.step()

    def move_to(self, tick: int) -> None:
        """Brings the clock up to a tick. SimPy's own moves only with events."""
        self._now = max(self._now, tick * _GRAINS_IN_TICK)


class Sender:
    """The send adapter. It stands where a model expects a `simpy.Store` to put into, or a function to call."""

    def __init__(self, env: _Environment, port: str) -> None:
        self._env, self._port = env, port

    def put(self, value: Value = None) -> simpy.Event:
        """Sends the value at the present time, and returns an event that need not be waited for."""
        # The copy fails on the model's own line if it cannot be sent, and is safe from later changes.
        self._env.sent.append((self._port, unpack(pack(value))))
        return self._env.event().succeed()

    __call__ = put


class Converter(Atomic):
    """Runs a SimPy model as one atomic. A subclass's constructor starts the model's processes in `self.env`.

    SimPy sends as it changes state, and cannot go back, while DEVS asks for output first and may ask early.

    1. The events of a tick are therefore run in the last phase of the tick before, when no earlier mail can come.
    2. What they sent is output in the first step of their own tick, as a DEVS model's would be.
    3. Mail is put into the receivers after the events of its tick, and all that follows at once is run.
       What that sends is output in the next step.
    """

    _env: _Environment
    _receivers: dict[str, simpy.Store]
    _ahead: int | None = None
    _failure: BaseException | None = None

    def __new__(cls, *_: object, **__: object) -> Any:
        model = super().__new__(cls)
        model._env = _Environment()
        model._receivers = defaultdict(lambda: simpy.Store(model._env))
        return model

    @property
    def env(self) -> simpy.Environment:
        """The model's environment. Its time is the run's."""
        return self._env

    def receiver(self, port: str) -> simpy.Store:
        """The receive adapter: a store into which each value that arrives at an input is put."""
        _check(port, self._berth.inputs, "input")
        return self._receivers[port]

    def sender(self, port: str) -> Sender:
        """The send adapter for an output."""
        _check(port, self._berth.outputs, "output")
        return Sender(self._env, port)

    def phase(self) -> int:
        return _LAST_PHASE if self._ahead is None and not self._env.sent else 0

    def output(self) -> Iterable[tuple[str, Value]]:
        return self._env.sent

    def internal(self) -> None:
        env = self._env
        if self._failure:
            raise self._failure
        if self._ahead is not None or env.sent:
            self._ahead = None
            env.sent.clear()
            return
        self._ahead = env.next_tick()
        try:
            env.run_through(self._ahead)
        except (Exception, SystemExit) as failure:  # noqa: BLE001
            # It is raised when its time comes, so that it is reported with that time.
            self._failure = failure

    def external(self, elapsed: float, bag: Bag) -> None:
        if self._ahead is not None and self._ahead > self._clock:
            raise RuntimeError("mail came in the last phase of an instant, which SimPy models keep for themselves")
        self._env.move_to(self._clock)
        for port, value in bag:
            if port not in self._receivers:
                raise RuntimeError(f"a value came in by {port!r}, for which there is no receiver")
            self._receivers[port].put(value)
        self._env.run_through(self._clock)

    def save(self) -> bytes:
        raise TypeError("SimPy's processes are generators, which cannot be saved")

    def _begin(self) -> None:
        self._env.run_through(0)

    def _finish(self) -> Mapping[str, float]:
        self._env.move_to(self._clock)
        return self.figures()

    def _advance(self) -> int:
        if self._ahead is not None:
            return self._ahead - self._clock
        if self._env.sent:
            return 0
        due = self._env.next_tick()
        return NEVER if due >= self._berth.end else due - 1 - self._clock


def _check(port: str, ports: list[str], kind: str) -> None:
    if port not in ports:
        raise ValueError(f"there is no {kind} {port!r}; the model file declares {ports}")
