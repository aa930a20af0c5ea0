//! Calls with JSON, checked against the generated readers and builders.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::{Value, json};
use supplyline_orb::dynamic::{self, DynamicError, find_operation, find_struct};
use supplyline_orb::schema::methods::{basic, to_coordinator};
use supplyline_orb::schema::supply_chain_capnp::{message, plan};
use supplyline_orb::schema::{Wire, catalogue};

use super::*;

/// An object that returns from `outputFunction` the message of the last `applyDeltaFunc`.
fn mirror(orb: &Orb) -> Object {
    let kept = Arc::new(Mutex::new(capnp::message::Builder::new_default()));
    let shown = Arc::clone(&kept);
    let skeleton = Skeleton::new().on(to_coordinator::APPLY_DELTA_FUNC, move |request| {
        request.answer(|params, _| {
            let mut copy = capnp::message::Builder::new_default();
            copy.set_root(params.get_message()?)?;
            *kept.lock() = copy;
            Ok(())
        });
    });
    let skeleton = skeleton.on(basic::OUTPUT_FUNCTION, move |request| {
        request
            .answer(|_, mut results| Ok(results.set_message(shown.lock().get_root_as_reader()?)?));
    });
    orb.activate("mirror", skeleton)
}

async fn send(mirror: &Object, arguments: &Value) -> Result<Value, DynamicError> {
    mirror.invoke(find_operation("applyDeltaFunc", None)?, arguments, None).await
}

/// Sends a content with this value, and reads it back as the struct `read_as`.
async fn reflect(mirror: &Object, value: &Value, read_as: &str) -> Result<Value, DynamicError> {
    send(mirror, &json!({"message": [{"value": value}]})).await?;
    let output = find_operation("Basic.outputFunction", None)?;
    let mut results = mirror.invoke(output, &json!({}), find_struct(read_as).ok()).await?;
    Ok(results["message"][0]["value"].take())
}

#[tokio::test]
async fn arguments_reach_a_typed_servant() {
    let orb = Orb::new();
    let mirror = mirror(&orb);
    let plan = json!({"product": 3, "release": {"quantity": i64::MIN}});
    let content =
        json!({"port": 2, "delay": "18446744073709551615", "value": {"Message": {"plan": plan}}});
    send(&mirror, &json!({"message": [{}, content]})).await.unwrap();

    let reply = mirror.call(basic::OUTPUT_FUNCTION, |_| Ok(())).await.unwrap();
    let content = reply.results().unwrap().get_message().unwrap().get(1);
    assert_eq!((content.get_port(), content.get_delay()), (2, u64::MAX));
    let value: message::Reader = content.get_value().get_as().unwrap();
    let Ok(message::Plan(Ok(plan))) = value.which() else { panic!("{value:?}") };
    let Ok(plan::Release(release)) = plan.which() else { panic!("{plan:?}") };
    // The source has the default that the schema declares.
    assert_eq!(
        (plan.get_product(), release.get_quantity(), release.get_source()),
        (3, i64::MIN, u32::MAX)
    );
}

fn samples() -> Vec<(&'static str, Value)> {
    let call = json!({"object": "ü\n", "interface": u64::MAX, "method": 65535, "params": null});
    let failure = json!({"kind": "badArguments", "reason": "why"});
    let moment = json!({"tick": (1_u64 << 53) + 1, "phase": 1, "step": 2});
    let mail = json!([{"mail": "00ff10"}, {"ticket": {"source": 1, "serial": 2, "epoch": 3}}]);
    vec![
        ("Envelope", json!({"id": 1, "sender": 2, "call": call})),
        ("Envelope", json!({"id": 1, "sender": 2, "failure": failure})),
        ("Envelope", json!({"id": 0, "sender": 0, "pong": null})),
        ("Moment", moment),
        ("Mail", json!({"letters": []})),
        ("Body", mail[0].clone()),
        ("Body", mail[1].clone()),
        ("Message", json!({"demand": {"product": 7, "quantity": -1}})),
        ("Message", json!({"declined": null})),
    ]
}

#[tokio::test]
async fn every_kind_of_value_comes_back_as_it_went() {
    let orb = Orb::new();
    let mirror = mirror(&orb);
    for (name, fields) in samples() {
        let value = json!({ name: fields });
        assert_eq!(reflect(&mirror, &value, name).await.unwrap(), value);
        let bytes = reflect(&mirror, &value, "").await.unwrap();
        assert!(bytes["hex"].is_string());
        assert_eq!(reflect(&mirror, &bytes, name).await.unwrap(), value);
    }
}

#[tokio::test]
async fn what_is_not_the_struct_named_comes_as_bytes() {
    let orb = Orb::new();
    let skeleton = Skeleton::new().on(basic::OUTPUT_FUNCTION, |request| {
        request.answer(|_, results| Ok(42.write(results.init_message(1).get(0).init_value())?));
    });
    let (output, none) = (find_operation("outputFunction", None).unwrap(), json!({}));
    let counter = orb.activate("counter", skeleton);
    let results = counter.invoke(output, &none, find_struct("Message").ok()).await.unwrap();
    // By the encoding's rules: one segment of two words, a pointer to a list of one word, and 42.
    let bytes = concat!("0000000002000000", "010000000d000000", "2a00000000000000");
    assert_eq!(results["message"][0]["value"], json!({"hex": bytes}));

    let larger = reflect(&mirror(&orb), &json!({"Order": {}}), "Message").await.unwrap();
    assert!(larger["hex"].is_string());
}

#[tokio::test]
async fn errors_name_the_field_and_the_choices() {
    let orb = Orb::new();
    let mirror = mirror(&orb);
    let deep = (0..60).fold(json!(null), |inner, _| json!({"Content": {"value": inner}}));
    for (value, expected) in [
        (
            json!({"Moment": {"tik": 1}}),
            r#"message[0].value.Moment: there is no field "tik" (known: tick, phase, step); did you mean "tick"?"#,
        ),
        (
            json!({"Moment": {"step": -1}}),
            "step: expected a whole number from 0 to 4294967295, found -1",
        ),
        (json!({"Moment": {"tick": 1.5}}), "found 1.5"),
        (json!({"Moment": {"tick": "18446744073709551616"}}), "tick: expected a whole number"),
        (json!({"Mesage": {}}), r#"did you mean "supply_chain.Message"?"#),
        (json!({"Message": {"order": {}, "plan": {}}}), "are of one union"),
        (json!({"Message": {"enquiry": 1}}), "enquiry: expected null"),
        (json!({"Failure": {"kind": "risen"}}), "(known: raised, noSuchObject,"),
        (json!({"Piece": {"bytes": "abc"}}), "bytes: expected a string of two hexadecimal digits"),
        (json!({"Mail": {"letters": {}}}), "letters: expected a list, found an object"),
        (json!({"hex": "00"}), "message[0].value.hex: "),
        (json!(7), "value: expected one struct by name"),
        (deep, "nest more than 48 deep"),
    ] {
        let error = reflect(&mirror, &value, "").await.unwrap_err();
        assert!(matches!(error, DynamicError::Argument { .. }), "{error:?}");
        assert!(error.to_string().contains(expected), "{error}");
    }
    let twice = dynamic::parse(r#"{"a": [{"b": 1, "b": 2}]}"#).unwrap_err();
    assert!(twice.to_string().contains(r#""b" is given twice"#));
    assert!(matches!(dynamic::parse(&"[".repeat(100_000)), Err(DynamicError::Syntax(_))));

    let served = mirror.describe().await.unwrap();
    let error = find_operation("outputfunction", Some(&served)).unwrap_err().to_string();
    assert!(error.ends_with(r#"did you mean "Basic.outputFunction"?"#), "{error}");
    assert!(find_operation("Basic.initialize", Some(&served)).is_err());
}

#[tokio::test]
async fn every_method_of_the_schemas_can_be_called() {
    type Untyped = capnp::any_pointer::Owned;
    let orb = Orb::new();
    for operation in catalogue::operations() {
        let method = Method::<Untyped, Untyped>::new(operation.interface, operation.ordinal, "");
        let skeleton = Skeleton::new().on(method, |request| request.answer(|_, _| Ok(())));
        let found = find_operation(operation.name, None).unwrap();
        let results = orb.activate("it", skeleton).invoke(found, &json!({}), None).await;
        assert!(results.unwrap().is_object(), "{}", operation.name);
    }
}

/// Damages good arguments, as text and as message bytes. What is accepted must read back stably.
#[tokio::test]
async fn damaged_arguments_are_refused_or_understood() {
    const SCRAPS: [&str; 16] = [
        "null",
        "[]",
        "{}",
        "-1",
        "1e400",
        "0.5",
        "\"\"",
        "\"é\"",
        "true",
        "[[0]]",
        "3",
        "f",
        "03",
        "18446744073709551616",
        "{\"Content\":{}}",
        "",
    ];
    let orb = Orb::new();
    let mirror = mirror(&orb);
    let mut seeds = Vec::new();
    for (name, fields) in samples() {
        let value = json!({ name: fields });
        seeds.push((name, reflect(&mirror, &value, "").await.unwrap().to_string()));
        seeds.push((name, value.to_string()));
    }
    let mut state = 0x5eed_u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let (mut understood, mut refused) = (0, 0);
    for _ in 0..10_000 {
        let (name, seed) = &seeds[below(seeds.len())];
        let mut text = seed.clone().into_bytes();
        for _ in 0..=below(3) {
            let at = below(text.len());
            if below(2) == 0 {
                text[at] = b"0123456789abcdef"[below(16)];
            } else if let Some(colon) = text[at..].iter().position(|byte| *byte == b':') {
                let from = at + colon + 1;
                let length = text[from..].iter().position(|byte| b",}".contains(byte));
                text.splice(from..from + length.unwrap_or(0), SCRAPS[below(16)].bytes());
            }
        }
        let Ok(value) = dynamic::parse(&String::from_utf8_lossy(&text)) else { continue };
        match reflect(&mirror, &value, name).await {
            Ok(read) => {
                assert_eq!(reflect(&mirror, &read, name).await.as_ref(), Ok(&read), "{value}");
                understood += 1;
            }
            Err(DynamicError::Argument { .. }) => refused += 1,
            Err(error) => panic!("{value}: {error}"),
        }
    }
    assert!(understood > 500 && refused > 500, "{understood} understood, {refused} refused");
}
