@0xb84e62d9c7135f0a;
# The Parallel DEVS simulation protocol, after the IDL of Zeigler, Kim and Buckley's "Distributed
# Supply Chain Simulation in a DEVS/CORBA Execution Environment". A simulator that serves
# ToCoordinator can join a run.
#
# It departs from that IDL in three places. Times are moments and spans of whole ticks, so that ties
# are exact. setGlobalAndSendOutput returns the output. And register can name a component that the
# simulator brings with it.
#
# An operation that cannot be carried out fails with its reason. Answering `ok = false` is taken as
# a failure with none.

using Orb = import "orb.capnp";

const never :UInt64 = 0xffffffffffffffff;
# The tick, or the span of ticks, that no run reaches.

struct Moment {
  # One cycle of the simulation. Moments are ordered by tick, then phase, then step.
  #
  # A model that changes state at (t, p, s), and then has a time advance of a in phase q, wakes at
  # (t, p, s + 1) if a is 0 and q <= p, and otherwise at (t + a, q, 0).

  tick @0 :UInt64;
  phase @1 :UInt32;
  step @2 :UInt32;
}

struct Content {
  # One item of a message, which is a List(Content) in the order of sending or of the bag.

  port @0 :UInt32;
  # An output of the sender or an input of the receiver, counted from 0 in the order declared.

  value @1 :AnyPointer;

  delay @2 :UInt64;
  # On output, how many ticks ahead the content is dated. With 0 it arrives in this very step.

  sender @3 :UInt32;
  receiver @4 :UInt32;
  # Atomic models, numbered in order of their full names. Only a simulator that hosts several needs
  # them: it sets `sender` on output, and reads both on input.
}

interface Basic {
  # An atomic model.

  initialize @0 () -> (ok :Bool);
  timeAdvance @1 () -> (span :UInt64, phase :UInt32);
  internalTransition @2 () -> (ok :Bool);
  externalTransition @3 (elapsed :UInt64, message :List(Content)) -> (ok :Bool);
  confluentTransition @4 (message :List(Content)) -> (ok :Bool);
  outputFunction @5 () -> (message :List(Content));
}

interface ToCoordinator {
  # What a simulator offers its coordinator.

  start @0 () -> (ok :Bool);
  # Returns to the initial state, at moment (0, 0, 0). Each replication begins with it.

  tN @1 () -> (next :Moment);
  # When the next internal event is due.

  setGlobalAndSendOutput @2 (now :Moment) -> (message :List(Content));
  # Moves the clock to `now`, which is later than at any call before and no later than tN. Returns
  # the output if `now` is tN, and otherwise nothing.

  applyDeltaFunc @3 (message :List(Content)) -> (ok :Bool);
  # Ends the cycle with the transition that is due: internal, external, confluent or none.
}

interface ToSimulator {
  # What a coordinator offers its simulators, under the key "coordinator".

  register @0 (simulator :Orb.ObjectRef, component :Text, protocol :UInt32, models :Text)
      -> (ok :Bool);
  # Joins the run, under the name that is the reference's key. `component` is the full name of the
  # atomic model that the simulator brings, or empty if it is to be sent its models. In that case
  # `protocol` and `models`, the versions of the protocol and of its model base, must be the
  # coordinator's. One that brings its component may leave both out.

  startSimulation @1 () -> (ok :Bool);
  # Starts the run with the simulators that have registered so far. False if there are none, or if
  # the run has already started.

  stopSimulation @2 () -> (ok :Bool);
  # Ends the run without results. False if it has already been stopped.
}
