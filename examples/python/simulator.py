"""A simulator with only the four operations of ToCoordinator, as docs/protocol.md describes them.

It brings a processor, and uses nothing of Supplyline's but the schema files:

    supplyline coordinator examples/models/ef-pel.toml --listen tcp://127.0.0.1:7700 --simulators 2 --replications 1 &
    supplyline simulator --coordinator tcp://127.0.0.1:7700 &
    python examples/python/simulator.py tcp://127.0.0.1:7700 element/processor
"""

import sys
from pathlib import Path

import capnp
import zmq

SCHEMAS = Path(__file__).resolve().parents[2] / "schema"
orb, devs, value = (capnp.load(str(SCHEMAS / f"{name}.capnp")) for name in ("orb", "devs", "value"))

BLOCK_HOST, DISMISS = 0xC63C78686CA8D012, 7
NEVER = (devs.never, 0, 0)
OUT, READY = 0, 1


class Processor:
    """The library's processor, behind a buffer: it is never sent a job while it is busy."""

    def start(self, params, results):
        self.now, self.next, self.job = (0, 0, 0), NEVER, None
        results.ok = True

    def tN(self, params, results):
        results.next.tick, results.next.phase, results.next.step = self.next

    def setGlobalAndSendOutput(self, params, results):
        self.now = (params.now.tick, params.now.phase, params.now.step)
        if self.now == self.next:
            done, ready = results.init("message", 2)
            done.port, ready.port = OUT, READY
            done.value.as_struct(value.Value).init("job").from_dict(self.job)
            ready.value.as_struct(value.Value).signal = None

    def applyDeltaFunc(self, params, results):
        if self.now == self.next:
            self.next, self.job = NEVER, None
        for content in params.message:
            self.job = content.value.as_struct(value.Value).job.to_dict()
            tick, phase, step = self.now
            self.next = (tick + self.job["work"], 0, 0) if self.job["work"] else (tick, phase, step + 1)
        results.ok = True


def register(socket, component):
    interface, envelope = devs.ToSimulator.schema, orb.Envelope.new_message(id=1)
    call = envelope.init("call")
    call.object, call.interface, call.method = "coordinator", interface.node.id, 0
    params = call.params.as_struct(interface.methods["register"].param_type)
    params.simulator.key, params.component = "python", component
    socket.send(envelope.to_bytes())


def serve(socket, model):
    """Returns when the coordinator says that the run is over."""
    interface = devs.ToCoordinator.schema
    # The first wait is for the coordinator to listen. From then on it pings, so silence means that it is gone.
    socket.poll()
    while socket.poll(30_000):
        with orb.Envelope.from_bytes(socket.recv()) as envelope:
            answer, kind = orb.Envelope.new_message(id=envelope.id), envelope.which()
            if kind == "failure":
                sys.exit(f"the coordinator refused this simulator: {envelope.failure.reason}")
            elif kind == "ping":
                answer.pong = None
            elif kind != "call":
                continue
            elif envelope.call.interface == interface.node.id:
                name = interface.method_names[envelope.call.method]
                method = interface.methods[name]
                params = envelope.call.params.as_struct(method.param_type)
                getattr(model, name)(params, answer.init("results").as_struct(method.result_type))
            else:
                answer.init("failure").kind = "noSuchMethod"
            socket.send(answer.to_bytes())
            if kind == "call" and (envelope.call.interface, envelope.call.method) == (BLOCK_HOST, DISMISS):
                return
    sys.exit("the coordinator is gone")


if __name__ == "__main__":
    endpoint, component = sys.argv[1:]
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 1000
        socket.connect(endpoint)
        register(socket, component)
        serve(socket, Processor())
