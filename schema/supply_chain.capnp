# What the activities of a supply chain send each other.
#
# Products and sites are numbered from 0 in the byte order of their names. Quantities are millionths
# of a unit, and times are microseconds since the start of the run.
@0xd3b1f6a27c95e841;

struct Rate {
  # An amount of money for one unit, in 10^-12 of the currency: high * 2^64 + low.
  low @0 :UInt64;
  high @1 :Int64;
}

struct Order {
  number @0 :UInt64;     # Unique among its buyer's orders.
  product @1 :UInt32;
  quantity @2 :Int64;
  placed @3 :UInt64;
  price @4 :Rate;        # What a customer pays. Zero between sites.
}

struct Batch {
  # Goods that fill an order, or part of one.
  order @0 :Order;
  quantity @1 :Int64;
  source @2 :UInt32;     # The site that they left.
}

struct Message {
  union {
    order @0 :Order;
    batch @1 :Batch;
  }
}
