//! The `forecast` command.

use supplyline_supply_chain::{Problems, Purpose};

use crate::arguments::Question;
use crate::handling::{hand_over, load};

pub fn forecast(Question { scenario, changes, json, out }: Question) -> anyhow::Result<()> {
    hand_over(
        &load(&scenario, &changes, Purpose::Learning)?.forecast().map_err(Problems::from)?,
        json,
        out.as_deref(),
    )
}
