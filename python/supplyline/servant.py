"""Serves an `Atomic` as the interfaces `Basic` and `Foreign`."""

import importlib.abc
import importlib.machinery
import importlib.util
import json
import linecache
import pickle
import random
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from . import values
from .activity import Activity, Component, Desk
from .atomic import Atomic, Bag, Berth
from .broker import Connection, Handler, Raised, schema

# The model's own file might otherwise hide a module of the same name, such as `queue`.
_MAIN = "__model__"


class _Sources(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports the files that came over the wire."""

    def __init__(self, files: list[tuple[str, str]]) -> None:
        self._files = {_MAIN: files[0]} | {Path(name).stem: (name, text) for name, text in files[1:]}
        for name, text in files:
            # With no time of change, the entry is never checked against the disk.
            linecache.cache[name] = (len(text), None, [line + "\n" for line in text.split("\n")], name)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in self._files else None

    def exec_module(self, module: ModuleType) -> None:
        name, text = self._files[module.__name__]
        exec(compile(text, name, "exec", dont_inherit=True), vars(module))  # noqa: S102


class Servant:
    """Keeps a model's clock, and turns its messages and exceptions into those of the wire."""

    _model: Atomic

    def __init__(self, connection: Connection) -> None:
        connection.offer(
            schema("devs").Basic,
            initialize=_guarded(self._initialize),
            timeAdvance=_guarded(self._time_advance),
            internalTransition=_guarded(self._internal),
            externalTransition=_guarded(self._external),
            confluentTransition=_guarded(self._confluent),
            outputFunction=_guarded(self._output),
        )
        connection.offer(
            schema("foreign").Foreign,
            setUp=_guarded(self._set_up),
            save=_guarded(self._save),
            restore=_guarded(self._restore),
            results=_guarded(self._results),
        )

    def _set_up(self, params: Any, _: Any) -> None:
        setting = params.setting
        source, struct = setting.message.split(".")
        self._name, self._seed, self._in_chain = setting.name, setting.seed, source == "supply_chain"
        self._parameters = json.loads(setting.parameters)
        self._berth = Berth(list(setting.inputs), list(setting.outputs), setting.end)
        self._outlets = {port: number for number, port in enumerate(self._berth.outputs)}
        self._message = getattr(schema(source), struct)
        files = [(file.name, file.text) for file in setting.files]
        sys.meta_path.insert(0, _Sources(files))
        sys.argv = [files[0][0]]
        random.seed(self._seed)
        found = vars(importlib.import_module(_MAIN))
        models = {
            name: it
            for name, it in found.items()
            if isinstance(it, type)
            and issubclass(it, Atomic)
            and issubclass(it, Activity) == self._in_chain
            and not it.__module__.startswith("supplyline.")
        }
        if setting.className not in models:
            base = "Activity" if self._in_chain else "Atomic or Converter"
            others = f"; it has {', '.join(models)}" if models else ""
            raise Raised(f"{files[0][0]} has no subclass of {base} named `{setting.className}`{others}")
        self._class: Any = models[setting.className]

    def _initialize(self, _: Any, results: Any) -> None:
        model = self._model = self._class.__new__(self._class)
        model.name, model.seed, model._berth = self._name, self._seed, self._berth
        if isinstance(model, Activity):
            component = Component(**self._parameters)
            model._desk = Desk(component)
            self._class.__init__(model, component)
        else:
            self._class.__init__(model, **self._parameters)
        model._begin()
        results.ok = True

    def _time_advance(self, _: Any, results: Any) -> None:
        results.span, results.phase = self._model._advance(), self._model.phase()

    def _internal(self, _: Any, results: Any) -> None:
        self._model._clock += self._model._advance()
        self._model.internal()
        results.ok = True

    def _external(self, params: Any, results: Any) -> None:
        self._model._clock += params.elapsed
        self._model.external(params.elapsed / self._model._ticks_in_unit, self._bag(params.message))
        results.ok = True

    def _confluent(self, params: Any, results: Any) -> None:
        self._model._clock += self._model._advance()
        self._model.confluent(self._bag(params.message))
        results.ok = True

    def _output(self, _: Any, results: Any) -> None:
        model, last = self._model, self._model._clock
        model._clock += model._advance()
        try:
            sent = list(model.output() or ())
        finally:
            model._clock = last
        for item, content in zip(sent, results.init("message", len(sent)), strict=True):
            if not isinstance(item, tuple) or len(item) != 2:
                raise Raised(f"`output` must give pairs of a port and a value, not {item!r}")
            port, value = item
            if port not in self._outlets:
                raise Raised(f"it sent on {port!r}, but its outputs are {self._berth.outputs}")
            content.port = self._outlets[port]
            content.value.as_struct(self._message).from_dict(value if self._in_chain else values.pack(value))

    def _save(self, _: Any, results: Any) -> None:
        try:
            state = self._model.save()
        except (TypeError, AttributeError, pickle.PicklingError) as error:
            raise Raised(str(error)) from error
        results.state = pickle.dumps((state, self._model._clock, random.getstate()))

    def _restore(self, params: Any, _: Any) -> None:
        state, clock, numbers = pickle.loads(params.state)
        self._model.restore(state)
        self._model._clock = clock
        random.setstate(numbers)

    def _results(self, params: Any, results: Any) -> None:
        model, last = self._model, self._model._clock
        model._clock += params.elapsed
        try:
            results.figures = [{"name": str(name), "value": float(value)} for name, value in model._finish().items()]
        finally:
            model._clock = last

    def _bag(self, message: Any) -> Bag:
        bag = [(self._berth.inputs[it.port], it.value.as_struct(self._message).to_dict()) for it in message]
        return bag if self._in_chain else [(port, values.unpack(fields)) for port, fields in bag]


def _guarded(handler: Handler) -> Handler:
    def guarded(params: Any, results: Any) -> None:
        try:
            handler(params, results)
        except Raised:
            raise
        except BaseException as error:
            raise Raised(_traceback(error)) from error

    return guarded


def _traceback(error: BaseException) -> str:
    # SimPy raises a copy of a process's exception, whose own traceback holds only SimPy's frames.
    while type(error.__cause__) is type(error) and error.__cause__ and error.__cause__.args == error.args:
        error = error.__cause__
    report = traceback.TracebackException.from_exception(error)
    machinery = (str(Path(__file__).parent), "<frozen importlib", str(Path(importlib.__file__).parent))
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(machinery)]
    return "".join(report.format()).rstrip()
