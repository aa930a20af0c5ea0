"""What runs on a cluster's workers: one batch of an experiment's tasks, through `supplyline work`."""

import sys
import time
from dataclasses import dataclass

from .binary import flags, started
from .errors import RunError

_MOST_BASES = 4

_bases: dict[str, str] = {}


@dataclass(frozen=True)
class Answers:
    """The lines that answer the first tasks of a batch. If some are missing, `failure` says why."""

    lines: list[str]
    seconds: float
    failure: str


def hold(base: str) -> str:
    """Makes a base the result of a task. Dask can rebuild that if its worker is lost, unlike scattered data."""
    return base


def answer(digest: str, base: str | None, tasks: list[str], python: bool) -> Answers | None:
    """Carries out the tasks. Returns None if there is no `base` and this process has not seen it before."""
    base = base or _bases.get(digest)
    if base is None:
        return None
    if digest not in _bases and len(_bases) >= _MOST_BASES:
        _bases.clear()
    _bases[digest] = base
    began, printed, failure = time.monotonic(), "", ""
    try:
        with started(["work", *flags(python=sys.executable if python else None)]) as process:
            printed = process.communicate("".join([base, *tasks]))[0]
    except RunError as error:
        failure = str(error)
    # A process that was killed may have left half a line.
    return Answers([line + "\n" for line in printed.split("\n")[:-1]], time.monotonic() - began, failure)
