"""As much of the object request broker as it takes to serve one object over one connection."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import capnp
import zmq

_BETWEEN_GLANCES = 0.2
# A saved state must also fit in the call that restores it.
_LARGEST_ANSWER = (64 << 20) - 1024
_TRAVERSAL_LIMIT = 2**63

Handler = Callable[[Any, Any], None]
"""Reads a call's parameters and fills in its results."""


def schema(name: str) -> Any:
    """Loads one of the schema files from which the Rust code is generated too."""
    return capnp.load(str(Path(__file__).with_name("schemas") / f"{name}.capnp"))


_orb, _devs = schema("orb"), schema("devs")


class Raised(Exception):
    """A servant could not carry out a call. The caller gets this text."""


class Connection:
    """A DEALER whose life hangs on a tether: a pipe that closes when the other end dies or has finished.

    Calls are served on the main thread. While one takes long, a second thread answers pings.
    """

    def __init__(self, endpoint: str, tether: int) -> None:
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        self._socket.setsockopt(zmq.LINGER, 0)
        self._socket.connect(endpoint)
        self._tether = tether
        self._methods: dict[tuple[int, int], tuple[Any, Any, Handler]] = {}
        self._calls: deque[bytes] = deque()
        # A ZeroMQ socket may be used by one thread at a time.
        self._turn = threading.Lock()

    def offer(self, interface: Any, **handlers: Handler) -> None:
        """Serves an interface with a handler for each of its methods."""
        for ordinal, name in enumerate(interface.schema.method_names):
            method = interface.schema.methods[name]
            self._methods[interface.schema.node.id, ordinal] = (method.param_type, method.result_type, handlers[name])

    def register(self, key: str) -> bool:
        """Tells the other end where to call. False if the tether closed first."""
        interface, envelope = _devs.ToSimulator.schema, _orb.Envelope.new_message()
        call = envelope.init("call")
        call.object, call.interface, call.method = "coordinator", interface.node.id, 0
        call.params.as_struct(interface.methods["register"].param_type).simulator.key = key
        self._socket.send(envelope.to_bytes())
        return self._await_call()

    def serve(self) -> None:
        """Answers calls until the tether closes."""
        threading.Thread(target=self._stand_in, daemon=True).start()
        while True:
            with self._turn:
                if not self._await_call():
                    return
            answer = self._answer(self._calls.popleft())
            with self._turn:
                self._socket.send(answer)

    def _await_call(self) -> bool:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._tether, zmq.POLLIN)
        while not self._calls:
            if self._tether in dict(poller.poll()):
                return False
            self._take(self._socket.recv())
        return True

    def _stand_in(self) -> None:
        while not select.select([self._tether], [], [], _BETWEEN_GLANCES)[0]:
            with self._turn:
                while self._socket.poll(0):
                    self._take(self._socket.recv())
        # The main thread ends the process in good order, unless the model keeps it.
        time.sleep(1)
        os._exit(1)

    def _take(self, frame: bytes) -> None:
        with _orb.Envelope.from_bytes(frame) as envelope:
            if envelope.which() == "ping":
                self._socket.send(_orb.Envelope.new_message(id=envelope.id, pong=None).to_bytes())
            elif envelope.which() == "call":
                self._calls.append(frame)

    def _answer(self, frame: bytes) -> bytes:
        with _orb.Envelope.from_bytes(frame, traversal_limit_in_words=_TRAVERSAL_LIMIT) as envelope:
            call, answer = envelope.call, _orb.Envelope.new_message(id=envelope.id)
            if found := self._methods.get((call.interface, call.method)):
                params, results, handler = found
                try:
                    handler(call.params.as_struct(params), answer.init("results").as_struct(results))
                except Raised as error:
                    failure = answer.init("failure")
                    failure.kind, failure.reason = "raised", str(error).encode(errors="replace").decode()
            else:
                answer.init("failure").kind = "noSuchMethod"
            frame = bytes(answer.to_bytes())
            if len(frame) <= _LARGEST_ANSWER:
                return frame
            refusal = {"kind": "raised", "reason": f"its state or output takes {len(frame)} bytes, above 64 MiB"}
            return bytes(_orb.Envelope.new_message(id=envelope.id, failure=refusal).to_bytes())
