//! Turns a raw export of orders into the tables of a scenario.

mod columns;
mod draft;
mod fit;
mod lines;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use jiff::civil::DateTime;
use lines::{History, Line};

use crate::tables::{
    Cell, CodePage, Context, Conventions, Form, Problem, Problems, Sheet, Tables, plain,
    suggestion, table_in,
};

/// How to read an export, and what to make of it. A column that is not named is looked for under
/// its usual names.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Import {
    /// The sheet or table, if the file has several.
    pub sheet: Option<String>,
    /// The column of dates.
    pub date: Option<String>,
    /// The column of customers. Without one, there is a single customer.
    pub customer: Option<String>,
    /// The column of products.
    pub product: Option<String>,
    /// The column of quantities.
    pub quantity: Option<String>,
    /// The column of unit prices.
    pub price: Option<String>,
    /// Each other column holds the quantities of one product, or of one date if `product` is named.
    /// This is also assumed when no column of quantities is found and nearly all columns are numbers.
    pub wide: bool,
    /// Skips negative quantities, which otherwise become returns.
    pub skip_negative: bool,
    /// The customer of lines that have none, which are otherwise skipped.
    pub unnamed_customer: Option<String>,
    /// Adds products, customers and a network of one warehouse, so that the result runs.
    pub draft: bool,
    /// Writes `demand` rows that fit the history instead of the history itself.
    pub fit: bool,
    /// As the setting `decimal_mark`.
    pub decimal_mark: Option<String>,
    /// As the setting `date_order`.
    pub date_order: Option<String>,
    /// As the setting `encoding`.
    pub encoding: Option<String>,
}

/// What an import did with every line. It prints as a few lines for the user.
#[derive(Clone, Debug, Default)]
pub struct Account {
    notes: Vec<String>,
    /// For each reason: how often, and the first lines.
    skipped: BTreeMap<String, (usize, Vec<u32>)>,
}

impl Account {
    fn skip(&mut self, reason: impl Into<String>, line: u32) {
        let (count, lines) = self.skipped.entry(reason.into()).or_default();
        *count += 1;
        lines.extend((lines.len() < 3 && lines.last() != Some(&line)).then_some(line));
    }
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let skips = self.skipped.iter().map(|(reason, (count, lines))| {
            format!(
                "Skipped {count}: {reason} (line {}{}).",
                lines.iter().map(u32::to_string).collect::<Vec<_>>().join(", "),
                if *count > lines.len() { ", …" } else { "" }
            )
        });
        self.notes
            .iter()
            .cloned()
            .chain(skips)
            .try_for_each(|line| writeln!(f, "{}", supplyline_models::printable(&line)))
    }
}

fn flag<T: Cell>(name: &str, value: &Option<String>) -> Result<Option<T>, Problem> {
    value
        .as_ref()
        .map(|value| {
            T::parse(value, &Context::default())
                .map_err(|why| Problem::new(format!("--{name}: \"{value}\" {why}")))
        })
        .transpose()
}

impl Import {
    /// Reads an export from delimited text or any container that holds scenarios.
    pub fn run(&self, export: &Path) -> Result<(Tables, Account), Problems> {
        flag::<CodePage>("encoding", &self.encoding)?;
        let conventions = Conventions {
            decimal_mark: flag("decimal-mark", &self.decimal_mark)?,
            date_order: flag("date-order", &self.date_order)?,
            calendar: None,
            by_flag: true,
        };
        let mut source = Tables::default();
        match table_in(export)
            .or_else(|| export.extension().is_some_and(|ending| ending == "txt").then(String::new))
        {
            Some(_) => source.add_file(
                export,
                "the export",
                self.encoding
                    .as_ref()
                    .and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes())),
            )?,
            None => source = Tables::read_everything(export)?,
        }
        let sheet = self.choose_sheet(&source)?;
        let mut account = Account {
            notes: source.warnings.iter().map(Problem::to_string).collect(),
            ..Account::default()
        };
        let (skipped, unreadable): (Vec<_>, Vec<_>) = source
            .problems
            .iter()
            .filter(|problem| problem.table.as_ref() == Some(&sheet.name))
            .partition(|problem| problem.message.contains("beyond the last column"));
        if !unreadable.is_empty() || skipped.len() >= crate::tables::MOST_FAULTS {
            return Err(Problems(unreadable.into_iter().chain(skipped).cloned().collect()));
        }
        skipped.iter().for_each(|problem| {
            account.skip("there are more cells than columns", problem.line.unwrap_or(0))
        });
        let layout = columns::Layout::find(self, sheet, &mut account)?;
        let history = History::read(self, sheet, &layout, conventions, &mut account)?;
        let name = export.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let tables =
            Tables { name, sheets: self.sheets(&history, &mut account)?, ..Tables::default() };
        Ok((tables.tidy()?, account))
    }

    fn choose_sheet<'a>(&self, source: &'a Tables) -> Result<&'a Sheet, Problem> {
        let names = || source.sheets.iter().map(|sheet| sheet.name.as_str());
        let Some(wanted) = self.sheet.as_ref().filter(|_| source.sheets.len() > 1) else {
            let mut dated = source
                .sheets
                .iter()
                .filter(|sheet| source.sheets.len() == 1 || columns::has_dates(sheet));
            return dated.next().filter(|_| dated.next().is_none()).ok_or_else(|| {
                Problem::new(format!(
                    "choose a sheet with --sheet: {}",
                    names().collect::<Vec<_>>().join(", ")
                ))
            });
        };
        let found = source.sheets.iter().find(|sheet| plain(&sheet.name) == plain(wanted));
        found.ok_or_else(|| {
            Problem::new(format!(
                "there is no sheet called \"{wanted}\"{}",
                suggestion(wanted, names()).unwrap_or_default()
            ))
        })
    }

    fn sheets(&self, history: &History, account: &mut Account) -> Result<Vec<Sheet>, Problem> {
        let settings = [
            ["start".to_owned(), history.start.date().to_string()],
            ["horizon".to_owned(), history.days.to_string()],
        ];
        let mut sheets = vec![sheet("settings", ["setting", "value"], settings)?];
        let (orders, returns): (Vec<&Line>, Vec<&Line>) =
            history.lines.iter().partition(|line| line.quantity.0 > 0);
        let listed = |table, lines: &[&Line]| {
            let cells = |line: &&Line| {
                let [customer, product] =
                    [&history.customers[line.customer], &history.products[line.product]]
                        .map(String::clone);
                [
                    shown(line.date),
                    customer,
                    product,
                    line.quantity.max(-line.quantity).to_string(),
                    line.price.map(|price| price.to_string()).unwrap_or_default(),
                ]
            };
            sheet(
                table,
                ["date", "customer", "product", "quantity", "price"],
                lines.iter().map(cells),
            )
        };
        if self.fit {
            sheets.push(fit::demand(history)?);
            account.notes.push(format!(
                "Fitted {} demand rows to {} orders. Its {} returns are left out.",
                sheets[1].len(),
                orders.len(),
                returns.len()
            ));
        } else {
            sheets.push(listed("orders", &orders)?);
            sheets.extend((!returns.is_empty()).then(|| listed("returns", &returns)).transpose()?);
            account.notes.push(format!(
                "Made {} orders and {} returns.",
                orders.len(),
                returns.len()
            ));
        }
        if self.draft {
            sheets.extend(draft::network(history)?);
            account.notes.push(draft::ASSUMPTIONS.into());
        }
        Ok(sheets)
    }
}

fn shown(date: DateTime) -> String {
    format!("{} {}", date.date(), date.time())
}

fn sheet<const N: usize>(
    name: &str,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> Result<Sheet, Problem> {
    let mut sheet = Sheet::new(name, header.map(Into::into).into(), 1);
    rows.into_iter().zip(2..).try_for_each(|(row, line)| {
        sheet.push(line, row.iter().map(|cell| (Form::Text, cell.as_str())))
    })?;
    Ok(sheet)
}
