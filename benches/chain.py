"""The ten-store chain of `src/scenarios.rs` in SimPy, kept lean: callbacks, and no costs.

Usage: chain.py DAYS
"""

import json
import random
import sys
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field

import simpy


@dataclass(slots=True)
class StockPoint:
    """A min-max stock point. With no source, it is supplied without limit."""

    clock: simpy.Environment
    source: "StockPoint | None"
    transit: float
    minimum: int
    maximum: int
    on_hand: int = 0
    position: int = 0
    orders: int = 0
    backlog: "deque[tuple[int, StockPoint | None]]" = field(default_factory=deque)

    def __post_init__(self) -> None:
        self.on_hand = self.position = self.maximum

    def take(self, units: int, buyer: "StockPoint | None") -> None:
        self.orders += 1
        self.backlog.append((units, buyer))
        self.drain(0)
        self.position -= units
        if self.position <= self.minimum:
            wanted, self.position = self.maximum - self.position, self.maximum
            if self.source is None:
                self.await_shipment(wanted)
            else:
                self.source.take(wanted, self)

    def drain(self, arrived: int) -> None:
        self.on_hand += arrived
        while self.backlog and self.backlog[0][0] <= self.on_hand:
            units, buyer = self.backlog.popleft()
            self.on_hand -= units
            if buyer is not None:
                buyer.await_shipment(units)

    def await_shipment(self, units: int) -> None:
        self.clock.timeout(self.transit).callbacks.append(lambda _: self.drain(units))


def sell(store: StockPoint) -> Generator[simpy.Event, None, None]:
    while True:
        yield store.clock.timeout(random.expovariate(5))
        store.take(1, None)


def main(days: int) -> None:
    clock = simpy.Environment()
    warehouse = StockPoint(clock, None, 4, 300, 800)
    stores = [StockPoint(clock, warehouse, 2, 15, 40) for _ in range(10)]
    for store in stores:
        clock.process(sell(store))
    clock.run(until=days)
    print(json.dumps({"summary": {"orders": sum(store.orders for store in stores)}}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
