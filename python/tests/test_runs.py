import json
import math
import pickle
from decimal import Decimal

import pandas as pd
import pytest
from conftest import ROOT

import supplyline


def test_tables_give_the_figures_that_arithmetic_does(shop):
    results = supplyline.run(shop)
    assert (results.summary["revenue"], results.summary["fill_rate"]) == (40, 0.8)
    assert results.stock[["site", "product", "end_on_hand"]].values.tolist() == [["Shop", "tea", 0]]
    assert results.confidence is None
    assert supplyline.run(shop, changes="inventory.initial=3", replications=2).confidence.summary["revenue"] == 0
    assert math.isnan(supplyline.run(shop, changes=["demand.first=20"]).summary["fill_rate"])
    assert pickle.loads(pickle.dumps(results)) == results


@pytest.mark.filterwarnings("ignore::supplyline.ScenarioWarning")
def test_frames_that_pandas_read_run_as_their_files_do():
    folder = ROOT / "examples/bicycles"
    frames = {file.stem: pd.read_csv(file) for file in folder.glob("*.csv")}
    options = {"replications": 1, "seed": 7, "changes": "horizon=120"}
    assert supplyline.run(frames, **options) == supplyline.run(folder, **options)


def test_cells_keep_their_exact_meaning(shop):
    start = pd.Timestamp("2026-03-01")
    del shop["demand"]
    shop["settings"] = {"start": start.date(), "horizon": pd.Timedelta(hours=60)}
    shop["products"] = pd.DataFrame({"product": ["007", "7", "NA"], "price": [Decimal("1E+1"), None, 1]}).set_index(
        "product"
    )
    shop["inventory"] = pd.DataFrame(
        {
            "site": "Shop",
            "product": ["007", 7.0, "NA"],
            "policy": "none",
            "initial": pd.array([0.3, 2, None], "Float32"),
        }
    )
    shop["orders"] = pd.DataFrame(
        {
            "date": [start + pd.Timedelta(hours=hours) for hours in (0, 24, 59.5, 1, 60)],
            "customer": pd.Categorical(["Ann"] * 5),
            "product": ["007", "007", "007", 7, 7],
            "quantity": [0.1, 0.1, 0.1, 1, 1],
            "price": pd.array([None, None, None, 100, 100], "Int64"),
        }
    )
    results = supplyline.run(shop)
    assert results.stock.set_index("product")["end_on_hand"].to_dict() == {"007": 0, "7": 1, "NA": 0}
    assert (results.summary["revenue"], results.summary["lost"]) == (103, 0)


def test_faults_name_their_table_row_and_column(shop, tmp_path):
    shop["products"] = pd.DataFrame({"product": ["tea", "jam"], "price": [1, "dear"]}, index=["a", "b"])
    with pytest.raises(supplyline.InputError, match='products, row b, column price: "dear"') as caught:
        supplyline.run(shop)
    problem = pickle.loads(pickle.dumps(caught.value)).problems[0]
    assert (problem.table, problem.row, problem.column, problem.line) == ("products", "b", "price", None)

    shop["products"] = [{"product": "tea", "price": [1, 2]}]
    with pytest.raises(supplyline.InputError, match="row 0, column price: a cell cannot hold a list"):
        supplyline.run(shop)

    shop["products"] = [{"product": "tea", "price": -1}]
    (tmp_path / "shop.json").write_text(json.dumps(shop))
    with pytest.raises(supplyline.InputError) as caught:
        supplyline.run(tmp_path / "shop.json")
    assert [(it.table, it.line, it.column) for it in caught.value.problems] == [("products", 1, "price")]
    with pytest.raises(supplyline.InputError, match="--help"):
        supplyline.run("--help")
    with pytest.raises(supplyline.InputError, match="replications"):
        supplyline.run(shop, replications=0)


def test_a_warning_points_at_the_caller(shop):
    shop["sites"][0]["colour"] = "red"
    with pytest.warns(supplyline.ScenarioWarning, match="colour") as caught:
        supplyline.run(shop)
    assert caught[0].filename == __file__


def test_a_missing_program_is_explained(shop, monkeypatch, tmp_path):
    monkeypatch.setenv("SUPPLYLINE_BINARY", str(tmp_path / "absent"))
    with pytest.raises(supplyline.Error, match="SUPPLYLINE_BINARY"):
        supplyline.run(shop)
