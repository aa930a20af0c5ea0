//! When a stock point orders, and how much.

use serde::{Deserialize, Serialize};

use crate::tables::{Inventory, PolicyKind};
use crate::units::Quantity;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Policy {
    #[default]
    Never,
    /// Base stock is the case in which the reorder point is as close below the level as can be.
    UpTo {
        reorder_point: Quantity,
        level: Quantity,
    },
    Lots {
        reorder_point: Quantity,
        lot: Quantity,
    },
}

impl Policy {
    pub fn of(row: &Inventory) -> Self {
        let (reorder_point, level) =
            (row.reorder_point.unwrap_or_default().0, row.order_up_to.unwrap_or_default());
        let just_below = level - Quantity(1);
        match row.policy {
            PolicyKind::None => Self::Never,
            PolicyKind::BaseStock => Self::UpTo { reorder_point: just_below, level },
            PolicyKind::MinMax => {
                Self::UpTo { reorder_point: reorder_point.min(just_below), level }
            }
            PolicyKind::Lots => Self::Lots {
                reorder_point,
                lot: row.order_quantity.unwrap_or_default().max(Quantity(1)),
            },
        }
    }

    /// The stock that a row starts with.
    pub fn initial(row: &Inventory) -> Quantity {
        let one_lot = (row.reorder_point.unwrap_or_default().0
            + row.order_quantity.unwrap_or_default())
        .max(Quantity::ZERO);
        row.initial
            .or(row.order_up_to.filter(|_| row.policy != PolicyKind::Lots))
            .unwrap_or(one_lot)
    }

    /// It orders when its position is at or below this.
    #[inline]
    pub fn reorder_point(self) -> Quantity {
        match self {
            Self::Never => Quantity(i64::MIN),
            Self::UpTo { reorder_point, .. } | Self::Lots { reorder_point, .. } => reorder_point,
        }
    }

    pub fn order(self, position: Quantity) -> Quantity {
        match self {
            Self::UpTo { reorder_point, level } if position <= reorder_point => level - position,
            Self::Lots { reorder_point, lot } if position <= reorder_point => Quantity::of(
                (i128::from((reorder_point - position).0 / lot.0) + 1) * i128::from(lot.0),
            ),
            _ => Quantity::ZERO,
        }
    }
}
