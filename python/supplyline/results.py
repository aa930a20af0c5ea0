"""Results as data frames."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

# pandas is imported only where it is used, since workers and hosted models start often and need none.
if TYPE_CHECKING:
    import pandas as pd


class Results(Mapping[str, "pd.DataFrame"]):
    """The tables of a run or an experiment, as `results["stock"]` or `results.stock`.

    A figure that has no value is NaN. `json` holds all of it as the program wrote it.
    """

    def __init__(self, json: dict[str, Any]) -> None:
        import pandas as pd

        self.json = json
        self._tables = {name: pd.DataFrame(rows) for name, rows in json.items() if isinstance(rows, list)}
        for table in self._tables.values():
            for column in table.columns[table.isna().all()]:
                table[column] = float("nan")

    @property
    def summary(self) -> pd.Series[float]:
        """A run's figures for the whole chain."""
        import pandas as pd

        if "summary" not in self.json:
            raise AttributeError("summary")
        return pd.Series(self.json["summary"], dtype=float, name="summary")

    @property
    def confidence(self) -> Results | None:
        """The 95% half-widths in the same shape, if a run had several replications."""
        half_widths = self.json.get("confidence")
        return Results(half_widths) if half_widths else None

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables: dict[str, pd.DataFrame] = vars(self).get("_tables", {})
        if name not in tables:
            raise AttributeError(f"there is no table {name!r} among {', '.join(tables)}")
        return tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and self.json == other.json

    def __repr__(self) -> str:
        return f"<Results with the tables {', '.join(self)}>"
