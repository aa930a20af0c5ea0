//! Shows interfaces, with their comments and the structs that they use.

use std::io::Write;

use anyhow::Result;
use serde_json::{Map, Value, json};
use supplyline_orb::Selector;
use supplyline_orb::dynamic::{outline, short_name};
use supplyline_orb::schema::catalogue::{INTERFACES, Operation, STRUCTS};

use super::{print_json, printable};
use crate::console;

/// Prints the methods that are `served`, or else everything in the schemas.
pub fn print(served: Option<&[Selector]>, json: bool) -> Result<()> {
    let description = describe(served);
    if json {
        return print_json(&description, false);
    }
    let lines = lines(&description);
    console::print(|out| lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line))))
}

fn describe(served: Option<&[Selector]>) -> Value {
    let is_served = |operation: &&Operation| {
        let known = |served: &[Selector]| {
            served.iter().filter_map(Selector::operation).any(|found| found.name == operation.name)
        };
        served.is_none_or(known)
    };
    let mut named = if served.is_none() { STRUCTS.iter().collect() } else { Vec::new() };
    let mut interfaces = Vec::new();
    for interface in INTERFACES {
        let operations: Vec<_> = interface.operations.iter().filter(is_served).collect();
        let Some(first) = operations.first() else { continue };
        let methods = operations.iter().map(|operation| {
            json!({
                "name": operation.name.rsplit('.').next(),
                "ordinal": operation.ordinal,
                "doc": operation.doc,
                "params": outline(&operation.params, &mut named),
                "results": outline(&operation.results, &mut named),
            })
        });
        interfaces.push(json!({
            "name": interface.name,
            "id": format!("{:#018x}", first.interface),
            "doc": interface.doc,
            "methods": methods.collect::<Value>(),
        }));
    }
    let mut structs = Map::new();
    for index in 0.. {
        let Some(&next) = named.get(index) else { break };
        structs.insert(short_name(next).into(), outline(next, &mut named));
    }
    let unknown = served.into_iter().flatten().filter(|method| method.operation().is_none());
    let unknown: Value = unknown.map(|method| method.name.as_str()).collect();
    json!({"interfaces": interfaces, "structs": structs, "unknown": unknown})
}

/// The description in the manner of the schema language.
fn lines(description: &Value) -> Vec<String> {
    fn items(list: &Value) -> impl Iterator<Item = &Value> {
        list.as_array().into_iter().flatten()
    }
    let comment = |of: &Value, indent: &str| -> Vec<String> {
        let lines = text(&of["doc"]).lines();
        lines.map(|line| format!("{indent}# {line}").trim_end().to_owned()).collect()
    };
    let mut lines = Vec::new();
    for interface in items(&description["interfaces"]) {
        lines.push(format!("interface {}", text(&interface["name"])));
        lines.extend(comment(interface, "  "));
        for method in items(&interface["methods"]) {
            let (params, results) = (fields(&method["params"]), fields(&method["results"]));
            lines.push(format!("  {}({params}) -> ({results})", text(&method["name"])));
            lines.extend(comment(method, "    "));
        }
        lines.push(String::new());
    }
    for (name, outline) in description["structs"].as_object().into_iter().flatten() {
        lines.push(format!("struct {name} {{{}}}", fields(outline)));
    }
    for name in items(&description["unknown"]) {
        lines.push(format!("{} is served too, but is not in this version's schemas", text(name)));
    }
    lines.pop_if(|line| line.is_empty());
    lines
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn fields(outline: &Value) -> String {
    let fields = outline.as_object().into_iter().flatten().map(|(name, kind)| match kind {
        Value::String(kind) => format!("{name} :{kind}"),
        group => format!("{name} {{{}}}", fields(group)),
    });
    fields.collect::<Vec<_>>().join(", ")
}
