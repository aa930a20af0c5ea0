//! The levels of any policy in one form, and the `inventory` table that holds them.

use std::collections::BTreeMap;
use std::io;

use super::exposure::Exposure;
use crate::scenario::{Policy, StockPoint};
use crate::tables::{
    Form, Inventory, LevelUnit, Pattern, PolicyKind, Sheet, Signed, plain, write_csv,
};
use crate::units::Quantity;
use crate::{Problem, Problems, Scenario, Tables};

/// No table takes a larger quantity.
const MOST: f64 = 1e12;

/// In units, safety stock included, whatever the row counts in.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Levels {
    /// The position that it keeps up: the reorder point, or the base stock.
    pub base: f64,
    /// What it orders beyond that. It is 0 for a policy without lots.
    pub lot: f64,
}

/// The units in one of what a row counts in.
fn scale(rule: &Inventory, exposure: &Exposure) -> f64 {
    if rule.levels_in == LevelUnit::Days { exposure.daily } else { 1.0 }
}

/// The step in which levels are set: a unit, or a power of ten that is no more than a usual order.
pub(crate) fn grain(point: &StockPoint) -> f64 {
    let size = point.demand.units / point.demand.orders;
    [1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5]
        .into_iter()
        .find(|&grain| size >= 0.999 * grain)
        .unwrap_or(1e-6)
}

impl Levels {
    /// `None` for a point that has no levels, or no demand to set them by.
    pub fn of(point: &StockPoint, exposure: &Exposure) -> Option<Self> {
        let rule = point.rule.as_ref().filter(|_| point.orders && exposure.daily > 0.0)?;
        let policy = Policy::of(rule);
        let (base, lot) = match policy.kind {
            PolicyKind::MinMax => (policy.reorder_point, policy.order_up_to - policy.reorder_point),
            PolicyKind::Lots => (policy.reorder_point, policy.lot),
            PolicyKind::BaseStock | PolicyKind::OnDemand => (policy.order_up_to, Quantity::ZERO),
            _ => return None,
        };
        let scale = scale(rule, exposure);
        Some(Self { base: base.to_f64() * scale, lot: lot.to_f64() * scale })
    }

    /// The same lot, with a base that covers this many days.
    pub fn covering(self, net_time: f64, point: &StockPoint, exposure: &Exposure) -> Self {
        let grain = grain(point);
        Self { base: (exposure.cover(net_time) / grain - 1e-6).ceil() * grain, ..self }
    }

    /// The row with these levels. Its `safety_stock` stays unless it is more than they are.
    pub fn written_into(self, rule: &Inventory, exposure: &Exposure) -> Inventory {
        let scale = scale(rule, exposure);
        let [base, top] = [self.base, self.base + self.lot]
            .map(|units| Quantity::ONE.scaled((units / scale).clamp(-MOST, MOST)));
        let top = top.max(Quantity::ZERO);
        let mut row = rule.clone();
        row.safety_stock = row.safety_stock.min(top);
        let (low, high) = (Some(Signed(base - row.safety_stock)), Some(top - row.safety_stock));
        match row.policy {
            PolicyKind::MinMax => (row.reorder_point, row.order_up_to) = (low, high),
            PolicyKind::Lots => {
                (row.reorder_point, row.order_quantity) =
                    (low, Some((top - base).max(Quantity(1))));
            }
            PolicyKind::OnDemand => row.safety_stock = top,
            _ => row.order_up_to = high,
        }
        row
    }
}

/// An `inventory` table with new levels, and all else as it was given.
#[derive(Clone, Debug)]
pub struct InventoryTable(Sheet);

const COLUMNS: [&str; 4] = ["reorder_point", "order_up_to", "order_quantity", "safety_stock"];

fn cells(row: &Inventory) -> [Option<Quantity>; 4] {
    [
        row.reorder_point.map(|point| point.0),
        row.order_up_to,
        row.order_quantity,
        Some(row.safety_stock),
    ]
}

impl InventoryTable {
    /// The table of `tables` with the rows of `planned`, which is their scenario with other levels.
    /// A row for every product stays, and is followed by a row for each product that now differs.
    pub(crate) fn new(
        tables: &Tables,
        given: &Scenario,
        planned: &Scenario,
    ) -> Result<Self, Problems> {
        let is = |sheet: &Sheet, name| plain(&sheet.name) == name;
        let needed =
            tables.sheets.iter().filter(|sheet| is(sheet, "inventory") || is(sheet, "settings"));
        let tidy = Tables { sheets: needed.cloned().collect(), ..Tables::default() }.tidy()?;
        let sheet = tidy.sheets.into_iter().find(|sheet| is(sheet, "inventory"));
        let sheet = sheet.ok_or_else(|| Problem::new("there is no inventory table to plan"))?;
        let mut header = sheet.header.clone();
        let mut changes = BTreeMap::<usize, Vec<_>>::new();
        for (before, after) in given.network.points.iter().zip(&planned.network.points) {
            let Some((old, new)) = before.rule.as_ref().zip(after.rule.as_ref()) else { continue };
            let differing = COLUMNS.into_iter().zip(cells(old)).zip(cells(new));
            let mut edits: Vec<(&str, Form, String)> = differing
                .filter(|((_, old), new)| old != new)
                .map(|((column, _), new)| {
                    (column, Form::Number, new.unwrap_or_default().to_string())
                })
                .collect();
            if edits.is_empty() {
                continue;
            }
            for &(column, ..) in &edits {
                if !header.iter().any(|known| known == column) {
                    header.push(column.into());
                }
            }
            let is_extra = old.product == Pattern::Every;
            edits.extend(
                is_extra.then(|| ("product", Form::Text, given.names[before.product].into())),
            );
            let rows = changes.entry(before.row).or_default();
            rows.extend((is_extra && rows.is_empty()).then(Vec::new));
            rows.push(edits);
        }
        let mut table = Sheet::new("inventory", header.clone(), 1);
        for row in 0..sheet.len() {
            for edits in changes.remove(&row).unwrap_or_else(|| vec![Vec::new()]) {
                let cell = |(place, name): (usize, &String)| match edits
                    .iter()
                    .find(|edit| edit.0 == name)
                {
                    Some((_, form, text)) => (*form, text.as_str()),
                    None if place < sheet.header.len() => {
                        (sheet.form(row, place), sheet.cell(row, place))
                    }
                    None => (Form::Text, ""),
                };
                table.push(sheet.line(row), header.iter().enumerate().map(cell))?;
            }
        }
        Ok(Self(table))
    }

    /// Writes it as a scenario's `inventory.csv`.
    pub fn write_csv(&self, mut to: impl io::Write) -> io::Result<()> {
        write_csv(&self.0, &mut to)
    }
}
