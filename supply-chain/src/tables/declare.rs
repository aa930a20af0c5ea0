//! The means to declare a table once, for all that reads, writes or describes it.

use super::reader::{Cursor, Layout};
use super::{Kind, TABLES};

#[derive(Debug)]
pub(crate) struct Column {
    pub name: &'static str,
    pub help: &'static str,
    pub kind: Kind,
    /// The text that an empty cell stands for.
    pub default: Option<&'static str>,
    pub optional: bool,
    /// Whether `*` is allowed.
    pub wildcard: bool,
}

impl Column {
    pub fn is_required(&self) -> bool {
        self.default.is_none() && !self.optional
    }
}

#[derive(Debug)]
pub(crate) struct Table {
    pub name: &'static str,
    pub about: &'static str,
    pub columns: &'static [Column],
}

/// The typed row of a table.
pub(crate) trait Row: Sized + Send {
    const TABLE: &'static Table;

    /// A function that reads the row at a cursor, for a sheet with this layout.
    fn reader<'a>(layout: &mut Layout<'a>) -> impl FnMut(&mut Cursor) -> Self + use<'a, Self>;
}

/// A name without regard to letter case, spaces, hyphens and underscores.
pub(crate) fn plain(name: &str) -> String {
    name.chars()
        .filter(|&letter| {
            !letter.is_whitespace() && !['_', '-', '\u{feff}', '\u{200b}'].contains(&letter)
        })
        .flat_map(char::to_lowercase)
        .collect()
}

/// Whether a declared name, which is in lower case, has this [`plain`] form.
pub(crate) fn is_plainly(declared: &str, plain: &str) -> bool {
    declared.bytes().filter(|byte| !b"_-".contains(byte)).eq(plain.bytes())
}

pub(crate) fn table_named(name: &str) -> Option<&'static Table> {
    let name = plain(name);
    TABLES.iter().copied().find(|table| is_plainly(table.name, &name))
}

/// Declares tables. Each gets a struct for its rows, with a field for each column, and an entry in
/// `TABLES`. The doc comments are the help that users see.
macro_rules! tables {
    ($(
        $(#[doc = $about:literal])+
        $row:ident in $name:literal {
            $($(#[doc = $help:literal])+ $column:ident: $cell:ty $(= $default:literal)?,)+
        }
    )+) => {
        pub(crate) const TABLES: &[&$crate::tables::declare::Table] = &[$(<$row as $crate::tables::Row>::TABLE),+];

        $(
            $(#[doc = $about])+
            #[derive(Clone, Debug, Default)]
            #[allow(dead_code, reason = "a column is checked even where no run reads it")]
            pub(crate) struct $row {
                $($(#[doc = $help])+ pub $column: $cell,)+
            }

            impl $crate::tables::Row for $row {
                const TABLE: &'static $crate::tables::declare::Table = &$crate::tables::declare::Table {
                    name: $name,
                    about: concat!($($about),+),
                    columns: &[$($crate::tables::declare::Column {
                        name: stringify!($column),
                        help: concat!($($help),+),
                        kind: <$cell as $crate::tables::Cell>::KIND,
                        default: [$(Some($default),)? None][0],
                        optional: <$cell as $crate::tables::Cell>::OPTIONAL,
                        wildcard: <$cell as $crate::tables::Cell>::WILDCARD,
                    }),+],
                };

                fn reader<'a>(
                    layout: &mut $crate::tables::reader::Layout<'a>,
                ) -> impl FnMut(&mut $crate::tables::reader::Cursor) -> Self + use<'a> {
                    $(let mut $column = layout.next_field::<$cell>();)+
                    move |cursor| Self { $($column: $column.read(cursor),)+ }
                }
            }
        )+
    };
}

/// Declares the words that a column may hold, as an enum. The first fills in for a faulty cell.
macro_rules! keywords {
    ($($name:ident { $first:ident = $first_word:literal, $($variant:ident = $word:literal,)* })+) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub(crate) enum $name {
            #[default]
            $first,
            $($variant,)*
        }

        impl $name {
            const WORDS: &[&str] = &[$first_word, $($word),*];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(Self::WORDS[*self as usize])
            }
        }

        impl $crate::tables::Cell for $name {
            const KIND: $crate::tables::Kind = $crate::tables::Kind::Keyword(Self::WORDS);

            fn parse(text: &str, _: &$crate::tables::Context) -> Result<Self, String> {
                let index = $crate::tables::declare::keyword(text, Self::WORDS)?;
                Ok([Self::$first, $(Self::$variant),*][index])
            }
        }
    )+};
}

pub(crate) use {keywords, tables};

pub(crate) fn keyword(text: &str, words: &[&str]) -> Result<usize, String> {
    let found = words
        .iter()
        .position(|word| *word == text)
        .or_else(|| words.iter().position(|word| plain(word) == plain(text)));
    found.ok_or_else(|| format!("is not one of {}", words.join(", ")))
}
