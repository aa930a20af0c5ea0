//! The types of a method, spelled out for someone who has to write its arguments.

use capnp::introspect::{Type, TypeVariant};
use capnp::schema::{EnumSchema, StructSchema};
use capnp::schema_capnp::field::NO_DISCRIMINANT;
use serde_json::{Map, Value};
use supplyline_schema::catalogue::{STRUCTS, Struct};

use super::short_name;

/// The key of a struct's unnamed union, which no field can have.
const UNION: &str = "one of";

/// The fields of a struct as a JSON object, each with the name of its type.
///
/// A group is a nested object, and so are the members of a union, under the key `one of`. The
/// structs that the fields name are added to `named`, each once.
pub fn outline(of: &Struct, named: &mut Vec<&'static Struct>) -> Value {
    match (of.introspect)().which() {
        TypeVariant::Struct(schema) => fields(schema.into(), named),
        _ => Value::Null,
    }
}

fn fields(schema: StructSchema, named: &mut Vec<&'static Struct>) -> Value {
    let (mut plain, mut union) = (Map::new(), Map::new());
    for field in schema.get_fields().into_iter().flatten() {
        let declared = field.get_proto();
        let Ok(Ok(name)) = declared.get_name().map(|name| name.to_string()) else { continue };
        let kind = match field.get_type().which() {
            TypeVariant::Struct(group) if declaration(field.get_type()).is_none() => {
                fields(group.into(), named)
            }
            _ => type_name(field.get_type(), named).into(),
        };
        let in_union = declared.get_discriminant_value() != NO_DISCRIMINANT;
        if in_union { &mut union } else { &mut plain }.insert(name, kind);
    }
    if !union.is_empty() {
        plain.insert(UNION.into(), union.into());
    }
    plain.into()
}

fn declaration(kind: Type) -> Option<&'static Struct> {
    STRUCTS.iter().find(|known| (known.introspect)() == kind)
}

fn type_name(kind: Type, named: &mut Vec<&'static Struct>) -> String {
    match kind.which() {
        TypeVariant::List(item) => format!("List({})", type_name(item, named)),
        TypeVariant::Struct(_) => {
            let Some(declared) = declaration(kind) else { return "struct".into() };
            if named.iter().all(|known| known.name != declared.name) {
                named.push(declared);
            }
            short_name(declared).into()
        }
        TypeVariant::Enum(schema) => super::enumerants(EnumSchema::new(schema)).join(" | "),
        // The variants bear the names that the schema language gives these types.
        built_in => format!("{built_in:?}"),
    }
}
