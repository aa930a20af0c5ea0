"""What general models send each other, and how time is counted."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

NEVER = 2**64 - 1
TICKS_IN_UNIT = 1_000_000

_MOST_LEVELS = 16


@dataclass(frozen=True)
class Job:
    """A piece of work. It was made at the time `born`, and takes a processor of speed 1 the time `work`."""

    id: int
    born: float = 0.0
    work: float = 0.0


Value: TypeAlias = "None | float | str | Job | Sequence[Value]"
"""None is a signal: only its arrival matters."""


def ticks(span: float, ticks_in_unit: int = TICKS_IN_UNIT) -> int:
    """The whole ticks nearest to a span, rounded as the kernel rounds. Float noise below zero is zero."""
    if not isinstance(span, numbers.Real) or not span * ticks_in_unit >= -0.5:
        raise ValueError(f"{span!r} is not a span of time")
    return NEVER if span == math.inf else min(NEVER, int(span * ticks_in_unit + 0.5))


def pack(value: object, level: int = 0) -> dict[str, Any]:
    """The fields of a value's struct."""
    match value:
        case None:
            return {"signal": None}
        case str():
            return {"text": value}
        case numbers.Real():
            return {"number": float(value)}
        case Job():
            return {"job": {"id": value.id, "born": ticks(value.born), "work": ticks(value.work)}}
        case list() | tuple() if level == _MOST_LEVELS:
            raise ValueError(f"lists may lie at most {_MOST_LEVELS} deep")
        case list() | tuple():
            return {"list": [pack(item, level + 1) for item in value]}
    raise TypeError(f"{value!r} cannot be sent; a value is None, a number, a string, a Job or a list of these")


def unpack(fields: dict[str, Any]) -> Any:
    """The value that a struct's fields stand for."""
    if job := fields.get("job"):
        return Job(job["id"], job["born"] / TICKS_IN_UNIT, job["work"] / TICKS_IN_UNIT)
    if "list" in fields:
        return [unpack(item) for item in fields["list"]]
    return fields.get("number", fields.get("text"))
