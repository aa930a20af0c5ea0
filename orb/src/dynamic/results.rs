//! Reads a struct of the schemas as JSON.

use capnp::dynamic_value::Reader;
use capnp::introspect::TypeVariant;
use capnp::schema::StructSchema;
use capnp::schema_capnp::field::NO_DISCRIMINANT;
use capnp::schema_capnp::node;
use capnp::{any_pointer, dynamic_struct, message, raw, serialize};
use serde_json::{Map, Value, json};
use supplyline_schema::catalogue::Struct;
use supplyline_schema::orb_capnp::envelope;

use super::{DEPTH, HEX, short_name};
use crate::Error;

pub(super) fn read(
    from: any_pointer::Reader<'_>,
    kind: &Struct,
    read_as: Option<&Struct>,
) -> Result<Value, Error> {
    Reading { read_as: read_as.map(|kind| (short_name(kind), kind)) }.value((kind.read)(from)?, 0)
}

struct Reading<'a> {
    read_as: Option<(&'static str, &'a Struct)>,
}

impl Reading<'_> {
    fn value(&self, from: Reader<'_>, depth: usize) -> Result<Value, Error> {
        let nests = matches!(from, Reader::Struct(_) | Reader::List(_));
        if nests && depth > DEPTH {
            return Err(Error::Malformed(format!("values nest more than {DEPTH} deep")));
        }
        Ok(match from {
            Reader::Void | Reader::Capability(_) => Value::Null,
            Reader::Bool(value) => value.into(),
            Reader::Int8(number) => number.into(),
            Reader::Int16(number) => number.into(),
            Reader::Int32(number) => number.into(),
            Reader::Int64(number) => number.into(),
            Reader::UInt8(number) => number.into(),
            Reader::UInt16(number) => number.into(),
            Reader::UInt32(number) => number.into(),
            Reader::UInt64(number) => number.into(),
            Reader::Float32(number) => float(number.into()),
            Reader::Float64(number) => float(number),
            Reader::Enum(value) => match value.get_enumerant()? {
                Some(known) => known.get_proto().get_name()?.to_str()?.into(),
                None => value.get_value().into(),
            },
            Reader::Text(text) => text.to_str()?.into(),
            Reader::Data(bytes) => hex(bytes),
            Reader::List(items) => {
                items.iter().map(|item| self.value(item?, depth + 1)).collect::<Result<_, _>>()?
            }
            Reader::Struct(fields) => self.fields(fields, depth + 1)?,
            Reader::AnyPointer(pointer) => self.pointer(pointer, depth + 1)?,
        })
    }

    fn fields(&self, from: dynamic_struct::Reader<'_>, depth: usize) -> Result<Value, Error> {
        let chosen = from.which()?;
        let mut object = Map::new();
        for field in from.get_schema().get_fields()? {
            if field.get_proto().get_discriminant_value() != NO_DISCRIMINANT
                && field != chosen.ok_or_else(|| Error::Malformed(UNKNOWN_MEMBER.into()))?
            {
                continue;
            }
            // The default of a struct that holds its own kind would never end.
            let value = match field.get_type().which() {
                TypeVariant::Struct(_) if !from.has(field)? => Value::Null,
                _ => self.value(from.get(field)?, depth)?,
            };
            object.insert(field.get_proto().get_name()?.to_string()?, value);
        }
        Ok(object.into())
    }

    fn pointer(&self, from: any_pointer::Reader<'_>, depth: usize) -> Result<Value, Error> {
        if from.is_null() {
            return Ok(Value::Null);
        }
        if let Some((name, kind)) = self.read_as
            && fits(from, kind).unwrap_or(false)
            && let Ok(value) = self.value((kind.read)(from)?, depth)
        {
            return Ok(json!({ name: value }));
        }
        let mut copy = message::Builder::new_default();
        copy.set_root::<any_pointer::Owned>(from)?;
        Ok(json!({ HEX: hex(&serialize::write_message_to_words(&copy)) }))
    }
}

const UNKNOWN_MEMBER: &str = "a union holds a member that this version does not know";

/// Any struct can be read as any other, but one that is larger than `kind` would lose fields.
fn fits(from: any_pointer::Reader<'_>, kind: &Struct) -> capnp::Result<bool> {
    let TypeVariant::Struct(schema) = (kind.introspect)().which() else { return Ok(false) };
    let node::Struct(layout) = StructSchema::new(schema).get_proto().which()? else {
        return Ok(false);
    };
    // Only its sections are looked at, so the type does not matter.
    let found: envelope::Reader = from.get_as()?;
    Ok(raw::get_struct_data_section(found).len() <= usize::from(layout.get_data_word_count()) * 8
        && raw::get_struct_pointer_section(found).len() <= layout.get_pointer_count().into())
}

fn float(number: f64) -> Value {
    if number.is_finite() { number.into() } else { number.to_string().into() }
}

fn hex(bytes: &[u8]) -> Value {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect::<String>().into()
}
