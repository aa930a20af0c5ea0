//! Reads the order lines of an export, and accounts for each one that it leaves out.

use indexmap::IndexSet;
use jiff::civil::{DateTime, Time};

use super::columns::{Layout, Place};
use super::{Account, Import};
use crate::tables::{
    Cell, Context, Conventions, Findings, Form, Kind, Problem, Problems, Sheet, Signed, Spelling,
    shown,
};
use crate::units::{Quantity, Rate};

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub date: DateTime,
    pub customer: usize,
    pub product: usize,
    /// Negative for a return.
    pub quantity: Quantity,
    pub price: Option<Rate>,
}

#[derive(Default)]
pub(super) struct History {
    /// By date.
    pub lines: Vec<Line>,
    pub customers: IndexSet<String>,
    pub products: IndexSet<String>,
    /// Midnight before the first date, and the days from then that it covers.
    pub start: DateTime,
    pub days: u32,
    /// For totals by period: how many periods there are, those with no demand included.
    pub periods: Option<usize>,
}

/// Reads one column. An ambiguous cell stops the import, since it casts doubt on the whole column.
struct Column<'a> {
    sheet: &'a Sheet,
    place: usize,
    spelling: Spelling<'a>,
}

impl<'a> Column<'a> {
    fn new(sheet: &'a Sheet, place: usize, kind: Kind, conventions: Conventions) -> Self {
        Self { sheet, place, spelling: Spelling::new(sheet, place, kind, conventions) }
    }

    /// `Ok(None)` for an empty cell, and `Err` for one that holds no such value.
    fn read<T: Cell>(&self, row: usize, doubts: &mut Findings) -> Result<Option<T>, ()> {
        let text = self.spelling.cell(row).map_err(|message| {
            let (column, value) = (
                Some(self.sheet.header[self.place].clone()),
                Some(self.sheet.cell(row, self.place).into()),
            );
            doubts.add(Problem {
                column,
                value,
                ..Problem::in_table(&self.sheet.name, Some(self.sheet.line(row)), message)
            });
        })?;
        let is_blank = text.trim().is_empty() || (T::KIND == Kind::Number && text == "NA");
        (!is_blank).then(|| T::parse(&text, &Context::default()).map_err(drop)).transpose()
    }
}

fn number(names: &mut IndexSet<String>, name: &str) -> usize {
    names.get_index_of(shown(name)).unwrap_or_else(|| names.insert_full(shown(name).into()).0)
}

impl History {
    pub fn read(
        import: &Import,
        sheet: &Sheet,
        layout: &Layout,
        conventions: Conventions,
        account: &mut Account,
    ) -> Result<Self, Problems> {
        // The header is read as one more column, so that it settles its own spelling.
        let mut header = Sheet::new(&sheet.name, vec!["header".into()], sheet.header_line);
        layout.quantities.iter().try_for_each(|&place| {
            header.push(sheet.header_line, [(Form::Text, sheet.header[place].as_str())])
        })?;
        let column = |place: Place, kind| match place {
            Place::Column(place) => Column::new(sheet, place, kind, conventions),
            Place::Header => Column::new(&header, 0, kind, conventions),
        };
        let (dates, products) =
            (column(layout.date, Kind::CalendarDate), column(layout.product, Kind::Text));
        let [customers, prices] = [(layout.customer, Kind::Text), (layout.price, Kind::Number)]
            .map(|(place, kind)| place.map(|place| column(Place::Column(place), kind)));
        let quantities: Vec<Column> = layout
            .quantities
            .iter()
            .map(|&place| column(Place::Column(place), Kind::Number))
            .collect();
        let (mut history, mut doubts, mut all_dates) =
            (Self::default(), Findings::default(), hashbrown::HashSet::new());
        for (row, (at, quantity)) in (0..sheet.len())
            .flat_map(|row| quantities.iter().enumerate().map(move |quantity| (row, quantity)))
        {
            let within = |place| if place == Place::Header { at } else { row };
            let mut line = || {
                let date: DateTime = dates
                    .read(within(layout.date), &mut doubts)
                    .or(Err("the date cannot be read"))?
                    .ok_or("there is no date")?;
                all_dates.insert(date);
                let quantity = quantity
                    .read::<Signed>(row, &mut doubts)
                    .or(Err("the quantity is not a number"))?
                    .ok_or("there is no quantity")?
                    .0;
                let quantity =
                    Some(quantity).filter(|quantity| quantity.0 != 0).ok_or("the quantity is 0")?;
                let quantity = Some(quantity)
                    .filter(|quantity| quantity.0 > 0 || !import.skip_negative)
                    .ok_or("the quantity is negative")?;
                let is_name = |name: &String| name != "*";
                let product: String = products
                    .read(within(layout.product), &mut doubts)
                    .ok()
                    .flatten()
                    .filter(is_name)
                    .ok_or("there is no product")?;
                let named = customers.as_ref().map_or(Some("customers".into()), |customers| {
                    customers.read(row, &mut doubts).ok().flatten().filter(is_name)
                });
                let customer = named
                    .or(import.unnamed_customer.clone())
                    .ok_or("there is no customer; --unnamed-customer keeps such lines")?;
                let price = prices
                    .as_ref()
                    .map_or(Ok(None), |prices| prices.read(row, &mut doubts))
                    .or(Err("the price is negative or not a number"))?;
                Ok::<_, &str>(Line {
                    date,
                    customer: number(&mut history.customers, &customer),
                    product: number(&mut history.products, &product),
                    quantity,
                    price,
                })
            };
            match line() {
                Ok(line) => history.lines.push(line),
                Err(reason) => account.skip(reason, sheet.line(row)),
            }
        }
        let doubts = doubts.into_list();
        if !doubts.is_empty() {
            return Err(Problems(doubts.into_iter().take(5).collect()));
        }
        let (Some(&first), Some(&last), true) = (
            all_dates.iter().min(),
            all_dates.iter().max(),
            history.lines.iter().any(|line| line.quantity.0 > 0),
        ) else {
            return Err(Problems(
                account
                    .to_string()
                    .lines()
                    .chain(["No line of the export is an order."])
                    .map(Problem::new)
                    .collect(),
            ));
        };
        history.lines.sort_by_key(|line| line.date);
        history.start = first.date().to_datetime(Time::midnight());
        history.periods = (layout.date == Place::Header || layout.product == Place::Header)
            .then_some(all_dates.len());
        // Totals by period cover one more period than lies between their dates.
        let between = history.day(last);
        let last_period = history
            .periods
            .filter(|&periods| periods > 1)
            .map_or(0.0, |periods| between / (periods - 1) as f64);
        history.days = (between + last_period).round().max(between.floor() + 1.0) as u32;
        Ok(history)
    }

    pub fn day(&self, date: DateTime) -> f64 {
        date.duration_since(self.start).as_secs_f64() / 86_400.0
    }

    pub fn orders(&self) -> impl Iterator<Item = &Line> {
        self.lines.iter().filter(|line| line.quantity.0 > 0)
    }
}
