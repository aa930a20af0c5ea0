"""An experiment, here or on an executor. The program decides what to run, and this only carries the lines."""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import IO

from .binary import StrPath, call, flags, started
from .dispatch import Dispatcher, Executor
from .results import Results


def experiment(
    file: StrPath,
    executor: Executor | None = None,
    *,
    out: StrPath | None = None,
    seed: int | None = None,
    replications: int | None = None,
    changes: str | Sequence[str] = (),
    python: bool = False,
) -> Results:
    """Carries out an experiment file: on this machine's cores, or on a Dask client or another executor.

    Workers need this package and no files. Each finished run is kept in the folder `out`, so after an
    interruption the same call goes on where it was. The other arguments are those of `run`.
    """
    given = flags(
        changes,
        out=out and os.fspath(out),
        seed=seed,
        replications=replications,
        python=sys.executable if python else None,
    )
    arguments = [*given, "--", os.fspath(file)]
    if executor is None:
        return Results(json.loads(call(["experiment", "--json", *arguments])))
    folder = ""
    with started(["experiment", "--remote", *arguments]) as process:
        assert process.stdin and process.stdout
        folder = _relay(process.stdout, process.stdin, executor, python)
    return Results(json.loads(Path(folder, "results.json").read_bytes()))


def _relay(requests: IO[str], answers: IO[str], executor: Executor, python: bool) -> str:
    """Serves wave after wave of tasks, and returns the folder of the results unless the program failed."""

    def deliver(lines: list[str]) -> None:
        answers.writelines(lines)
        answers.flush()

    first = requests.readline()
    if not first.endswith("\n"):
        return ""
    if (request := json.loads(first))["type"] == "done":
        return str(request["results"])
    wave: list[str] = []
    with closing(Dispatcher(executor, first, python)) as dispatcher:
        while (line := requests.readline()).endswith("\n"):
            if (request := json.loads(line))["type"] == "done":
                return str(request["results"])
            wave.append(line)
            if request["left"] == 0:
                dispatcher.serve(wave, deliver)
                wave.clear()
    return ""
