"""Supplyline from Python: run scenarios on data frames, and spread experiments over a cluster."""

from .binary import find_binary
from .errors import Error, ExecutorError, InputError, Problem, RunError, ScenarioWarning
from .experiments import experiment
from .results import Results
from .runs import run

__all__ = [
    "Error",
    "ExecutorError",
    "InputError",
    "Problem",
    "Results",
    "RunError",
    "ScenarioWarning",
    "experiment",
    "find_binary",
    "run",
]
