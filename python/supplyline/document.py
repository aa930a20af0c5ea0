"""Writes data frames as a scenario's JSON document, with every cell exact."""

import datetime
import json
import math
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, Problem


def write(tables: Mapping[str, Any], path: Path) -> dict[int, Hashable]:
    """Writes a line for each row, and returns the rows' labels by their lines."""
    lines: list[str] = []
    labels: dict[int, Hashable] = {}
    for name, table in tables.items():
        frame = _frame(name, table)
        lines.append(("," if lines else "") + json.dumps(name) + ": [")
        # Taken column by column, cells keep their own types.
        rows = zip(*(column.array for _, column in frame.items()), strict=True)
        index = table.index if isinstance(table, pd.DataFrame) else frame.index
        for number, (label, cells) in enumerate(zip(index, rows, strict=False)):
            lines.append(("," if number else "") + _row(name, label, zip(map(str, frame.columns), cells, strict=True)))
            labels[len(lines)] = label
        lines.append("]")
    path.write_text("{" + "\n".join(lines) + "}", encoding="utf-8")
    return labels


def relabel(problem: Problem, labels: Mapping[int, Hashable], path: Path) -> Problem:
    """Says where a fault lies in its data frame, since the user never sees the document."""
    text = problem.text.removeprefix(f"{path}: ")
    if problem.line is None or not text.startswith(f"{problem.table}, "):
        return replace(problem, text=text)
    row = labels.get(problem.line)
    text = text.replace(f", line {problem.line}", "" if row is None else f", row {row}", 1)
    return replace(problem, text=text, line=None, row=row)


def _frame(name: str, table: Any) -> pd.DataFrame:
    if name == "settings" and isinstance(table, Mapping | pd.Series):
        names = list(table.keys())
        return pd.DataFrame(
            {"setting": names, "value": pd.Series([table[key] for key in names], dtype=object)}
        ).set_axis(names)
    frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(table, dtype=object)
    keys = [key for key in frame.index.names if key is not None and key not in frame.columns]
    return frame.reset_index(keys) if keys else frame


def _row(table: str, label: Hashable, cells: Iterable[tuple[str, Any]]) -> str:
    present = [(column, cell) for column, cell in cells if pd.isna(cell) is not True]
    is_base = ("setting", "extends") in [(column, cell) for column, cell in present if isinstance(cell, str)]
    written = []
    for column, cell in present:
        # The document lies in a temporary folder, and the user's paths start in the working one.
        names_base = is_base and column == "value" and "://" not in str(cell)
        names_code = (table, column) == ("components", "model") and ".py:" in str(cell)
        if names_base or names_code:
            cell = os.path.abspath(cell)
        text = _cell(cell)
        if text is None:
            reason = f"{table}, row {label}, column {column}: a cell cannot hold a {type(cell).__name__}"
            raise InputError([Problem(reason, table, None, column, label)])
        written.append(f"{json.dumps(column)}: {text}")
    return "{" + ", ".join(written) + "}"


def _cell(cell: Any) -> str | None:
    match cell:
        case str() | os.PathLike():
            return json.dumps(os.fspath(cell))
        case bool() | np.bool_():
            return json.dumps(bool(cell))
        case datetime.timedelta() | np.timedelta64():
            return f'"{Decimal(pd.Timedelta(cell) // pd.Timedelta(microseconds=1)).scaleb(-6):f}s"'
        case numbers.Integral():
            return str(cell)
        case float() | np.floating() | Decimal() if not math.isfinite(cell):
            return json.dumps(str(cell))
        case Decimal():
            return f"{cell:f}"
        case float() | np.floating():
            # A gap turns a column of whole ids into floats, and 7.0 must still name 7.
            return str(int(cell)) if cell == int(cell) else str(cell)
        case pd.Period():
            return _cell(cell.start_time)
        case datetime.date() | np.datetime64():
            return json.dumps(
                pd.Timestamp(cell).isoformat(" ", "microseconds").replace(".000000", "").removesuffix(" 00:00:00")
            )
    return None
