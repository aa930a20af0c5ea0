# What general models send each other. A unit of a model's time is 1,000,000 ticks.
@0xe5a94c17b2d8f063;

struct Job {
  id @0 :UInt64;      # Counted from 1 by the generator that made it.
  born @1 :UInt64;    # The tick at which it was made.
  work @2 :UInt64;    # The ticks that it takes a processor of speed 1.
}

struct Value {
  union {
    signal @0 :Void;  # Only its arrival matters.
    number @1 :Float64;
    text @2 :Text;
    job @3 :Job;
    list @4 :List(Value);
  }
}
