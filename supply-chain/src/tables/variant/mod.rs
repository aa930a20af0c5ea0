//! Variants: scenarios that state only how they differ from another.
//!
//! Both sides are respelt first, since each may follow its own conventions. Every cell keeps its
//! [`Origin`](super::sheet::Origin), so that a fault is reported where the user wrote it.

mod change;
mod draft;
mod merge;
mod scale;

use std::path::{Path, PathBuf};

pub use change::Change;

use super::declare::table_named;
use super::{Kind, Problem, Problems, Sheet, TABLES, Tables, plain};

const LONGEST_LINEAGE: usize = 32;

impl Tables {
    /// The name of the file or folder that they came from.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of all the tables that a scenario may have.
    #[doc(hidden)]
    pub fn names() -> impl Iterator<Item = &'static str> {
        TABLES.iter().map(|table| table.name)
    }

    /// Whether anything in them may be drawn at random. If not, all replications are alike.
    #[doc(hidden)]
    pub fn are_random(&self) -> bool {
        let is_random = |sheet: &Sheet| {
            let columns = table_named(&sheet.name).map_or(&[][..], |table| table.columns);
            columns.iter().any(|column| {
                let marks_chance: fn(char) -> bool = match (column.kind, column.name) {
                    (Kind::RandomNumber | Kind::RandomDuration, _) => |letter| letter == '(',
                    // A component is given random numbers of its own.
                    (_, "component") if plain(&sheet.name) == "components" => |_| true,
                    (_, "incorrect_rate" | "return_rate" | "resale_rate") => {
                        |letter| ('1'..='9').contains(&letter)
                    }
                    _ => return false,
                };
                sheet.column(column.name).is_some_and(|place| {
                    (0..sheet.len()).any(|row| sheet.cell(row, place).contains(marks_chance))
                })
            })
        };
        self.sheets.iter().any(is_random)
    }

    fn extended(&self) -> Option<&str> {
        self.setting("extends")
            .filter(|base| !base.is_empty() && !base.eq_ignore_ascii_case("null"))
    }

    /// For tables that did not come from a path of the user's own, and so may not name one.
    pub(crate) fn refuse_extends(&self) -> Result<(), Problem> {
        let message = "only a scenario that is read from a path may extend another; `supplyline convert` merges the two into one";
        let problem = || Problem {
            column: Some("extends".into()),
            ..Problem::in_table("settings", None, message)
        };
        self.extended().map_or(Ok(()), |_| Err(problem()))
    }

    /// Reads the scenario at a path, merged over all that it extends.
    pub(super) fn read_lineage(
        path: &Path,
        read: impl Fn(&Path) -> Result<Self, Problems>,
    ) -> Result<Self, Problems> {
        let mut tables = read(path)?;
        if tables.extended().is_none() {
            return Ok(tables);
        }
        let name = tables.name.clone();
        let (mut path, mut variants) = (path.to_owned(), Vec::<(PathBuf, Self)>::new());
        loop {
            let source = super::containers::shown(&path);
            tables.credit(&source);
            let Some(base) = tables.extended().map(String::from) else { break };
            let refuse = |message: String| Problem {
                source: Some(source.clone()),
                column: Some("extends".into()),
                ..Problem::in_table("settings", None, message)
            };
            let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
            if variants.iter().any(|(seen, _)| *seen == identity) {
                let names = variants.iter().map(|(_, variant)| variant).chain([&tables]);
                let names: Vec<_> = names.map(Self::name).collect();
                Err(refuse(format!(
                    "the scenarios extend each other in a circle: {}",
                    names.join(" > ")
                )))?;
            }
            if variants.len() == LONGEST_LINEAGE {
                Err(refuse(format!("more than {LONGEST_LINEAGE} scenarios extend each other")))?;
            }
            let next = beside(&path, &identity, &base);
            let extended = read(&next).map_err(|Problems(problems)| {
                Problems(problems.iter().map(|problem| refuse(problem.to_string())).collect())
            })?;
            variants.push((identity, std::mem::replace(&mut tables, extended)));
            path = next;
        }
        for (_, variant) in variants.iter().rev() {
            tables.drop_setting("name")?;
            tables.merge(variant)?;
        }
        Ok(Self { name, ..tables })
    }

    fn credit(&mut self, source: &str) {
        self.sheets.iter_mut().for_each(|sheet| sheet.source = Some(source.into()));
        let notes = self.problems.iter_mut().chain(&mut self.warnings);
        notes.for_each(|problem| problem.source = Some(source.into()));
    }

    /// Respells them, unless they are respelt already.
    fn settle(&mut self) -> Result<(), Problems> {
        if !self.is_tidy {
            *self = self.tidy()?;
        }
        Ok(())
    }

    fn drop_setting(&mut self, name: &str) -> Result<(), Problems> {
        self.settle()?;
        let mut draft = draft::Draft::of(self, TABLES[0]);
        let names = draft.place("setting");
        draft.rows.retain(|row| plain(&row.cells[names].text) != name);
        draft.put_back(self)
    }
}

/// What a relative name means in the scenario at `path`: something in the same folder as it.
fn beside(path: &Path, identity: &Path, name: &str) -> PathBuf {
    let is_url = |text: &str| text.contains("://");
    if is_url(name) || is_url(&path.to_string_lossy()) {
        return name.into();
    }
    let named = if path.file_name().is_some() { path } else { identity };
    named.parent().unwrap_or(named).join(name)
}
