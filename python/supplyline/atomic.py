"""The base class of models that join a run from Python."""

import math
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from .values import TICKS_IN_UNIT, Value, ticks

Bag: TypeAlias = list[tuple[str, Any]]
"""Ports and their values, by their senders' names and then as sent."""


@dataclass(frozen=True)
class Berth:
    """A model's place in one run, which is no part of its state."""

    inputs: list[str]
    outputs: list[str]
    end: int


class Atomic:
    """A Parallel DEVS atomic model. Its `parameters` are the keyword arguments of its constructor.

    Times are in the model's unit, and exact to a millionth. `time_advance`, `phase` and `output` must
    change nothing: a simulator may call them early, or more than once.
    """

    name: str
    """Its full name. This is set before the constructor runs, as are `seed` and `now`."""
    seed: int
    """Its own seed for this replication. The module `random` has been seeded with it."""

    _ticks_in_unit: ClassVar[int] = TICKS_IN_UNIT
    _clock: int = 0
    _berth: Berth

    @property
    def now(self) -> float:
        """The time of the transition or output in hand, and otherwise of the last transition."""
        return self._clock / self._ticks_in_unit

    def time_advance(self) -> float:
        """How long it stays in this state unless mail comes. Zero means the next step."""
        return math.inf

    def phase(self) -> int:
        """The phase of an instant in which it wakes."""
        return 0

    def output(self) -> Iterable[tuple[str, Value]]:
        """The ports and values that it sends when its time advance runs out, just before it changes state."""
        return ()

    def internal(self) -> None:
        """Its time advance ran out, and no mail came."""

    def external(self, elapsed: float, bag: Bag) -> None:
        """Mail came, `elapsed` after its last change of state."""

    def confluent(self, bag: Bag) -> None:
        """Mail came in the very step in which its time advance ran out."""
        self.internal()
        self.external(0.0, bag)

    def figures(self) -> Mapping[str, float]:
        """What it has to show when the run ends. `now` is then the end."""
        return {}

    def save(self) -> bytes:
        """Its state, for checkpoints and for moving between simulators. If this raises, it cannot be saved."""
        return pickle.dumps({name: value for name, value in vars(self).items() if name != "_berth"})

    def restore(self, state: bytes) -> None:
        """Takes over a saved state."""
        berth = self._berth
        vars(self).clear()
        vars(self).update(pickle.loads(state), _berth=berth)

    def _advance(self) -> int:
        return ticks(self.time_advance(), self._ticks_in_unit)

    def _begin(self) -> None:
        pass

    def _finish(self) -> Mapping[str, float]:
        return self.figures()
