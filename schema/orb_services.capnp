@0xc9a4e1b73d58f026;
# The broker's services: naming, self-description and events.

using Orb = import "orb.capnp";

interface Naming {
  # Finds objects by name. Every broker serves it under the key "broker".

  list @0 (prefix :Text, after :Text, limit :UInt32) -> (names :List(Text), more :Bool);
  # One page of the names that begin with `prefix` and sort after `after`, in byte order. A `limit`
  # of 0 leaves the size of the page to the broker. If there are `more`, ask again after the last.

  resolve @1 (name :Text) -> (object :Orb.ObjectRef);
  # A reference to the object, or the failure noSuchObject.
}

struct Selector {
  # One method, as a call names it.

  interface @0 :UInt64;
  method @1 :UInt16;
  name @2 :Text;  # "Interface.method"
}

interface Reflection {
  # Answered by the broker on behalf of each of its objects.

  describe @0 () -> (methods :List(Selector));
  # The other methods that the object serves.
}

struct Event {
  topic @0 :Text;
  json @1 :Text;
}

interface EventChannel {
  # Sends events to those who ask for them.

  subscribe @0 (topic :Text, consumer :Orb.ObjectRef) -> (subscription :UInt64);
  # Pushes to an EventConsumer each later event whose topic begins with `topic`, until a push fails
  # or the caller's connection closes.

  unsubscribe @1 (subscription :UInt64) -> (ok :Bool);
  # False if this connection holds no such subscription.
}

interface EventConsumer {
  # Called back by an EventChannel.

  push @0 (missed :UInt64, events :List(Event)) -> ();
  # The next events in order, after `missed` that were dropped because the consumer fell behind.
  # The next push waits for the answer to this one.
}
