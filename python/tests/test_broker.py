import os
import threading

import zmq

from supplyline.broker import Connection, schema


def test_pings_are_answered_while_a_call_is_in_hand(tmp_path, monkeypatch):
    orb, foreign = schema("orb"), schema("foreign").Foreign
    computing, may_finish, gone = threading.Event(), threading.Event(), threading.Event()
    monkeypatch.setattr(os, "_exit", lambda status: gone.set())

    def save(params, results):
        computing.set()
        may_finish.wait(60)
        results.state = b"done"

    def next_answer():
        assert router.poll(60_000)
        with orb.Envelope.from_bytes(router.recv_multipart()[1]) as envelope:
            return envelope.id, envelope.which()

    tether, held = os.pipe()
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.bind(f"ipc://{tmp_path}/s")
        connection = Connection(f"ipc://{tmp_path}/s", tether)
        connection.offer(foreign, setUp=None, save=save, restore=None, results=None)
        threading.Thread(target=lambda: connection.register("model") and connection.serve(), daemon=True).start()
        peer = router.recv_multipart()[0]
        call = orb.Envelope.new_message(id=1, call={"interface": foreign.schema.node.id, "method": 1})
        router.send_multipart([peer, call.to_bytes()])
        assert computing.wait(60)
        router.send_multipart([peer, orb.Envelope.new_message(id=2, ping=None).to_bytes()])
        assert next_answer() == (2, "pong")
        may_finish.set()
        assert next_answer() == (1, "results")
    os.close(held)
    assert gone.wait(60)
