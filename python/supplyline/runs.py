"""One run of a scenario."""

import json
import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .binary import StrPath, call, flags
from .errors import InputError
from .results import Results


def run(
    scenario: StrPath | Mapping[str, Any],
    *,
    seed: int | None = None,
    replications: int | None = None,
    changes: str | Sequence[str] = (),
    threads: int | None = None,
    simulators: int | None = None,
    out: StrPath | None = None,
    python: bool = False,
) -> Results:
    """Simulates the scenario at a path, or one given as tables by name.

    A table is a data frame or anything that makes one, and `settings` may be a plain mapping.
    `changes` are those of `--set`. With `python`, the scenario's Python components may run.
    The other arguments are the flags of `supplyline run`.
    """
    given = flags(
        changes,
        seed=seed,
        replications=replications,
        threads=threads,
        simulators=simulators,
        out=out and os.fspath(out),
        python=sys.executable if python else None,
    )

    def simulate(path: StrPath) -> Results:
        return Results(json.loads(call(["run", "--json", *given, "--", os.fspath(path)])))

    if not isinstance(scenario, Mapping):
        return simulate(scenario)

    from . import document

    with tempfile.TemporaryDirectory(prefix="supplyline-") as folder:
        path = Path(folder, "scenario.json")
        labels = document.write(scenario, path)
        try:
            return simulate(path)
        except InputError as error:
            raise InputError([document.relabel(problem, labels, path) for problem in error.problems]) from None
