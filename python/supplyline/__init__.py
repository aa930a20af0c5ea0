"""Supplyline from Python: run scenarios on data frames, spread experiments over a cluster, and write models."""

from .activity import Activity, Arrival, Component, Demand, Desk, News, Order, Status
from .atomic import Atomic, Bag
from .binary import find_binary
from .dispatch import Executor
from .errors import Error, ExecutorError, InputError, Problem, RunError, ScenarioWarning
from .experiments import experiment
from .results import Results
from .runs import run
from .values import Job, Value

__all__ = [
    "Activity",
    "Arrival",
    "Atomic",
    "Bag",
    "Component",
    "Demand",
    "Desk",
    "Error",
    "Executor",
    "ExecutorError",
    "InputError",
    "Job",
    "News",
    "Order",
    "Problem",
    "Results",
    "RunError",
    "ScenarioWarning",
    "Status",
    "Value",
    "experiment",
    "find_binary",
    "run",
]
