//! Which column of an export holds what.

use super::{Account, Import};
use crate::tables::{Problem, Sheet, plain, suggestion};

/// The usual names of each column, the likeliest first.
const DATES: &[&str] = &[
    "date",
    "order date",
    "invoice date",
    "sales date",
    "order day",
    "timestamp",
    "day",
    "week",
    "month",
    "period",
];
const CUSTOMERS: &[&str] = &[
    "customer",
    "customer id",
    "customer name",
    "customer no",
    "client",
    "account",
    "sold to",
    "ship to",
];
const PRODUCTS: &[&str] = &[
    "product",
    "product id",
    "product code",
    "sku",
    "stock code",
    "item",
    "item id",
    "item no",
    "material",
    "article",
    "part",
];
const QUANTITIES: &[&str] =
    &["quantity", "qty", "unit quantity", "order quantity", "quantity ordered", "units", "demand"];
const PRICES: &[&str] = &["price", "unit price", "sales price", "price each"];

/// Where a field of each order comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Column(usize),
    /// The header of the column that holds the quantity.
    Header,
}

pub(super) struct Layout {
    pub date: Place,
    pub product: Place,
    pub customer: Option<usize>,
    pub price: Option<usize>,
    pub quantities: Vec<usize>,
}

pub(super) fn has_dates(sheet: &Sheet) -> bool {
    DATES.iter().any(|name| sheet.column(name).is_some())
}

impl Layout {
    pub fn find(import: &Import, sheet: &Sheet, account: &mut Account) -> Result<Self, Problem> {
        let refuse =
            |message: String| Problem::in_table(&sheet.name, Some(sheet.header_line), message);
        let mut used = Vec::new();
        let mut find = |role: &str, named: &Option<String>, usual: &[&str]| {
            let place = match named {
                None => usual.iter().find_map(|name| sheet.column(name)),
                Some(name) => {
                    let hint = || {
                        suggestion(name, sheet.header.iter().map(String::as_str))
                            .unwrap_or_default()
                    };
                    let place =
                        sheet.header.iter().position(|known| known == name).or(sheet.column(name));
                    Some(place.ok_or_else(|| {
                        refuse(format!("there is no column called \"{name}\"{}", hint()))
                    })?)
                }
            };
            used.extend(
                place.map(|place| (place, format!("{role} from \"{}\"", sheet.header[place]))),
            );
            Ok::<_, Problem>(place)
        };
        let (date, customer) =
            (find("date", &import.date, DATES)?, find("customer", &import.customer, CUSTOMERS)?);
        let (product, price) =
            (find("product", &import.product, PRODUCTS)?, find("price", &import.price, PRICES)?);
        let quantity =
            if import.wide { None } else { find("quantity", &import.quantity, QUANTITIES)? };
        let others: Vec<usize> = (0..sheet.header.len())
            .filter(|&place| {
                used.iter().all(|&(known, _)| known != place)
                    && !plain(&sheet.header[place]).is_empty()
            })
            .collect();
        let is_numeric = |&&place: &&usize| {
            (0..sheet.len().min(20)).all(|row| {
                !sheet.cell(row, place).contains(|letter: char| {
                    letter.is_alphabetic() && letter != 'e' && !"NA".contains(letter)
                })
            })
        };
        let looks_wide = import.wide
            || (others.len() > 1
                && others.iter().filter(is_numeric).count() * 10 >= others.len() * 9);
        let mut described: Vec<String> =
            used.into_iter().map(|(_, description)| description).collect();
        let (date, product, quantities) = match (date, product, quantity) {
            (Some(date), Some(product), Some(quantity)) => {
                (Place::Column(date), Place::Column(product), vec![quantity])
            }
            (Some(date), None, None) if looks_wide => (Place::Column(date), Place::Header, others),
            (None, Some(product), None) if looks_wide => {
                (Place::Header, Place::Column(product), others)
            }
            _ if import.wide => {
                return Err(refuse(
                    "a wide export needs either --date or --product, and the other in its header"
                        .into(),
                ));
            }
            _ => {
                let missing = [("--date", date), ("--product", product), ("--quantity", quantity)]
                    .into_iter()
                    .filter(|(_, place)| place.is_none());
                let (missing, columns) = (
                    missing.map(|(flag, _)| flag).collect::<Vec<_>>(),
                    &sheet.header[..sheet.header.len().min(30)],
                );
                return Err(refuse(format!(
                    "name the column for {}, or give --wide; the columns are {}",
                    missing.join(" and "),
                    columns.join(", ")
                )));
            }
        };
        if quantity.is_none() {
            described.push(format!(
                "the quantities of one {} from each of {} other columns",
                if date == Place::Header { "date" } else { "product" },
                quantities.len()
            ));
        }
        account.notes.push(format!("Read {} lines, taking {}.", sheet.len(), described.join(", ")));
        Ok(Self { date, product, customer, price, quantities })
    }
}
