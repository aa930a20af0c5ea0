//! A scenario as a TOML document.

use std::borrow::Cow;

use toml::Spanned;
use toml::de::DeValue;

use super::Unreadable;
use super::document::{self, Node, Syntax};
use crate::tables::Tables;
use crate::tables::sheet::Form;

/// The parser holds the whole tree, at many times the size of the text.
pub(super) const MOST_BYTES: u64 = 100_000_000;

pub(super) const SYNTAX: Syntax = Syntax {
    open: "",
    between_tables: "\n\n",
    close: "\n",
    indent: "",
    assign: " = ",
    empty: "\"\"",
    key,
    most_bytes: MOST_BYTES,
};

fn key(name: &str) -> String {
    let is_bare =
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_bare { name.into() } else { document::quoted(name) }
}

pub(super) fn read(text: &str) -> Result<Tables, Unreadable> {
    let text = text.trim_start_matches('\u{feff}');
    let root = toml::de::DeTable::parse(text).map_err(|error| {
        let line = |span: std::ops::Range<usize>| {
            1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count()
        };
        let place = error.span().map(|span| format!(" at line {}", line(span))).unwrap_or_default();
        format!("it is not valid TOML: {}{place}", error.message())
    })?;
    let root = Spanned::new(0..0, DeValue::Table(root.into_inner()));
    document::read(text, &Value { value: &root, text })
}

#[derive(Clone, Copy)]
struct Value<'a> {
    value: &'a Spanned<DeValue<'a>>,
    text: &'a str,
}

impl Node for Value<'_> {
    fn offset(&self) -> usize {
        self.value.span().start
    }

    fn members(&self) -> Option<impl Iterator<Item = (Cow<'_, str>, Self)>> {
        let members = self.value.get_ref().as_table()?.iter();
        Some(members.map(|(key, value)| (Cow::Borrowed(&**key.get_ref()), Self { value, ..*self })))
    }

    fn items(&self) -> Option<impl Iterator<Item = Self>> {
        Some(self.value.get_ref().as_array()?.iter().map(|value| Self { value, ..*self }))
    }

    fn cell(&self) -> Result<(Option<Form>, Cow<'_, str>), Unreadable> {
        let (form, text): (Form, Cow<str>) = match self.value.get_ref() {
            DeValue::String(text) => (Form::Text, Cow::Borrowed(text)),
            DeValue::Boolean(truth) => (Form::Text, truth.to_string().into()),
            DeValue::Integer(whole) => (
                Form::Number,
                i128::from_str_radix(whole.as_str(), whole.radix())?.to_string().into(),
            ),
            DeValue::Float(number) => {
                (Form::Number, number.as_str().trim_start_matches('+').into())
            }
            DeValue::Datetime(date) if date.date.is_some() && date.offset.is_none() => {
                (Form::Date, date.to_string().replace('T', " ").into())
            }
            DeValue::Datetime(time) => (Form::Text, time.to_string().into()),
            DeValue::Array(_) | DeValue::Table(_) => return Ok((None, self.inline()?.into())),
        };
        Ok((Some(form), text))
    }
}

impl Value<'_> {
    /// The value on one line. The span of a table with a header covers only that header.
    fn inline(&self) -> Result<String, Unreadable> {
        if let Some(members) = self.members() {
            let members =
                members.map(|(name, value)| Ok(format!("{} = {}", key(&name), value.inline()?)));
            return Ok(format!(
                "{{ {} }}",
                members.collect::<Result<Vec<_>, Unreadable>>()?.join(", ")
            ));
        }
        match self.items() {
            Some(items) => Ok(format!(
                "[{}]",
                items.map(|item| item.inline()).collect::<Result<Vec<_>, _>>()?.join(", ")
            )),
            None => Ok(self.text[self.value.span()].into()),
        }
    }
}
