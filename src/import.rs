//! The `import` command.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::arguments::Target;
use crate::console;

#[derive(Args)]
pub struct Import {
    /// A CSV file, a workbook or a database with a line for each order, or a column for each product
    export: PathBuf,
    #[command(flatten)]
    target: Target,
    /// Add products, customers and one warehouse, so that the result runs
    #[arg(long)]
    draft: bool,
    /// Write demand rows that fit the history, instead of the history
    #[arg(long)]
    fit: bool,
    /// The sheet or table to read
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The column of dates
    #[arg(long, value_name = "COLUMN")]
    date: Option<String>,
    /// The column of customers
    #[arg(long, value_name = "COLUMN")]
    customer: Option<String>,
    /// The column of products
    #[arg(long, value_name = "COLUMN")]
    product: Option<String>,
    /// The column of quantities
    #[arg(long, value_name = "COLUMN", conflicts_with = "wide")]
    quantity: Option<String>,
    /// The column of unit prices
    #[arg(long, value_name = "COLUMN")]
    price: Option<String>,
    /// Each other column holds the quantities of one product, or of one date
    #[arg(long)]
    wide: bool,
    /// What to make of negative quantities
    #[arg(long, default_value = "returns")]
    negative: Negative,
    /// Give this customer the lines that have none, instead of skipping them
    #[arg(long, value_name = "NAME")]
    unnamed_customer: Option<String>,
    /// point or comma, for numbers such as 1,234
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<String>,
    /// dmy, mdy or ymd, for dates such as 03/04/2026
    #[arg(long, value_name = "ORDER")]
    date_order: Option<String>,
    /// The code page of a file that is not Unicode, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Negative {
    Returns,
    Skip,
}

pub fn import(flags: Import) -> anyhow::Result<()> {
    let mut import = supplyline_supply_chain::Import::default();
    (import.sheet, import.date, import.customer) = (flags.sheet, flags.date, flags.customer);
    (import.product, import.quantity, import.price) = (flags.product, flags.quantity, flags.price);
    (import.wide, import.draft, import.fit) = (flags.wide, flags.draft, flags.fit);
    (import.skip_negative, import.unnamed_customer) =
        (flags.negative == Negative::Skip, flags.unnamed_customer);
    (import.decimal_mark, import.date_order, import.encoding) =
        (flags.decimal_mark, flags.date_order, flags.encoding);
    let (tables, account) = import.run(&flags.export)?;
    tables.write(&flags.target.to, flags.target.existing())?;
    console::print(|output| write!(output, "{account}"))
}
