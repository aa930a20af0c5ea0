@0xc4f19a6e37d2b805;
# How simulators come and go, and how an operator watches and steers a run.

const protocol :UInt32 = 1;
# The version of the protocol between coordinators and simulators.

interface Membership {
  # Served by the coordinator beside ToSimulator.

  terms @0 () -> (models :Text, resumable :Bool);
  # The model base that a simulator needs, and whether the run keeps checkpoints.

  resign @1 () -> (wait :Bool);
  # The caller wants to leave. With `wait`, it should serve until it is dismissed, so that no work is lost.
}

struct Status {
  state @0 :State;
  replication @1 :UInt64;  # Counted from 1; 0 before the first.
  time @2 :Float64;        # What the slowest simulator has reached, in `unit`.
  end @3 :Float64;
  unit @4 :Text;
  places @5 :UInt32;       # How many simulators the run starts with.
  rollbacks @6 :UInt32;
  simulators @7 :List(Simulator);

  enum State {
    gathering @0;  # It waits for simulators.
    loading @1;    # It sends them their models.
    running @2;
    paused @3;
    idle @4;       # It is between runs.
  }

  struct Simulator {
    name @0 :Text;
    atomics @1 :UInt32;   # How many atomic models it hosts.
    awaited @2 :Bool;     # Whether the coordinator waits for its answer,
    waited @3 :Float64;   # and for how many seconds it has.
    leaving @4 :Bool;
  }
}

interface Control {
  # Served by the coordinator beside ToSimulator, whose operations start and stop a run.

  status @0 () -> (status :Status);

  pause @1 () -> (ok :Bool);
  # Hands out no more work. False if the run is paused already.

  resume @2 () -> (ok :Bool);
  # False if the run is not paused.
}

interface Factory {
  # Served by each simulator. A model made here is a Basic object under the key "model/NAME", and
  # is coupled to nothing.

  kinds @0 () -> (kinds :List(Text));
  # The kinds that `create` knows.

  create @1 (name :Text, kind :Text, parameters :Text) -> (key :Text);
  # `parameters` is a JSON object.

  copy @2 (name :Text, original :Text) -> (key :Text);
  # Copies the model under the key `original` on this simulator, with its present state.

  destroy @3 (name :Text) -> ();

  list @4 () -> (names :List(Text));
}
