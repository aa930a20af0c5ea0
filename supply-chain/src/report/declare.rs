//! The means to declare a table of results once.

use std::sync::Mutex;

use crate::activities::site::Activity;
use crate::costing::{Account, Books, Cost, Owner};
use crate::tables::{Party, ProductId, VehicleId};

#[derive(Debug)]
pub(crate) struct Layout {
    pub name: &'static str,
    pub about: &'static str,
    pub keys: &'static [&'static str],
    pub figures: &'static [Figure],
}

impl Layout {
    pub fn place(&self, figure: &str) -> Option<usize> {
        self.figures.iter().position(|known| known.name == figure)
    }

    /// The table as a release wrote it that had only these of its figures.
    fn stored(name: &str, figures: &[String]) -> Option<&'static Self> {
        /// Each is made once, and kept for good.
        static EARLIER: Mutex<Vec<&Layout>> = Mutex::new(Vec::new());
        let mut earlier = EARLIER.lock().ok()?;
        let is_it = |layout: &&Self| {
            layout.name == name && layout.figures.iter().map(|known| known.name).eq(figures)
        };
        super::LAYOUTS.iter().chain(&*earlier).copied().find(is_it).or_else(|| {
            let mut namesakes = super::LAYOUTS.iter().filter(|layout| layout.name == name);
            let layout = namesakes.find_map(|&layout| {
                let known =
                    figures.iter().map(|figure| Some(layout.figures[layout.place(figure)?]));
                let figures = known.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())?;
                Some(&*Box::leak(Box::new(Self { figures: figures.leak(), ..*layout })))
            })?;
            earlier.push(layout);
            Some(layout)
        })
    }
}

/// Stored results name their figures, so that a later release may have more.
impl serde::Serialize for Layout {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        (self.name, Vec::from_iter(self.figures.iter().map(|figure| figure.name))).serialize(to)
    }
}

impl<'de> serde::Deserialize<'de> for &'static Layout {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (name, figures) = <(String, Vec<String>)>::deserialize(from)?;
        Layout::stored(&name, &figures)
            .ok_or_else(|| serde::de::Error::custom("an unknown table of results"))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Figure {
    pub name: &'static str,
    pub help: &'static str,
    pub unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Count,
    Units,
    Money,
    Share,
    Days,
    Ratio,
}

impl Unit {
    /// Whether a replication that lacks the row counts as 0, rather than not at all.
    pub fn is_amount(self) -> bool {
        matches!(self, Self::Count | Self::Units | Self::Money)
    }
}

/// What a row is about. Keys sort as their names do.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Key {
    None,
    Cost(Cost),
    Owner(Owner),
    Party(Party),
    Product(ProductId),
    Vehicle(VehicleId),
    Activity(Activity),
    /// A row of the scenario's storage.
    Storage(u32),
    Books(Books),
    Account(Account),
    Cause(crate::planning::supply::Cause),
    Period(u32),
    Method(crate::tables::Method),
    /// A place in a list that the reader knows.
    Row(u32),
}

pub(crate) type Keys = [Key; 4];

/// Under this name, serde does not take it for a borrowing from its input.
pub(crate) type Declared = &'static Layout;

/// The figures of one row. One that has no value is NaN.
pub(crate) trait Figures {
    const LAYOUT: &'static Layout;

    fn write(self, values: &mut Vec<f64>);
}

/// A row of one table of results. Only this crate implements it.
pub trait Row {
    /// The table's name.
    const TABLE: &'static str;

    /// Makes the row of its figures, by name.
    #[doc(hidden)]
    fn read(figure: &dyn Fn(&str) -> f64) -> Self;
}

/// The figures of one replication.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Sample {
    pub(crate) tables: Vec<(Declared, Vec<Keys>, Vec<f64>)>,
    pub(crate) log: Option<super::Log>,
}

impl Sample {
    pub(crate) fn add<F: Figures, const N: usize>(
        &mut self,
        rows: impl IntoIterator<Item = ([Key; N], F)>,
    ) {
        let (mut keys, mut values) = (Vec::new(), Vec::new());
        for (key, figures) in rows {
            keys.push(std::array::from_fn(|at| key.get(at).copied().unwrap_or(Key::None)));
            figures.write(&mut values);
        }
        self.tables.push((F::LAYOUT, keys, values));
    }
}

/// Declares tables of results. Each gets a struct with a number for each figure.
macro_rules! figures {
    ($(
        $(#[doc = $about:literal])+
        $row:ident in $name:literal by [$($key:literal),*] {
            $($(#[doc = $help:literal])+ $figure:ident: $unit:ident,)+
        }
    )+) => {
        #[allow(dead_code, reason = "not every set of tables is listed")]
        pub(crate) const LAYOUTS: &[&$crate::report::declare::Layout] =
            &[$(<$row as $crate::report::declare::Figures>::LAYOUT),+];

        $(
        $(#[doc = $about])+
        #[derive(Clone, Copy, Debug)]
        #[non_exhaustive]
        pub struct $row {
            $($(#[doc = $help])+ pub $figure: f64,)+
        }

        impl $crate::report::declare::Row for $row {
            const TABLE: &'static str = $name;

            fn read(figure: &dyn Fn(&str) -> f64) -> Self {
                Self { $($figure: figure(stringify!($figure)),)+ }
            }
        }

        impl $crate::report::declare::Figures for $row {
            const LAYOUT: &'static $crate::report::declare::Layout = &$crate::report::declare::Layout {
                name: $name,
                about: concat!($($about),+),
                keys: &[$($key),*],
                figures: &[$($crate::report::declare::Figure {
                    name: stringify!($figure),
                    help: concat!($($help),+),
                    unit: $crate::report::declare::Unit::$unit,
                }),+],
            };

            fn write(self, values: &mut Vec<f64>) {
                values.extend([$(self.$figure),+]);
            }
        }
    )+};
}

pub(crate) use figures;
