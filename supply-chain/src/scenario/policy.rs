//! When a stock point orders, and how much.

use serde::{Deserialize, Serialize};

use crate::tables::{Inventory, PolicyKind};
use crate::units::Quantity;

/// A policy with its levels, safety stock included.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Policy {
    pub kind: PolicyKind,
    pub reorder_point: Quantity,
    pub order_up_to: Quantity,
    pub lot: Quantity,
    min_order: Quantity,
    multiple: Option<Quantity>,
}

impl Policy {
    pub fn of(row: &Inventory) -> Self {
        Self {
            kind: row.policy,
            reorder_point: row.reorder_point.unwrap_or_default().0 + row.safety_stock,
            order_up_to: row
                .order_up_to
                .filter(|_| row.policy != PolicyKind::OnDemand)
                .unwrap_or_default()
                + row.safety_stock,
            lot: row.order_quantity.unwrap_or_default(),
            min_order: row.min_order,
            multiple: row.order_multiple.filter(|&multiple| multiple > Quantity::ZERO),
        }
    }

    /// The same policy in units, if its levels are in days and demand runs at this rate.
    pub fn at_rate(self, daily: f64) -> Self {
        self.with_levels(
            [self.reorder_point, self.order_up_to, self.lot].map(|level| level.scaled(daily)),
        )
    }

    pub fn with_levels(self, [reorder_point, order_up_to, lot]: [Quantity; 3]) -> Self {
        Self { reorder_point, order_up_to, lot, ..self }
    }

    /// The same policy and size of order, with its levels moved so that it orders at this position.
    pub fn covering(self, needed: Quantity) -> Self {
        let above = if self.kind == PolicyKind::MinMax {
            self.order_up_to - self.reorder_point
        } else {
            Quantity::ZERO
        };
        self.with_levels([needed, needed + above, self.lot])
    }

    /// The stock that it starts with by default.
    pub fn full(self) -> Quantity {
        let one_lot = (self.reorder_point + self.lot).max(Quantity::ZERO);
        match self.kind {
            PolicyKind::Lots => one_lot,
            PolicyKind::None => self.order_up_to.max(one_lot),
            PolicyKind::BaseStock | PolicyKind::MinMax | PolicyKind::OnDemand => self.order_up_to,
        }
    }

    /// It orders when its position is at or below this.
    pub fn trigger(self) -> Quantity {
        let just_below = self.order_up_to - Quantity(1);
        match self.kind {
            PolicyKind::None => Quantity(i64::MIN),
            PolicyKind::BaseStock | PolicyKind::OnDemand => just_below,
            PolicyKind::MinMax => self.reorder_point.min(just_below),
            PolicyKind::Lots => self.reorder_point,
        }
    }

    pub fn order(self, position: Quantity) -> Quantity {
        let needed = match self.kind {
            _ if position > self.trigger() => return Quantity::ZERO,
            PolicyKind::None => return Quantity::ZERO,
            PolicyKind::Lots => (self.reorder_point - position + Quantity(1))
                .rounded_up_to(self.lot.max(Quantity(1))),
            _ => self.order_up_to - position,
        };
        self.in_lots(needed)
    }

    pub fn in_lots(self, needed: Quantity) -> Quantity {
        let needed = needed.max(self.min_order);
        self.multiple.map_or(needed, |multiple| needed.rounded_up_to(multiple))
    }
}
