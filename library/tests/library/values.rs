//! Values in each of their forms, and random amounts.

use serde_json::json;
use supplyline_library::{Draw, Value};
use supplyline_models::{Moments, Record, Seed};
use supplyline_schema::Wire;

#[test]
fn a_value_survives_json_a_saved_state_and_the_wire() {
    let json = json!([null, -1.5, "é", { "id": 7, "born": 0.25, "work": 2.0 }, [[]]]);
    let value: Value = serde_json::from_value(json.clone()).unwrap();
    assert_eq!(json!(value), json);
    assert_eq!(Record::of(&value).read::<Value>().unwrap(), value);
    let mut message = capnp::message::Builder::new_default();
    value.write(message.init_root()).unwrap();
    assert_eq!(Value::read(message.get_root_as_reader().unwrap()).unwrap(), value);
}

#[test]
fn draws_have_the_moments_of_theory() {
    let mut stream = Seed::default().stream(&[]);
    for (text, mean, variance) in [
        ("exponential(2)", 2.0, 4.0),
        ("uniform(2, 8)", 5.0, 3.0),
        ("Normal(10, 2)", 10.0, 4.0),
        ("gamma(3, 2)", 3.0, 4.0),
    ] {
        let (draw, mut moments) = (text.parse::<Draw>().unwrap(), Moments::default());
        (0..50_000).for_each(|_| moments.add(draw.draw(&mut stream)));
        assert_eq!(draw.mean(), mean);
        assert!((moments.mean - mean).abs() < 0.04, "{text}");
        assert!((moments.variance() / variance - 1.0).abs() < 0.05, "{text}");
    }
}
