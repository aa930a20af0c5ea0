import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Both reach the processes that the tests start: workers, and the hosts of Python models.
os.environ.setdefault("SUPPLYLINE_BINARY", str(ROOT / "target/debug/supplyline"))
os.environ["PYTHONPATH"] = str(ROOT / "python")


@pytest.fixture
def shop():
    """Ann buys one tea a day for ten days, from a stock of eight that is never refilled."""
    return {
        "settings": {"horizon": 10},
        "products": [{"product": "tea", "price": 5}],
        "sites": [{"site": "Shop", "kind": "store"}],
        "customers": [{"customer": "Ann", "shortage": "lost"}],
        "demand": [{"customer": "Ann", "product": "tea", "interval": 1, "first": 0}],
        "sourcing": [{"destination": "Ann", "product": "*", "source": "Shop"}],
        "inventory": [{"site": "Shop", "product": "tea", "policy": "none", "initial": 8}],
    }
