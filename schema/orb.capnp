@0xd3c1a7f05b9e4a21;
# What brokers say to each other. Each ZeroMQ message is one frame holding one unpacked Envelope.

struct Envelope {
  id @0 :UInt64;
  # Chosen by the sender of a call or a ping, and repeated in the answer.

  sender @1 :UInt64;
  # The sending broker, as it appears in references to its objects.

  union {
    ping @2 :Void;
    pong @3 :Void;

    call :group {
      object @4 :Text;
      interface @5 :UInt64;  # The type id of the interface.
      method @6 :UInt16;     # The ordinal of the method.
      params @7 :AnyPointer;
    }

    results @8 :AnyPointer;
    failure @9 :Failure;
  }
}

struct Failure {
  kind @0 :Kind;
  reason @1 :Text;

  enum Kind {
    raised @0;        # The servant understood the call and could not carry it out.
    noSuchObject @1;
    noSuchMethod @2;
    badArguments @3;
    abandoned @4;     # The servant dropped the call without an answer.
  }
}

struct ObjectRef {
  key @0 :Text;

  broker @1 :UInt64;
  # The broker that hosts the object. If it is the envelope's sender, calls go back over the same
  # connection, so a peer that only refers to its own objects may leave both at zero.

  endpoint @2 :Text;
  # Where that broker listens; empty if it does not.
}
