//! The names that a scenario declares, and the numbers that stand for them.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::{Cell, Context, Kind};

/// The declared names of one kind of thing. They are numbered in byte order, so comparing numbers
/// is comparing names, and the order of a table's rows changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Names {
    sorted: Vec<String>,
    exact: HashMap<String, u32>,
    /// By the loose form of a name: the number, or `None` if several share it.
    loose: HashMap<String, Option<u32>>,
}

/// A name without outer spaces, or the `.0` that a number gets on its way through a data frame.
pub(crate) fn shown(name: &str) -> &str {
    let name = name.trim();
    name.strip_suffix(".0")
        .filter(|id| !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit()))
        .unwrap_or(name)
}

/// A name without regard to letter case, to how its accents and spaces are encoded, or to the leading
/// zeros that a spreadsheet takes off a number.
fn loose(name: &str) -> String {
    match shown(name) {
        id if id.bytes().all(|byte| byte.is_ascii_digit()) => id.trim_start_matches('0').into(),
        name => name.to_lowercase().replace('\u{a0}', " ").nfc().collect(),
    }
}

impl Names {
    pub fn new<'a>(declared: impl Iterator<Item = &'a str>) -> Self {
        let mut declared: Vec<&str> = declared.filter(|name| !name.trim().is_empty()).collect();
        declared.sort_unstable_by_key(|name| (shown(name), *name));
        declared.dedup();
        // Outer spaces and a `.0` are dropped, unless they are all that tells two names apart.
        let twins = declared.chunk_by(|a, b| shown(a) == shown(b));
        let mut spelt: Vec<(&str, &str)> = twins
            .flat_map(|twins| {
                twins.iter().map(|&name| (if twins.len() == 1 { shown(name) } else { name }, name))
            })
            .collect();
        spelt.sort_unstable();
        let mut names = Self::default();
        for (number, (name, as_typed)) in (0..).zip(spelt) {
            names.exact.extend([(name.into(), number), (as_typed.into(), number)]);
            names
                .loose
                .entry(loose(name))
                .and_modify(|known| *known = None)
                .or_insert(Some(number));
            names.sorted.push(name.into());
        }
        names
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    pub fn name(&self, number: u32) -> &str {
        &self.sorted[number as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.sorted.iter().map(String::as_str)
    }

    #[inline]
    pub fn exactly(&self, text: &str) -> Option<u32> {
        self.exact.get(text).copied()
    }

    /// The exact match, or else the one name that has the same loose form.
    #[inline]
    pub fn find(&self, text: &str) -> Result<Option<u32>, String> {
        if let Some(number) = self.exactly(text) {
            return Ok(Some(number));
        }
        let wanted = loose(text);
        match self.loose.get(&wanted) {
            Some(None) => self.exactly(shown(text)).map(Some).ok_or_else(|| {
                let matches: Vec<String> = self
                    .iter()
                    .filter(|name| loose(name) == wanted)
                    .map(|name| format!("\"{name}\""))
                    .collect();
                format!("could be {}; spell it exactly", matches.join(" or "))
            }),
            known => Ok(known.copied().flatten()),
        }
    }
}

/// Declares each kind of named thing: its number's type, its field in [`Directory`], and its table.
macro_rules! named {
    ($($id:ident in $table:ident;)*) => {
        /// All the names of a scenario.
        #[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
        pub(crate) struct Directory {
            $(pub $table: Names,)*
        }

        impl Directory {
            /// Collects the names from the first column of each table that declares some.
            pub fn new(mut declared_in: impl FnMut(&str) -> Names) -> Self {
                Self { $($table: declared_in(stringify!($table)),)* }
            }

            pub fn of_table(&self, table: &str) -> Option<&Names> {
                match table {
                    $(stringify!($table) => Some(&self.$table),)*
                    _ => None,
                }
            }
        }

        $(
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
            pub(crate) struct $id(pub u32);

            impl<T> std::ops::Index<$id> for Vec<T> {
                type Output = T;

                fn index(&self, id: $id) -> &T {
                    &self[id.0 as usize]
                }
            }

            impl<T> std::ops::IndexMut<$id> for Vec<T> {
                fn index_mut(&mut self, id: $id) -> &mut T {
                    &mut self[id.0 as usize]
                }
            }

            impl std::ops::Index<$id> for Directory {
                type Output = str;

                fn index(&self, id: $id) -> &str {
                    self.$table.name(id.0)
                }
            }

            impl Cell for $id {
                const KIND: Kind = Kind::Name(&[stringify!($table)]);

                #[inline]
                fn parse(text: &str, context: &Context) -> Result<Self, String> {
                    let found = context.directory.$table.find(text)?;
                    found.map(Self).ok_or_else(|| concat!("is not in the ", stringify!($table), " table").into())
                }
            }
        )*
    };
}

named! {
    ProductId in products;
    SiteId in sites;
    CustomerId in customers;
    ResourceId in resources;
    CompanyId in companies;
    VehicleId in vehicles;
    TariffId in tariffs;
    PatternId in patterns;
    CalendarId in calendars;
}

/// Someone who orders and receives goods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Party {
    Customer(CustomerId),
    Site(SiteId),
}

impl Default for Party {
    fn default() -> Self {
        Self::Site(SiteId(0))
    }
}

impl std::ops::Index<Party> for Directory {
    type Output = str;

    fn index(&self, party: Party) -> &str {
        match party {
            Party::Customer(customer) => &self[customer],
            Party::Site(site) => &self[site],
        }
    }
}

impl Cell for Party {
    const KIND: Kind = Kind::Name(&["sites", "customers"]);

    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        let Directory { sites, customers, .. } = &context.directory;
        let found = match (sites.exactly(text), customers.exactly(text)) {
            (None, None) => (sites.find(text)?, customers.find(text)?),
            exact => exact,
        };
        match found {
            (Some(site), None) => Ok(Self::Site(SiteId(site))),
            (None, Some(customer)) => Ok(Self::Customer(CustomerId(customer))),
            (None, None) => Err("is in neither the sites nor the customers table".into()),
            (Some(_), Some(_)) => Err("is both a site and a customer; rename one of them".into()),
        }
    }
}
