//! The scenario that a new user starts from.

use std::path::Path;

use super::Container;
use super::write::{Existing, WriteError, write};
use crate::tables::declare::Table;
use crate::tables::sheet::{Form, Sheet};
use crate::tables::{Problem, Problems, TABLES, Tables};

/// A tea merchant buys from an importer, keeps one warehouse, and sells to cafes and on the web.
const STARTER: [(&str, &str); 8] = [
    (
        "settings",
        "setting,value\nname,Tea merchant\nstart,2027-01-04\nhorizon,52w\nwarmup,4w\nreplications,10\ncurrency,EUR\nholding_rate,0.25\n",
    ),
    ("products", "product,unit_cost,price\nblack tea,4,9\ngreen tea,5.5,12\n"),
    ("sites", "site,kind\nImporter,supplier\nWarehouse,warehouse\n"),
    ("customers", "customer,shortage,promised_time\nCafes,backorder,3\nWeb shop,lost,2\n"),
    (
        "demand",
        "customer,product,interval,quantity\nCafes,black tea,exponential(2),poisson(24)\n\
         Cafes,green tea,exponential(4),poisson(16)\nWeb shop,black tea,1,poisson(8)\nWeb shop,green tea,1,poisson(6)\n",
    ),
    ("sourcing", "destination,product,source\nWarehouse,*,Importer\n*,*,Warehouse\n"),
    (
        "lanes",
        "from,to,transit_time,cost_per_shipment,cost_per_unit\n\
         Importer,Warehouse,\"triangular(5, 7, 12)\",120,0.1\nWarehouse,*,1,6,0.2\n",
    ),
    (
        "inventory",
        "site,product,policy,reorder_point,order_up_to,order_quantity,order_cost\n\
         Warehouse,black tea,r-q,240,,600,25\nWarehouse,green tea,min-max,120,450,,25\n",
    ),
];

impl Tables {
    /// Writes a small scenario that runs. A workbook gets every table, column and setting, ready to fill in.
    #[doc(hidden)]
    pub fn write_starter(path: impl AsRef<Path>, existing: Existing) -> Result<(), WriteError> {
        let path = path.as_ref();
        let mut sheets = Self::from_csv("starter", STARTER).tidy()?.sheets;
        if Container::at(path) == Ok(Container::Xlsx) {
            let whole = TABLES
                .iter()
                .map(|table| in_full(table, sheets.iter().find(|sheet| sheet.name == table.name)));
            sheets = whole.collect::<Result<_, _>>().map_err(Problems::from)?;
            sheets.sort_by_key(|sheet| sheet.len() == 0);
        }
        write(&sheets, path, existing)
    }
}

/// The columns that are filled in come first.
fn in_full(table: &Table, given: Option<&Sheet>) -> Result<Sheet, Problem> {
    let blank = Sheet::default();
    let given = given.unwrap_or(&blank);
    let declared = table.columns.iter().map(|column| column.name);
    let mut header = given.header.clone();
    if table.name != "settings" {
        header.extend(
            declared
                .clone()
                .filter(|name| !given.header.iter().any(|given| given == name))
                .map(Into::into),
        );
    }
    let mut sheet = Sheet::new(table.name, header, 1);
    for row in 0..given.len() {
        sheet.push(
            given.line(row),
            (0..given.header.len())
                .map(|column| (given.form(row, column), given.cell(row, column))),
        )?;
    }
    if table.name == "settings" {
        for setting in
            declared.filter(|name| (0..given.len()).all(|row| given.cell(row, 0) != *name))
        {
            sheet.push(sheet.len() as u32 + 2, [(Form::Text, setting)])?;
        }
    }
    Ok(sheet)
}
