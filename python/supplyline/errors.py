"""What can go wrong."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

_PLACE = re.compile(
    r"(?:^|: )(?P<table>\w+)(?=, (?:line|column) )(?:, line (?P<line>\d+))?(?:, column (?P<column>[^:]+))?: "
)


class Error(Exception):
    """The base of all that this package raises."""


@dataclass(frozen=True)
class Problem:
    """One fault in the input, and as much of its place as is known.

    A fault in a file has a `line`. One in a data frame has the label of its `row` instead.
    """

    text: str
    table: str | None = None
    line: int | None = None
    column: str | None = None
    row: Hashable = None

    @classmethod
    def _read(cls, text: str) -> Self:
        place = _PLACE.search(text)
        if place is None:
            return cls(text)
        return cls(text, place["table"], int(place["line"]) if place["line"] else None, place["column"])


class InputError(Error, ValueError):
    """The scenario, the experiment or an argument is at fault. All faults are listed at once."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(problem.text for problem in self.problems)


class RunError(Error):
    """The input was sound, and the run failed."""


class ExecutorError(Error):
    """The executor could not carry out an experiment's runs. Those that finished are kept."""


class ScenarioWarning(UserWarning):
    """Something was guessed in reading a scenario, or is doubtful in its results."""
