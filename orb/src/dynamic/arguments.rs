//! Writes JSON into a struct of the schemas.

use capnp::dynamic_value::{Builder, Enum, Reader};
use capnp::introspect::{Type, TypeVariant};
use capnp::message::ReaderOptions;
use capnp::schema::{EnumSchema, Field};
use capnp::schema_capnp::field::NO_DISCRIMINANT;
use capnp::{any_pointer, dynamic_list, dynamic_struct, serialize};
use serde_json::Value;
use supplyline_schema::catalogue::Struct;

use super::{DEPTH, DynamicError, HEX, enumerants, find_struct, unknown};

pub(super) fn write(
    json: &Value,
    kind: &Struct,
    to: any_pointer::Builder<'_>,
) -> Result<(), DynamicError> {
    fill(json, (kind.init)(to), 0).map_err(|Misfit { path, problem }| DynamicError::Argument {
        path: path.trim_start_matches('.').to_owned(),
        problem,
    })
}

/// What is wrong, and where. The path grows at the front as the error rises.
struct Misfit {
    path: String,
    problem: String,
}

impl Misfit {
    fn within(mut self, step: String) -> Self {
        self.path.insert_str(0, &step);
        self
    }
}

impl<E: ToString> From<E> for Misfit {
    fn from(problem: E) -> Self {
        Self { path: String::new(), problem: problem.to_string() }
    }
}

fn expected(what: &str, json: &Value) -> Misfit {
    let found = match json {
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "an object".into(),
        Value::String(text) if text.len() > 60 => format!("a string of {} bytes", text.len()),
        scalar => scalar.to_string(),
    };
    format!("expected {what}, found {found}").into()
}

/// Fills a struct, a list of the right length or an `AnyPointer`.
fn fill(json: &Value, to: Builder<'_>, depth: usize) -> Result<(), Misfit> {
    if depth > DEPTH {
        return Err(format!("values nest more than {DEPTH} deep").into());
    }
    match to {
        Builder::Struct(to) => fill_struct(json, to, depth + 1),
        Builder::AnyPointer(to) => fill_pointer(json, to, depth + 1),
        Builder::List(mut to) => (0..).zip(items(json)?).try_for_each(|(index, item)| {
            fill_item(item, to.reborrow(), index, depth + 1)
                .map_err(|misfit| misfit.within(format!("[{index}]")))
        }),
        _ => Err("this type cannot be written as JSON".into()),
    }
}

fn items(json: &Value) -> Result<&[Value], Misfit> {
    Ok(json.as_array().ok_or_else(|| expected("a list", json))?)
}

fn fill_struct(
    json: &Value,
    mut to: dynamic_struct::Builder<'_>,
    depth: usize,
) -> Result<(), Misfit> {
    let schema = to.get_schema();
    let mut chosen = None;
    for (name, value) in json.as_object().ok_or_else(|| expected("an object", json))? {
        let Some(field) = schema.find_field_by_name(name)? else {
            let names = schema.get_fields()?.iter().map(|field| field.get_proto().get_name());
            let known: Vec<_> = names.filter_map(|name| name.ok()?.to_str().ok()).collect();
            return Err(unknown("field", name, &known).into());
        };
        if field.get_proto().get_discriminant_value() != NO_DISCRIMINANT
            && let Some(other) = chosen.replace(name)
        {
            return Err(format!("{other:?} and {name:?} are of one union; give only one").into());
        }
        fill_field(value, to.reborrow(), field, depth)
            .map_err(|misfit| misfit.within(format!(".{name}")))?;
    }
    Ok(())
}

fn fill_field(
    json: &Value,
    mut to: dynamic_struct::Builder<'_>,
    field: Field,
    depth: usize,
) -> Result<(), Misfit> {
    match field.get_type().which() {
        _ if json.is_null() => Ok(to.clear(field)?),
        TypeVariant::Struct(_) | TypeVariant::AnyPointer => fill(json, to.init(field)?, depth),
        TypeVariant::List(_) => fill(json, to.initn(field, items(json)?.len() as u32)?, depth),
        TypeVariant::Data => Ok(to.set(field, Reader::Data(&bytes(json)?))?),
        _ => Ok(to.set(field, scalar(json, field.get_type())?)?),
    }
}

fn fill_item(
    json: &Value,
    mut to: dynamic_list::Builder<'_>,
    index: u32,
    depth: usize,
) -> Result<(), Misfit> {
    let kind = to.element_type();
    match kind.which() {
        TypeVariant::Struct(_) | TypeVariant::AnyPointer => fill(json, to.get(index)?, depth),
        TypeVariant::List(_) => fill(json, to.init(index, items(json)?.len() as u32)?, depth),
        TypeVariant::Data => Ok(to.set(index, Reader::Data(&bytes(json)?))?),
        _ => Ok(to.set(index, scalar(json, kind)?)?),
    }
}

fn fill_pointer(json: &Value, to: any_pointer::Builder<'_>, depth: usize) -> Result<(), Misfit> {
    let only = json.as_object().filter(|object| object.len() == 1).and_then(|o| o.iter().next());
    let (name, value) =
        only.ok_or_else(|| expected(r#"one struct by name, as in {"Message": {...}}"#, json))?;
    let filled = match name.as_str() {
        HEX => copy_message(value, to),
        name => fill(value, (find_struct(name)?.init)(to), depth),
    };
    filled.map_err(|misfit| misfit.within(format!(".{name}")))
}

fn copy_message(json: &Value, mut to: any_pointer::Builder<'_>) -> Result<(), Misfit> {
    let bytes = bytes(json)?;
    let mut options = ReaderOptions::new();
    // Pointers that share a target must not make the copy much larger than what was given.
    options.traversal_limit_in_words(Some(bytes.len())).nesting_limit(DEPTH as i32);
    let mut rest = &bytes[..];
    let message = serialize::read_message_from_flat_slice(&mut rest, options)?;
    if !rest.is_empty() {
        return Err(format!("{} bytes follow the end of the message", rest.len()).into());
    }
    let root: any_pointer::Reader = message.get_root()?;
    Ok(to.set_as::<any_pointer::Owned>(root)?)
}

fn scalar(json: &Value, kind: Type) -> Result<Reader<'_>, Misfit> {
    macro_rules! integer {
        ($integer:ty) => {
            integer(json, <$integer>::MIN, <$integer>::MAX)?.into()
        };
    }
    Ok(match kind.which() {
        TypeVariant::Void => json.as_null().ok_or_else(|| expected("null", json))?.into(),
        TypeVariant::Bool => json.as_bool().ok_or_else(|| expected("true or false", json))?.into(),
        TypeVariant::Int8 => integer!(i8),
        TypeVariant::Int16 => integer!(i16),
        TypeVariant::Int32 => integer!(i32),
        TypeVariant::Int64 => integer!(i64),
        TypeVariant::UInt8 => integer!(u8),
        TypeVariant::UInt16 => integer!(u16),
        TypeVariant::UInt32 => integer!(u32),
        TypeVariant::UInt64 => integer!(u64),
        TypeVariant::Float32 => match float(json)? {
            wide if wide.is_finite() && (wide as f32).is_infinite() => {
                return Err(expected("a number that fits 32 bits", json));
            }
            wide => (wide as f32).into(),
        },
        TypeVariant::Float64 => float(json)?.into(),
        TypeVariant::Text => {
            Reader::Text(json.as_str().ok_or_else(|| expected("a string", json))?.into())
        }
        TypeVariant::Enum(schema) => enumerant(json, schema.into())?.into(),
        _ => return Err("this type cannot be written as JSON".into()),
    })
}

/// A number with a point or an exponent is refused, since the parser may have rounded it.
fn integer<T: TryFrom<i128> + std::fmt::Display>(
    json: &Value,
    min: T,
    max: T,
) -> Result<T, Misfit> {
    let wide = match json {
        Value::Number(number) => number.as_i128(),
        Value::String(digits) => digits.parse().ok(),
        _ => None,
    };
    wide.and_then(|wide| T::try_from(wide).ok())
        .ok_or_else(|| expected(&format!("a whole number from {min} to {max}"), json))
}

fn float(json: &Value) -> Result<f64, Misfit> {
    match json.as_str() {
        Some(word @ ("NaN" | "inf" | "-inf")) => Ok(word.parse()?),
        _ => json.as_f64().ok_or_else(|| expected("a number", json)),
    }
}

fn enumerant(json: &Value, schema: EnumSchema) -> Result<Enum, Misfit> {
    if json.is_number() {
        return Ok(Enum::new(integer(json, 0, u16::MAX)?, schema));
    }
    let known = enumerants(schema);
    let name =
        json.as_str().ok_or_else(|| expected(&format!("one of {}", known.join(", ")), json))?;
    let ordinal = known.iter().position(|known| *known == name);
    Ok(Enum::new(ordinal.ok_or_else(|| unknown("value", name, &known))? as u16, schema))
}

fn bytes(json: &Value) -> Result<Vec<u8>, Misfit> {
    let digit = |digit: u8| char::from(digit).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8);
    (json.as_str().and_then(|text| text.as_bytes().chunks(2).map(byte).collect()))
        .ok_or_else(|| expected("a string of two hexadecimal digits for each byte", json))
}
