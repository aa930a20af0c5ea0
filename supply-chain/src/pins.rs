//! The placement file, which pins sites and customers to simulators.

use std::collections::BTreeMap;
use std::path::Path;

use crate::assembly::model_name;
use crate::tables::{Cell, Context, Party, suggestion};
use crate::{Problem, Problems, Scenario, Tables};

const TABLE: &str = "placement";

impl Scenario {
    /// Reads a CSV file of `site` and `simulator`. Returns each site's name in [`Scenario::model`],
    /// with its simulator.
    #[doc(hidden)]
    pub fn pins(&self, path: &Path) -> Result<Vec<(String, String)>, Problems> {
        let mut file = Tables::default();
        file.add_file(path, TABLE, None)?;
        let (sheet, mut problems) = (&file.sheets[0], file.problems);
        let place = |column: &str| sheet.column(column);
        let columns = || {
            Problem::in_table(
                TABLE,
                Some(sheet.header_line),
                "the columns must be \"site\" and \"simulator\"",
            )
        };
        let (sites, simulators) = place("site").zip(place("simulator")).ok_or_else(columns)?;
        let context = Context { directory: self.names.clone(), ..Context::default() };
        let mut pins = BTreeMap::new();
        for row in 0..sheet.len() {
            let (site, simulator) = (sheet.cell(row, sites), sheet.cell(row, simulators).trim());
            let mut refuse = |column: &str, value: &str, message: String| {
                problems.push(Problem {
                    column: Some(column.into()),
                    value: Some(value.into()),
                    ..Problem::in_table(TABLE, Some(sheet.line(row)), message)
                });
            };
            match Party::parse(site, &context) {
                Ok(party) if pins.insert(party, simulator.to_owned()).is_none() => {}
                Ok(_) => refuse("site", site, "is pinned twice".into()),
                Err(why) => refuse(
                    "site",
                    site,
                    why + &suggestion(
                        site,
                        self.names.sites.iter().chain(self.names.customers.iter()),
                    )
                    .unwrap_or_default(),
                ),
            }
        }
        if problems.is_empty() {
            Ok(pins.into_iter().map(|(party, host)| (model_name(self, party), host)).collect())
        } else {
            Err(Problems(problems))
        }
    }
}
