# What the activities of a supply chain send each other.
#
# Products, sites and customers are numbered from 0 in the byte order of their names. Quantities are millionths
# of a unit, and times are microseconds since the start of the run.
@0xd3b1f6a27c95e841;

struct Rate {
  # An amount of money for one unit, in 10^-12 of the currency: high * 2^64 + low.
  low @0 :UInt64;
  high @1 :Int64;
}

struct Order {
  number @0 :UInt64;     # Unique among its buyer's orders. On the way to a component, the bits
                         # from 40 up are the buyer's place in its list of buyers. On the way to a component, the bits
                         # from 40 up are the buyer's place in its list of buyers.
  product @1 :UInt32;
  quantity @2 :Int64;    # What is asked of this source.
  placed @3 :UInt64;
  price @4 :Rate;        # What a customer pays. Zero between sites.
  total @5 :Int64;       # The whole order, if earlier sources filled some. Zero means `quantity`.
  attempt @6 :UInt16;
  # Zero for a firm order. Otherwise this is the buyer's nth source, which sends back as `declined`
  # what it does not have on hand.
}

struct Batch {
  # Goods that fill an order, or part of one.
  order @0 :Order;
  quantity @1 :Int64;
  source @2 :UInt32;     # The site that they left.
  forgone @3 :Int64;     # The part of the order that was lost, and will never come.
  expires @4 :UInt64 = 0xffffffffffffffff;
}

struct Forecast {
  # What a customer expects to order from `from` up to, not including, `to`.
  customer @0 :UInt32;
  product @1 :UInt32;
  from @2 :UInt64;
  to @3 :UInt64;
  quantity @4 :Int64;
  error @5 :Int64;       # The standard deviation of its error, if known.
}

struct Demand {
  # Tells the forecast planner of an order as it is placed.
  product @0 :UInt32;
  quantity @1 :Int64;
}

struct Plan {
  # What a planner tells one stock point.
  product @0 :UInt32;
  union {
    levels :group {
      reorderPoint @1 :Int64;
      orderUpTo @2 :Int64;
      lot @3 :Int64;
    }
    release :group {
      quantity @4 :Int64;
      source @5 :UInt32 = 0xffffffff;  # The site to order from. By default, make it.
    }
  }
}

struct Status {
  # A stock point's answer to an enquiry.
  product @0 :UInt32;
  stock @1 :Int64;       # On hand less owed.
  onOrder @2 :Int64;
}

struct Message {
  union {
    order @0 :Order;
    batch @1 :Batch;
    declined @2 :Order;
    returned @3 :Batch;  # Goods that a customer sends back. They are unfit for sale once they expire.
    forecast @4 :Forecast;
    demand @5 :Demand;
    plan @6 :Plan;
    enquiry @7 :Void;
    status @8 :Status;
  }
}
