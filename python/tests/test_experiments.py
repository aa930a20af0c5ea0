import json
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest
from distributed import Client, LocalCluster

import supplyline
from supplyline.dispatch import Dispatcher

FACTOR = '[[factors]]\nname = "stock"\nset = "inventory.initial"\nfrom = 1\nto = 12\nstep = 1\n'


@pytest.fixture
def grid(shop, tmp_path):
    """An experiment of 60 runs."""
    shop["demand"][0]["interval"] = "exponential(1)"
    (tmp_path / "shop.json").write_text(json.dumps(shop))
    (tmp_path / "grid.toml").write_text(f'kind = "grid"\nscenario = "shop.json"\nreplications = 5\n{FACTOR}')
    return tmp_path / "grid.toml"


def after_batches(monkeypatch, count, act):
    collect, seen = Dispatcher._collect, []

    def counting(*arguments):
        seen.append(None)
        if len(seen) == count:
            act()
        return collect(*arguments)

    monkeypatch.setattr(Dispatcher, "_collect", counting)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_table(grid, tmp_path, monkeypatch):
    local = supplyline.experiment(grid, out=tmp_path / "local")
    assert len(local.runs) == 60 and local.runs["revenue"].nunique() > 5
    scenario = (tmp_path / "shop.json").read_bytes()
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        pids, killed = client.run(os.getpid), []

        def strike():
            # The workers have no use for the files, and the one that made the base is the worst to lose.
            (tmp_path / "shop.json").unlink()
            holder = next(workers[0] for key, workers in client.who_has().items() if key.startswith("hold"))
            os.kill(pids[holder], signal.SIGKILL)
            killed.append(holder)

        after_batches(monkeypatch, 3, strike)
        remote = supplyline.experiment(grid, client, out=tmp_path / "remote")
        assert killed and killed[0] not in client.nthreads()
    (tmp_path / "shop.json").write_bytes(scenario)
    with pytest.raises(supplyline.ExecutorError, match="takes no more work"):
        supplyline.experiment(grid, client, out=tmp_path / "closed")
    assert remote == local
    assert (tmp_path / "remote/runs.csv").read_bytes() == (tmp_path / "local/runs.csv").read_bytes()


def test_a_search_on_a_process_pool_sends_its_base_seldom(grid, tmp_path):
    search = "[search]\nmaximize = ['profit']\npopulation = 4\ngenerations = 2\nconfirmations = 3\n"
    grid.write_text(grid.read_text().replace('"grid"', '"search"') + search)
    bases = []

    class Watched(ProcessPoolExecutor):
        def submit(self, function, digest, base, *rest):
            bases.append(base is not None)
            return super().submit(function, digest, base, *rest)

    with Watched(2, get_context("spawn")) as pool:
        remote = supplyline.experiment(grid, pool, out=tmp_path / "remote")
    assert remote == supplyline.experiment(grid, out=tmp_path / "local")
    assert sum(bases) < len(bases) / 2


def test_an_interruption_leaves_no_process_and_keeps_the_finished_runs(grid, tmp_path, monkeypatch):
    tasks = []

    class Watched(ThreadPoolExecutor):
        def submit(self, function, digest, base, batch, python):
            tasks.extend(batch)
            return super().submit(function, digest, base, batch, python)

    def interrupt():
        raise KeyboardInterrupt

    after_batches(monkeypatch, 6, interrupt)
    with pytest.raises(KeyboardInterrupt), Watched(1) as pool:
        supplyline.experiment(grid, pool, out=tmp_path / "out")
    assert not [child for child in psutil.Process().children() if child.name() == "supplyline"]
    tasks.clear()
    with Watched(1) as pool:
        resumed = supplyline.experiment(grid, pool, out=tmp_path / "out")
        assert 0 < len(tasks) < 60
        tasks.clear()
        assert supplyline.experiment(grid, pool, out=tmp_path / "out") == resumed and not tasks
    assert resumed == supplyline.experiment(grid, out=tmp_path / "local")


def test_a_worker_process_that_dies_is_tried_again(grid, tmp_path, monkeypatch):
    local = supplyline.experiment(grid, out=tmp_path / "local")
    flaky = tmp_path / "flaky"
    dies_once = f'[ "$1" = work ] && mkdir "{tmp_path}/died" 2>/dev/null && kill -9 $$'
    flaky.write_text(f'#!/bin/sh\n{dies_once}\nexec "{supplyline.find_binary()}" "$@"\n')
    flaky.chmod(0o700)
    monkeypatch.setenv("SUPPLYLINE_BINARY", str(flaky))
    with ThreadPoolExecutor(2) as pool:
        assert supplyline.experiment(grid, pool, out=tmp_path / "remote") == local
    assert (tmp_path / "died").exists()


def test_bad_input_and_a_dead_executor_are_told_apart(grid, tmp_path):
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    with pytest.raises(supplyline.ExecutorError, match="takes no more work"):
        supplyline.experiment(grid, pool, out=tmp_path / "out")
    with pytest.raises(supplyline.InputError, match="horizn"):
        supplyline.experiment(grid, pool, out=tmp_path / "out", changes="horizn=3")
