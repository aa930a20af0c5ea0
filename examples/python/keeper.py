"""A storekeeper who ships only whole orders, oldest first, and orders again whatever is asked for."""

from supplyline import Activity, Arrival, Order


class Keeper(Activity):
    def __init__(self, component):
        self.site, self.on_hand, self.waiting = component.sites[0], float(component.parameters), []

    def hear(self, news, desk):
        match news:
            case Order():
                desk.order(self.site, news.product, news.quantity)
                self.waiting.append(news)
            case Arrival():
                self.on_hand += news.quantity
        while self.waiting and self.waiting[0].quantity <= self.on_hand:
            order = self.waiting.pop(0)
            self.on_hand -= order.quantity
            desk.ship(order, order.quantity)
