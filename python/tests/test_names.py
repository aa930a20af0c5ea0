"""No name that a release had may go. Run as a script, this prints today's names for a new release's folder."""

import json
import re
import subprocess
import tempfile
from pathlib import Path
from urllib.request import urlopen

import supplyline

ROOT = Path(__file__).parents[2]


def commands(*words):
    text = subprocess.run([supplyline.find_binary(), *words, "-h"], capture_output=True, text=True, check=True).stdout
    yield from (" ".join(["flag", *words, flag]) for flag in re.findall(r"(?m)^ {2}(?:-\w, | {4})(--[\w-]+)", text))
    listed = re.search(r"(?s)\nCommands:\n(.*?)\n\n", text)
    for word in re.findall(r"(?m)^ {2}(?!help)([\w-]+)", listed[1] if listed else ""):
        yield from commands(*words, word)


def columns(kind, page):
    """The reference pages are made from the declarations."""
    for table, section in re.findall(r"(?ms)^## `?(\w+)(.*?)(?=^## |\Z)", (ROOT / "docs" / page).read_text()):
        yield from (f"{kind} {table}.{name}" for name in re.findall(r"(?m)^\| `(\w+)`", section))


def routes():
    with tempfile.TemporaryDirectory() as folder:
        serve = [supplyline.find_binary(), "serve", "--listen", "127.0.0.1:0", "--database", f"{folder}/service.db"]
        with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server:
            try:
                found = next(filter(None, (re.search(r"http://[\d.]+:\d+", line) for line in server.stderr)))
                api = json.load(urlopen(f"{found[0]}/openapi.json"))
            finally:
                server.kill()
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            yield f"route {method} {path}"
            yield from (f"route {method} {path} {parameter['name']}" for parameter in operation.get("parameters", []))
    for name, schema in api["components"]["schemas"].items():
        yield from (f"body {name}.{key}" for key in schema.get("properties", []))


def ordinals():
    for path in (ROOT / "schema").glob("*.capnp"):
        if path.stem == "blocks":
            continue
        scope = [path.stem]
        for statement, end in re.findall(r"([^{};]*)([{};])", re.sub(r"#.*", "", path.read_text())):
            if end == "{":
                scope.append(statement.split()[statement.split()[0] in ("struct", "interface", "enum")])
            elif end == "}":
                scope.pop()
            elif "@" in statement:
                # A method may gain parameters and results.
                yield f"wire {'.'.join(scope)} {' '.join(statement.split()).split(' (')[0]}"


def names():
    tables = [*columns("column", "tables.md"), *columns("figure", "results.md")]
    return {*commands(), *tables, *routes(), *ordinals(), *(f"python {name}" for name in supplyline.__all__)}


def test_every_name_of_every_release_is_still_there():
    released = {name for path in ROOT.glob("tests/stored/*/names") for name in path.read_text().splitlines()}
    assert released and released - names() == set()


if __name__ == "__main__":
    print(*sorted(names()), sep="\n")
