"""Models in Python and SimPy, run by the real program."""

import csv
import json
import shutil
import subprocess
import sys
import textwrap
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from conftest import ROOT

from supplyline import find_binary

EXAMPLES = ROOT / "examples/python"
PYTHON = f"--python={sys.executable}"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def call(*arguments, status=0):
    done = subprocess.run([find_binary(), *map(str, arguments)], timeout=120, check=False, **PIPES)
    assert done.returncode == status, done.stderr
    return done


@contextmanager
def background(*arguments):
    with subprocess.Popen([find_binary(), *map(str, arguments)], **PIPES) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def queue(tmp_path):
    """Writes the example's queue with a processor of this class, or else with the library's."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)

    def write(processor=None, generator=None, buffer="", end=40):
        text = (EXAMPLES / "queue.toml").read_text().replace("end = 200", f"end = {end}")
        text = text.replace('kind = "buffer"', f'kind = "buffer"{buffer}')
        if generator:
            text = text.replace('interval = "exponential(2)", work = "exponential(1)"', generator)
        if processor:
            text = text.replace("SimPyProcessor", processor)
        else:
            text = text[: text.index('kind = "python"')] + 'kind = "processor"'
        path = tmp_path / f"{processor}.toml"
        path.write_text(text)
        return path

    return write


@pytest.fixture
def alone(tmp_path):
    """Writes a model file for the class Model in this code."""

    def write(code, end=10):
        imports = "import os, random, time\nfrom supplyline import *\nfrom supplyline.simpy import Converter\n"
        (tmp_path / "own.py").write_text(imports + textwrap.dedent(code))
        component = '{ kind = "python", model = "own.py:Model", outputs = ["out"] }'
        (tmp_path / "own.toml").write_text(f"run.end = {end}\ncomponents.own = {component}")
        return tmp_path / "own.toml"

    return write


def traced(model, *flags):
    figures = json.loads(call("model", "run", model, "--json", "--trace", f"{model}.csv", *flags).stdout)["figures"]
    if "processor" in figures:
        figures["processor"] = figures["processor"]["served"]
    with open(f"{model}.csv") as file:
        return figures, list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("processor", "generator", "buffer", "split"),
    [
        ("SimPyProcessor", None, "", []),
        # Every third job arrives as one is finished, and whether it finds a place depends on the very step.
        ("SimPyProcessor", "interval = 0.1, work = 0.3, first = 0.1", ', capacity = 1, discipline = "lifo"', []),
        ("SimPyProcessor", "interval = 0.1, work = 0.3, first = 0.1", ", capacity = 1", ["--simulators", 2]),
        ("SimPyProcessor", "interval = 0, work = 0, first = 0, limit = 12", "", ["--threads", 2]),
        ("SimPyProcessor", "interval = 0.000001, work = 0.000001, limit = 12", ", capacity = 0", []),
        ("Processor", "interval = 0.1, work = 0.3, first = 0.1", ", capacity = 1", []),
    ],
)
def test_a_processor_in_python_gives_the_trace_of_the_one_in_rust(queue, tmp_path, processor, generator, buffer, split):
    end = 4 if generator else 40
    if split:
        # With the processor apart from its buffer, its output is asked for before it is certain.
        host = split[0].removeprefix("--").removesuffix("s")
        (tmp_path / "pins.csv").write_text(f"model,simulator\nprocessor,{host}-1\nbuffer,{host}-2\n")
        split = [*split, "--placement", tmp_path / "pins.csv"]
    expected = traced(queue(None, generator, buffer, end))
    assert sum(row["port"] == "processor.out" for row in expected[1]) >= 6
    assert traced(queue(processor, generator, buffer, end), PYTHON, *split) == expected


def test_simpy_time_does_not_drift(alone):
    code = """
    class Model(Converter):
        def __init__(self):
            self.env.process(self.tick(1 / 3, 300))
            self.env.process(self.tick(0.1, 1000))
            self.env.timeout(float("inf"))
        def tick(self, delay, count):
            for _ in range(count):
                yield self.env.timeout(delay)
            self.sender("out")([self.env.now, "done", None, Job(1, 0.5, 2)])
        def figures(self):
            return {"now": self.env.now}
    """
    figures, trace = traced(alone(code, end=101), PYTHON)
    assert [(float(row["time"]), row["step"]) for row in trace] == [(100, "0")] * 2
    assert json.loads(trace[1]["value"]) == [100, "done", None, {"id": 1, "born": 0.5, "work": 2}]
    assert figures["own"]["now"]["mean"] == 101


def test_a_simpy_wait_that_is_worked_out_from_now_ends_when_it_was_meant_to(alone):
    code = """
    import random
    class Model(Converter):
        def __init__(self):
            self.early = 0
            for _ in range(1000):
                self.env.process(self.wait())
        def wait(self):
            yield self.env.timeout(random.random())
            yield self.env.timeout(1 - self.env.now % 1)
            self.early += self.env.now != 1
        def figures(self):
            return {"early": self.early}
    """
    assert traced(alone(code, end=2), PYTHON)[0]["own"]["early"]["mean"] == 0


@pytest.mark.parametrize(
    "code",
    [
        "class Model(Atomic):\n def time_advance(self): return 2.5\n def internal(self): 1 / 0",
        (
            "class Model(Converter):\n def __init__(self): self.env.process(self.go())\n"
            " def go(self): yield self.env.timeout(2.5); 1 / 0"
        ),
    ],
)
def test_an_exception_comes_with_its_traceback_model_and_time(alone, code):
    error = call("model", "run", alone(code), PYTHON, status=1).stderr
    for part in ("at time 2.5:", "`own`", 'File "own.py", line 6', "1 / 0", "ZeroDivisionError"):
        assert part in error
    assert "servant.py" not in error


def test_a_model_may_print_read_and_die(alone):
    code = """
    class Model(Atomic):
        def time_advance(self): return 4
        def internal(self):
            print("chatter", os.read(0, 1))
            if self.now > 10: os._exit(7)
        def figures(self): return {"pid": os.getpid()}
    """
    done = call("model", "run", alone(code), "--json", PYTHON)
    assert "chatter" in done.stderr and is_gone(int(json.loads(done.stdout)["figures"]["own"]["pid"]["mean"]))
    error = call("model", "run", alone(code, end=20), PYTHON, status=1).stderr
    assert "at time 12" in error and "exit status: 7" in error


def test_a_busy_model_does_not_outlive_a_killed_run(alone):
    code = "class Model(Atomic):\n def __init__(self):\n  print(os.getpid())\n  while True: time.sleep(9)"
    with background("model", "run", alone(code), PYTHON) as run:
        pid = int(run.stderr.readline())
        run.kill()
        wait_until(lambda: is_gone(pid))


def test_no_code_runs_without_leave(alone, tmp_path):
    model = alone(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for command in (["model", "run"], ["model", "check"], ["run"]):
        assert "--python" in call(*command, model, status=2).stderr
    assert "own" in call("model", "draw", model).stdout
    endpoint = f"ipc://{tmp_path}/s"
    with background("simulator", "--coordinator", endpoint) as simulator:
        assert "--python" in call("run", model, PYTHON, "--listen", endpoint, "--simulators", 1, status=1).stderr
        assert simulator.wait(60) == 2
    assert not (tmp_path / "ran").exists()
    assert "no subclass of Atomic" in call("model", "check", model, PYTHON, status=2).stderr
    assert "cannot start" in call("model", "check", model, "--python=no-such-python", status=2).stderr


def test_a_checkpoint_holds_the_code_the_state_and_the_random_numbers(alone, queue, tmp_path):
    code = """
    class Model(Atomic):
        def __init__(self): self.wait, self.times = 1, []
        def time_advance(self): return self.wait
        def internal(self): self.wait = random.random(); self.times.append(self.now)
        def figures(self): return {"sum": sum(self.times)}
    """
    model, folder = alone(code), tmp_path / "saved"
    whole = call("model", "run", model, "--json", PYTHON).stdout
    call("model", "run", model, "--json", PYTHON, "--checkpoint", folder, "--until", 5)
    (tmp_path / "own.py").unlink()
    assert "--python" in call("resume", folder, status=2).stderr
    assert call("resume", folder, "--json", PYTHON).stdout == whole

    error = call("run", queue("SimPyProcessor"), PYTHON, "--checkpoint", tmp_path / "never", status=2).stderr
    assert "`processor` cannot save its state" in error and not (tmp_path / "never").exists()


def test_simulators_may_join_and_resign_around_a_model_that_cannot_be_saved(queue, tmp_path):
    model, endpoint = queue("SimPyProcessor", end=120), f"ipc://{tmp_path}/s"
    expected = traced(queue(None, end=120))[0]
    with ExitStack() as stack:
        # The model waits at two of its jobs, so the changes come in the middle of the run.
        flags = ["--listen", endpoint, "--simulators", 1, "--log", "info", "--json", PYTHON]
        (tmp_path / "workshop.py").write_text(
            (EXAMPLES / "workshop.py")
            .read_text()
            .replace("self.served += 1", f"self.served += 1; gate(self.served, {str(tmp_path)!r})")
            + "\nimport os, time\ndef gate(served, folder):\n"
            "    open(f'{folder}/at-{served}', 'w').close()\n"
            "    while served in (2, 40) and not os.path.exists(f'{folder}/pass-{served}'): time.sleep(0.02)\n"
        )
        run = stack.enter_context(background("run", model, *flags, "--mail", "plain"))
        join = ["simulator", "--coordinator", endpoint, PYTHON, "--name"]
        first = stack.enter_context(background(*join, "first"))
        wait_until((tmp_path / "at-2").exists)
        stack.enter_context(background(*join, "second"))
        wait_until(lambda: "second" in run.stderr.readline())
        (tmp_path / "pass-2").touch()
        wait_until((tmp_path / "at-40").exists)
        first.terminate()
        wait_until(lambda: "first" in run.stderr.readline())
        (tmp_path / "pass-40").touch()
        printed, log = run.communicate(timeout=120)
        assert run.returncode == 0, log
    figures = json.loads(printed)["figures"]
    assert figures["transducer"] == expected["transducer"] and figures["buffer"] == expected["buffer"]
    assert log.count("rolling the run back") == 1


def test_a_simulator_with_only_the_papers_operations_completes_a_run(queue, tmp_path):
    model, endpoint = queue(None, "interval = 0.1, work = 0.3", ", capacity = 1", 4), f"ipc://{tmp_path}/s"
    figures = traced(model)[0]
    del figures["processor"]
    with (
        background("simulator", "--coordinator", endpoint),
        subprocess.Popen([sys.executable, EXAMPLES / "simulator.py", endpoint, "processor"]) as guest,
    ):
        try:
            flags = ["--listen", endpoint, "--simulators", 2]
            assert json.loads(call("coordinator", model, "--json", *flags).stdout)["figures"] == figures
            assert guest.wait(60) == 0
        finally:
            guest.kill()
