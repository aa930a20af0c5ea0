"""Runs the commands that the manual shows, and follows its links."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from supplyline.binary import find_binary

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"(?ms)^```(\w*).*?\n(.*?)^```$")

# Lines that build, install or measure. They take minutes, and most are steps of `.ci/run`.
TOOLING = re.compile(r"(cargo|pip|npm|cd web|schemathesis|taskset|/usr/bin/time|python3 benches|supplyline .* large)\b")

# Every host is this one.
SHELL = """
set -euo pipefail
scp() { test -f "$2"; }
ssh() { "${@:3}" & }
listening() { until (: </dev/tcp/127.0.0.1/$1) 2>/dev/null; do kill -0 $!; sleep 0.05; done; }
"""

# What a reader is taken to have, by the name under which a block speaks of it.
GIVEN = {
    "chain.xlsx": "supplyline convert examples/bicycles chain.xlsx --set replications=2 --force",
    "more-stock.xlsx": "supplyline convert chain.xlsx more-stock.xlsx --set 'inventory.order_up_to*=2'",
    "port-strike.xlsx": "supplyline convert chain.xlsx port-strike.xlsx --set 'lanes.transit_time*=3'",
    "sales.csv": "(echo date,customer,product,quantity; seq -f 2026-03-%02g,Ann,tea,3 28) > sales.csv",
    "forecast history": "(echo date,customer,product,quantity; seq -f 2026-03-%02g,Ann,tea,3 28) > past.csv\n"
    "supplyline import past.csv history --draft",
    "supplyline status": "supplyline coordinator examples/bicycles --listen tcp://127.0.0.1:7700 --simulators 1 "
    "--key cluster.key &",
    "--web web": f"ln -s '{ROOT}/web' web",
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def script_of(block):
    given = [line for name, making in GIVEN.items() if name in block for line in making.splitlines()]
    lines = []
    for line in given + [re.sub(r"\s+# .*", "", line) for line in block.splitlines() if not TOOLING.match(line)]:
        line = re.sub(r"tcp://(hub|\*):", "tcp://127.0.0.1:", line)
        line = re.sub(r"--replications \d\d+", "--replications 3", line)
        line = line.replace("--tune", "--tune --replications 2 --set warmup=0 --set horizon=10")
        line = re.sub(r"^supplyline model structure prune", r"{ yes a || :; } | \g<0>", line)
        if line.startswith("supplyline serve"):
            line = line.removesuffix("&") + " --listen 127.0.0.1:8080 &"
        if "postgres://" in line:
            line = re.sub(r"postgres://\S+", '"$SUPPLYLINE_TEST_POSTGRES" --force', line)
            line = f'if [ -n "${{SUPPLYLINE_TEST_POSTGRES-}}" ]; then {line}; fi'
        lines.append(line)
        if line.endswith("&"):
            lines += [f"listening {port}" for port in re.findall(r"--(?:listen|coordinate) \S+:(\d+)", line)]
    script = "\n".join(lines)
    for port in set(re.findall(r"127\.0\.0\.1:(\d+)", script)):
        script = re.sub(rf"\b{port}\b", free_port(), script)
    return script


def scripts_of(page):
    blocks = [script_of(text) for language, text in FENCED.findall(page.read_text()) if language == "sh"]
    return [script for script in blocks if script]


@pytest.mark.parametrize("page", [*filter(scripts_of, PAGES)], ids=lambda page: str(page.relative_to(ROOT)))
def test_the_commands_of_a_page_succeed_in_order(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    programs = tmp_path / "bin"
    programs.mkdir()
    (programs / "supplyline").symlink_to(find_binary())
    path = os.pathsep.join([str(programs), os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "XDG_DATA_HOME": str(tmp_path)}
    for script in scripts_of(page):
        with open(tmp_path / "log", "w+") as log:
            shell = subprocess.Popen(
                ["bash", "-xc", SHELL + script],
                cwd=tmp_path,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )
            try:
                status = shell.wait(300)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)
            log.seek(0)
            assert status == 0, log.read()[-3000:]


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCED.sub("", page.read_text()))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCED.sub("", page.read_text())):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append((page.name, file, anchor))
    assert broken == []


def test_every_flag_that_the_manual_names_exists():
    completions = subprocess.run([find_binary(), "completions", "bash"], capture_output=True, text=True, check=True)
    known = set(re.findall(r"--[a-z][\w-]*", completions.stdout + (ROOT / "benches/src/main.rs").read_text()))
    spans = [span for page in PAGES for span in re.findall(r"`([^`]+)`", FENCED.sub("", page.read_text()))]
    ours = [span for span in spans if not re.match(r"\S*(cargo|curl|maturin|pip|npm)|UPDATE_DOCS|-- ", span)]
    assert {flag for span in ours for flag in re.findall(r"--[a-z][\w-]*", span)} - known == set()
