"""Writes a scenario with a large supply plan: supply_plan.py FOLDER GOODS WEEKS HOURS

Two plants make GOODS products from 10 shared parts for three depots, with a summer peak. The plan looks WEEKS ahead,
and an average unit takes HOURS to make.
"""

import csv
import math
import random
import sys
from collections.abc import Iterable
from pathlib import Path

folder, count, weeks, hours = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4])
folder.mkdir(parents=True, exist_ok=True)
draw = random.Random(1).uniform
goods, parts = [f"good {n}" for n in range(count)], [f"part {n}" for n in range(10)]
plants, depots = ["North", "South"], [f"Depot {n}" for n in range(3)]
markets = {f"Market {n}": depot for n, depot in enumerate(depots)}


def write(table: str, columns: str, rows: Iterable[Iterable[object]]) -> None:
    with open(folder / f"{table}.csv", "w", newline="") as file:
        csv.writer(file).writerows([columns.split(), *rows])


write("settings", "setting value", [("horizon", 364), ("holding_rate", 0.25)])
write("planners", "planner period horizon", [("supply", "1w", f"{weeks}w")])
write("products", "product unit_cost price", [(p, round(draw(2, 20), 2), 0) for p in parts] + [(g, 0, 120) for g in goods])
write("bom", "product component quantity", [(g, parts[(n + k) % 10], k) for n, g in enumerate(goods) for k in (1, 3)])
write("sites", "site kind", [("Mill", "supplier")] + [(p, "plant") for p in plants] + [(d, "warehouse") for d in depots])
write("customers", "customer priority shortage", [(m, n, ["backorder", "lost"][n % 2]) for n, m in enumerate(markets)])
write("resources", "resource site", [(f"{p} line", p) for p in plants])
write(
    "production",
    "site product resource time_per_unit cost_per_unit",
    [(p, g, f"{p} line", f"{draw(0.5, 1.5) * hours:.3f}h", round(draw(5, 9), 2)) for p in plants for g in goods],
)
write("inventory", "site product policy initial", [(s, "*", "on-demand", 60) for s in plants + depots])
write(
    "sourcing",
    "destination product source rule",
    [(p, "*", "Mill", "") for p in plants]
    + [(d, "*", p, "priority") for d in depots for p in plants]
    + [(m, "*", d, "") for m, d in markets.items()],
)
write(
    "lanes",
    "from to transit_time cost_per_unit",
    [("Mill", p, 7, 0.2) for p in plants] + [(p, d, 7, round(draw(1, 4), 2)) for p in plants for d in depots],
)
write("demand", "customer product interval quantity", [(m, g, "1w", 22) for m in markets for g in goods])
season = [1 - 0.6 * math.cos(2 * math.pi * week / 52) for week in range(52)]
write(
    "forecasts",
    "customer product from to quantity",
    [(m, g, 7 * w, 7 * w + 7, round(draw(14, 30) * season[w])) for m in markets for g in goods for w in range(52)],
)
