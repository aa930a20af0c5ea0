"""A site's or a planner's part in a supply chain, in the terms of the Rust trait of the same name."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .atomic import Atomic, Bag
from .values import NEVER, ticks

_DAY = 86_400_000_000
_UNIT = 1_000_000
_BUYER_SHIFT = 40
_ARRIVALS, _PLANNING = 0, 2**31 - 1


@dataclass(frozen=True)
class Component:
    """A row of the table `components`, with the names that its activity may meet."""

    name: str
    parameters: str
    sites: list[str]
    """The site whose shipping it decides, or every site for a planner."""
    customers: list[str]
    buyers: list[str]
    products: list[str]


@dataclass(frozen=True)
class Order:
    """An order that has reached the activity's site, and waits for it to fill it."""

    buyer: str
    product: str
    quantity: float
    _original: dict[str, Any] = field(repr=False, hash=False)


@dataclass(frozen=True)
class Arrival:
    """Goods have come into its site's stock."""

    product: str
    quantity: float


@dataclass(frozen=True)
class Demand:
    """A planner hears of each order that a customer places."""

    customer: str
    product: str
    quantity: float


@dataclass(frozen=True)
class Status:
    """A stock point's answer to an enquiry. `stock` is on hand less owed."""

    site: str
    product: str
    stock: float
    on_order: float


News: TypeAlias = Order | Arrival | Demand | Status


class Desk:
    """What an activity can do. An unknown name or a negative quantity raises ValueError."""

    def __init__(self, component: Component) -> None:
        self._component = component
        self._now = self._alarm = 0
        self._tray: list[tuple[str, Any]] = []

    @property
    def day(self) -> float:
        """Days since the start."""
        return self._now / _DAY

    def wake_after(self, days: float) -> None:
        """Asks to be woken after so many days, in place of any earlier request."""
        self._alarm = min(NEVER, self._now + ticks(days, _DAY))

    def ship(self, order: Order, quantity: float) -> None:
        """Ships some or all of an order from its site's stock, which must hold that much."""
        self._send(self._component.sites[0], batch={"order": order._original, "quantity": _amount(quantity)})

    def decline(self, order: Order) -> None:
        """Gives up what is still owed on a customer's order, which counts as lost."""
        self._send(self._component.sites[0], declined=order._original)

    def order(self, site: str, product: str, quantity: float) -> None:
        """Has a site order or make so much of a product, on top of what its policy orders."""
        self._plan(site, product, release={"quantity": _amount(quantity)})

    def set_levels(
        self, site: str, product: str, reorder_point: float = 0, order_up_to: float = 0, order_quantity: float = 0
    ) -> None:
        """Gives a stock point's policy new levels."""
        point = _amount(reorder_point) if reorder_point >= 0 else -_amount(-reorder_point)
        levels = {"reorderPoint": point, "orderUpTo": _amount(order_up_to), "lot": _amount(order_quantity)}
        self._plan(site, product, levels=levels)

    def enquire(self, site: str) -> None:
        """Asks a site for the status of each of its stock points. It answers at once."""
        self._send(site, enquiry=None)

    def _plan(self, site: str, product: str, **plan: object) -> None:
        self._send(site, plan={"product": _place(self._component.products, product), **plan})

    def _send(self, site: str, **message: object) -> None:
        _place(self._component.sites, site)
        self._tray.append((f"to site:{site}", message))


class Activity(Atomic):
    """A model that the table `components` names. Override `hear`, `wake` or both. Times are in days."""

    _ticks_in_unit = _DAY
    _desk: Desk

    def __init__(self, component: Component) -> None:
        """Override this to set up the state."""

    def hear(self, news: News, desk: Desk) -> None:
        """Hears one piece of news, and may act on it."""

    def wake(self, desk: Desk) -> None:
        """Acts on day 0 and at each time that it asked for: after customers order, and before stock points review."""

    def phase(self) -> int:
        return _ARRIVALS if self._desk._tray else _PLANNING

    def output(self) -> Iterable[tuple[str, Any]]:
        return self._desk._tray

    def internal(self) -> None:
        desk = self._desk
        if desk._tray:
            desk._tray.clear()
        else:
            desk._now, desk._alarm = self._clock, NEVER
            self.wake(desk)

    def external(self, elapsed: float, bag: Bag) -> None:
        self._desk._now = self._clock
        for port, message in bag:
            self.hear(_news(self._desk._component, port.partition(":")[2], message), self._desk)

    def _advance(self) -> int:
        desk = self._desk
        if desk._tray:
            return 0
        return NEVER if desk._alarm == NEVER else desk._alarm - desk._now


def _news(component: Component, sender: str, message: dict[str, Any]) -> News:
    products = component.products
    match message:
        case {"order": order}:
            buyer = component.buyers[order["number"] >> _BUYER_SHIFT]
            return Order(buyer, products[order["product"]], order["quantity"] / _UNIT, order)
        case {"batch": batch}:
            return Arrival(products[batch["order"]["product"]], batch["quantity"] / _UNIT)
        case {"demand": demand}:
            return Demand(sender, products[demand["product"]], demand["quantity"] / _UNIT)
        case {"status": status}:
            return Status(sender, products[status["product"]], status["stock"] / _UNIT, status["onOrder"] / _UNIT)
    raise ValueError("it got mail that it has no use for")


def _place(names: list[str], name: str) -> int:
    at = bisect.bisect_left(names, name)
    if names[at : at + 1] != [name]:
        raise ValueError(f"it has nothing to do with {name!r}")
    return at


def _amount(quantity: float) -> int:
    if not 0 <= quantity < 2**63 / _UNIT:
        raise ValueError(f"{quantity} is not a quantity")
    return math.floor(float(quantity) * _UNIT + 0.5)
