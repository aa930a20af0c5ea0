@0xe57a3c0d81b6f492;
# The faster protocol, for simulators that are sent whole blocks of models. One round trip carries a
# grant in and a report out, and may cover any number of cycles.
#
# Fields marked "postcard" hold a Rust type in that encoding, so both ends must be the same version.

using Orb = import "orb.capnp";
using Devs = import "devs.capnp";

struct Piece {
  # Part of something too large to hold up the connection for.

  bytes @0 :Data;
}

struct Portion {
  # Part of an answer. While there is more, `download` returns the next part.

  bytes @0 :Data;
  more @1 :Bool;
}

struct Letter {
  # A content on its way to one receiver. Atomic models are numbered in order of their full names.

  sender @0 :UInt32;
  receiver @1 :UInt32;
  port @2 :UInt32;
  value @3 :AnyPointer;

  arrival :group {
    # A Moment, held in place to spare each letter a pointer.
    tick @4 :UInt64;
    phase @5 :UInt32;
    step @6 :UInt32;
  }
}

struct Mail {
  letters @0 :List(Letter);  # From one block to one other, in the order of sending.
}

struct Ticket {
  # Stands for mail that goes straight to its receiver.

  source @0 :UInt32;  # The sending block.
  serial @1 :UInt64;
  epoch @2 :UInt64;   # That of the last `reset`. Mail of any other is dropped.
}

struct Body {
  union {
    mail @0 :Data;  # A whole message whose root is Mail, so that it can be forwarded unread.
    ticket @1 :Ticket;
  }
}

struct Parcel {
  to @0 :UInt32;
  earliest @1 :Devs.Moment;  # The first arrival among its letters.
  letters @2 :UInt32;
  body @3 :Body;
}

struct Grant {
  until @0 :Devs.Moment;  # The block may run every moment before this one.
  mail @1 :List(Body);    # In the order in which it must be taken in.
  taken @2 :Devs.Moment;  # The last offer that was delivered, if any; its mail is not sent again.
  wantsOffer @3 :Bool;
}

struct Report {
  next @0 :Devs.Moment;   # The first moment that the block has not run and has work at.
  mail @1 :List(Parcel);
  offer @2 :List(Parcel); # What it will send at `next` unless earlier mail comes. Never tickets.
  offers @3 :Bool;        # Whether there is an offer, since an empty one still says something.
  promises @4 :List(Promise);
  backlog @5 :UInt64;     # How many letters wait in the block for their moment.

  more @6 :Bool;          # Not all parcels fitted, and `collect` returns the next ones.
  traffic @7 :List(Traffic);

  struct Traffic {
    # A message that left a tapped port.

    port @0 :Text;
    json @1 :Text;
  }

  struct Promise {
    to @0 :UInt32;
    arrival @1 :Devs.Moment;  # The earliest that the block's promises of silence allow.
  }
}

interface BlockHost {
  # Served beside ToCoordinator, whose `start` builds the block for each replication.

  listen @0 () -> (simulator :Orb.ObjectRef);
  # Opens an endpoint for direct delivery, and returns a reference that carries it.

  upload @1 (piece :Piece) -> ();
  # Appends to what the next `load` or `restore` reads.

  load @2 (block :UInt32, peers :List(Orb.ObjectRef)) -> ();
  # Takes on one block of the upload, which is postcard of a Flat and a Split. Mail for block i goes
  # straight to peers[i], if there is one.

  configure @3 (run :Data) -> ();
  # Sets the end and the seed for the next `start`: postcard of a Run.

  advance @4 (grant :Grant) -> (report :Report);

  finish @5 () -> (outcome :Portion);
  # Ends the replication: postcard of an Outcome.

  failure @6 () -> (failure :Data);
  # If a call failed through a model's fault, postcard of that Failure. Otherwise empty.

  dismiss @7 (failure :Text, resumable :Bool) -> ();
  # The simulator may go. `failure` is empty if all went well. A resumable run may come back.

  deliver @8 (ticket :Ticket, mail :Data) -> ();
  # Called by other simulators.

  reset @9 (epoch :UInt64) -> ();
  # Drops the block and all its mail, even if a grant waits for some. It comes before every `load`.

  save @10 () -> (snapshot :Portion);
  # The state of the block and of the mail that waits in it: postcard of a Snapshot.

  restore @11 () -> ();
  # In place of `start`, builds the block in the state of the uploaded Snapshot.

  download @12 () -> (portion :Portion);

  collect @13 () -> (report :Report);

  hear @14 (before :UInt64) -> (letters :Portion);
  # Hands over what has passed the watched ports before a tick: postcard of a list of Letters.

  tap @15 (prefixes :List(Text)) -> ();
  # Has reports carry what leaves each port whose name, ATOMIC.PORT, has one of these beginnings.
}

interface Postmaster {
  # Served by the coordinator beside ToSimulator.

  undelivered @0 (to :UInt32, reason :Text, epoch :UInt64) -> ();
  # The caller could not deliver mail to a block, which would otherwise wait for it for ever.
}
