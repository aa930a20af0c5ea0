"""Finds the `supplyline` program, calls it, and turns its complaints into exceptions."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import Error, InputError, Problem, RunError, ScenarioWarning

StrPath = str | os.PathLike[str]

_SECONDS_TO_END = 5


def find_binary() -> Path:
    """The program that `SUPPLYLINE_BINARY` names, or else the one that was installed with this package."""
    if named := os.environ.get("SUPPLYLINE_BINARY"):
        if found := shutil.which(named):
            return Path(found).absolute()
        raise Error(f"SUPPLYLINE_BINARY is {named!r}, which is not a program")
    folders = [
        os.path.dirname(sys.executable),
        sysconfig.get_path("scripts"),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
        str(Path(__file__).parents[1] / "bin"),  # pip install --target
    ]
    if found := shutil.which("supplyline", path=os.pathsep.join(folders)):
        return Path(found)
    raise Error(
        f"there is no program `supplyline` beside {sys.executable}; install the wheel, or set SUPPLYLINE_BINARY"
    )


def flags(changes: str | Sequence[str] = (), **values: object) -> list[str]:
    """Spells keyword arguments as flags. The `=` keeps a value from being read as another flag."""
    given = [f"--{name}={value}" for name, value in values.items() if value is not None]
    return given + [f"--set={change}" for change in ([changes] if isinstance(changes, str) else changes)]


@contextmanager
def started(arguments: Sequence[str]) -> Iterator["subprocess.Popen[str]"]:
    """Starts the program with pipes in and out. It has ended when the block has, and a failure is raised."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        pipe = subprocess.PIPE
        process = subprocess.Popen([find_binary(), *arguments], stdin=pipe, stdout=pipe, stderr=log, encoding="utf-8")
        assert process.stdin and process.stdout
        try:
            # A program that stops reading has failed, and says why below.
            with suppress(BrokenPipeError):
                yield process
                process.stdin.close()
            process.wait()
        finally:
            _end(process)
        log.seek(0)
        _report(process.returncode, log.read())


def call(arguments: Sequence[str]) -> str:
    """Runs the program to its end, and returns what it printed."""
    with started(arguments) as process:
        return process.communicate()[0]


def _end(process: "subprocess.Popen[str]") -> None:
    # SIGTERM lets it clear away its own simulators and sockets.
    process.terminate()
    try:
        process.wait(_SECONDS_TO_END)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(BrokenPipeError):
            pipe.close()


def _report(status: int, log: str) -> None:
    remarks, *errors = re.split(r"(?m)^error: ", log) if status else [log]
    for line in remarks.splitlines():
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), ScenarioWarning, stacklevel=_depth_of_caller())
        else:
            print(line, file=sys.stderr)
    if status == 2:
        raise InputError([Problem._read(error.strip()) for error in errors])
    if status:
        ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        raise RunError("".join(errors).strip() or f"supplyline {ending}")


def _depth_of_caller() -> int:
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("supplyline.", "contextlib")):
        depth, frame = depth + 1, frame.f_back
    return depth
