//! A scenario as a JSON document. Values stay slices of the text, so numbers keep every digit.

use std::borrow::Cow;

use serde::de::IgnoredAny;

use super::Unreadable;
use super::document::{self, Node, Syntax};
use crate::tables::Tables;
use crate::tables::sheet::Form;

pub(super) const MOST_BYTES: u64 = 2_000_000_000;

pub(super) const SYNTAX: Syntax = Syntax {
    open: "{\n",
    between_tables: ",\n",
    close: "\n}\n",
    indent: "  ",
    assign: ": ",
    empty: "null",
    key: document::quoted,
    most_bytes: MOST_BYTES,
};

pub(super) fn read(text: &str) -> Result<Tables, Unreadable> {
    document::read(text.trim_start_matches('\u{feff}'), &root(text)?)
}

pub(super) fn root(text: &str) -> Result<Value<'_>, Unreadable> {
    document::check_size(text.len() as u64, MOST_BYTES)?;
    let text = text.trim_start_matches('\u{feff}');
    serde_json::from_str::<IgnoredAny>(text)
        .map_err(|error| format!("it is not valid JSON: {error}"))?;
    Ok(Value { text: text.trim(), offset: text.len() - text.trim_start().len() })
}

/// A value in a document that is known to be valid.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub text: &'a str,
    offset: usize,
}

impl<'a> Value<'a> {
    /// The values of an array, or the keys and values of an object by turns.
    fn parts(self) -> impl Iterator<Item = Self> {
        let mut rest = &self.text[1..];
        std::iter::from_fn(move || {
            rest = rest.trim_start_matches([' ', '\t', '\r', '\n', ',', ':']);
            if rest.starts_with([']', '}']) {
                return None;
            }
            let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
            values.next()?.ok()?;
            let offset = self.offset + self.text.len() - rest.len();
            let text;
            (text, rest) = rest.split_at(values.byte_offset());
            Some(Self { text, offset })
        })
    }

    fn string(self) -> serde_json::Result<Cow<'a, str>> {
        if self.text.contains('\\') {
            serde_json::from_str(self.text).map(Cow::Owned)
        } else {
            Ok(self.text[1..self.text.len() - 1].into())
        }
    }
}

impl Node for Value<'_> {
    fn offset(&self) -> usize {
        self.offset
    }

    fn members(&self) -> Option<impl Iterator<Item = (Cow<'_, str>, Self)>> {
        let mut parts = self.text.starts_with('{').then(|| self.parts())?;
        Some(std::iter::from_fn(move || {
            let key = parts.next()?;
            Some((key.string().unwrap_or(key.text.into()), parts.next()?))
        }))
    }

    fn items(&self) -> Option<impl Iterator<Item = Self>> {
        self.text.starts_with('[').then(|| self.parts())
    }

    fn cell(&self) -> Result<(Option<Form>, Cow<'_, str>), Unreadable> {
        Ok(match self.text.as_bytes()[0] {
            b'"' => (
                Some(Form::Text),
                self.string().map_err(|_| "a \\u escape is only half of a character")?,
            ),
            b'n' => (Some(Form::Text), "".into()),
            b't' | b'f' => (Some(Form::Text), self.text.into()),
            b'[' | b'{' => {
                let nested = self.text.parse::<serde_json::Value>();
                if nested.is_err_and(|error| error.to_string().starts_with("recursion")) {
                    return Err("values are nested beyond the limit of 127 levels".into());
                }
                (None, self.text.into())
            }
            _ => (Some(Form::Number), self.text.into()),
        })
    }
}
