"""Sites and planners in Python, among Rust ones."""

import shutil
import subprocess
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import ROOT

import supplyline

SHOP = ROOT / "examples/python/shop.toml"
BUILT_IN = ["inventory.policy=base-stock", "inventory.order_up_to=4"]

PLANNER = """
from supplyline import Activity, Demand, Status

class Planner(Activity):
    sold = 0

    def wake(self, desk):
        desk.enquire("Shop")
        desk.wake_after(4)

    def hear(self, news, desk):
        match news:
            case Demand(customer="Ann"):
                self.sold += news.quantity
            case Status():
                desk.order(news.site, news.product, max(0, self.sold - news.stock - news.on_order))
                self.sold = 0

class Leveller(Activity):
    def wake(self, desk):
        desk.set_levels("Shop", "tea", order_up_to=7)

class Refuser(Activity):
    def hear(self, order, desk):
        desk.decline(order) if desk.day < 3 else desk.order("Shap", order.product, 1)
"""


@pytest.fixture
def tables():
    tables = tomllib.loads(SHOP.read_text())
    del tables["components"]
    return tables


def test_a_keeper_in_python_gets_the_books_of_the_built_in_policy(tables):
    tables["settings"]["name"] = "shop"
    expected = supplyline.run(tables, changes=BUILT_IN)
    assert 0 < expected.summary["fill_rate"] < 1
    assert supplyline.run(SHOP, python=True) == expected
    assert supplyline.run(SHOP, python=True, simulators=2) == expected
    with pytest.raises(supplyline.InputError, match="--python"):
        supplyline.run(SHOP)


def test_planners_hear_enquire_order_and_set_levels(tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(PLANNER)
    tables["settings"]["horizon"] = 10
    tables["demand"][0] |= {"interval": 1, "first": 0}

    def run(model, changes=(), **row):
        components = [{"component": "own", "model": model, **row}]
        return supplyline.run(tables | {"components": components}, changes=changes, python=True).stock.iloc[0]

    # Day 0: 1 sold and 3 left, so no order. Day 4: 4 sold and 1 owed, so 5. Day 8: 4 sold and none left, so 4, too late.
    stock = run("own.py:Planner")
    assert (stock["orders_placed"], stock["end_on_hand"], stock["end_backorders"]) == (2, 0, 1)
    # Of the level of 7, the last three days' sales are on their way.
    assert run("own.py:Leveller", BUILT_IN)["end_on_hand"] == 4
    with pytest.raises(supplyline.RunError, match=r"(?s)at day 3.*`component:own`.*line 25.*'Shap'"):
        run("own.py:Refuser", site="Shop")
    with pytest.raises(supplyline.InputError, match="components, row 0, column model: .*absent.py"):
        run("absent.py:Planner")


def test_an_experiment_takes_the_code_to_its_workers(tables, tmp_path):
    shutil.copytree(SHOP.parent, tmp_path, dirs_exist_ok=True)
    grid = tmp_path / "grid.toml"
    factor = '[[factors]]\nname = "transit"\nset = "lanes.transit_time"\nvalues = [1, 3]'
    grid.write_text(f'kind = "grid"\nscenario = "shop.toml"\nreplications = 1\n{factor}')
    with pytest.raises(supplyline.InputError, match="--python"):
        supplyline.experiment(grid, out=tmp_path / "out")
    with ThreadPoolExecutor(1) as pool:
        runs = supplyline.experiment(grid, pool, out=tmp_path / "out", python=True).runs
    assert runs["profit"][1] == supplyline.run(tables, changes=BUILT_IN).summary["profit"]


def test_tuning_refuses_python_components():
    done = subprocess.run(
        [supplyline.find_binary(), "optimize", "inventory", SHOP, "--tune"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 2 and "Python runs only in" in done.stderr
