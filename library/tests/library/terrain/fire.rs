use serde_json::json;

use super::*;

/// 41 by 41 cells that burn at 2 m a minute, lit in the middle of cell (20, 20).
fn field(changes: Json) -> Json {
    let elevation = json!({ "size": 41, "cell": 10, "relief": 0 });
    let fire = json!({ "kind": "fire", "elevation": elevation, "fuel": 2, "patch": 8,
        "ignitions": [{ "x": 205, "y": 205 }] });
    changed(fire, changes)
}

fn arrival(changes: Json, files: &Files) -> impl Fn(usize, usize) -> f64 + use<> {
    written(&run(&field(changes), files, 1000.0), "arrival.tif")
}

fn cells() -> impl Iterator<Item = (usize, usize)> {
    (0..41).flat_map(|row| (0..41).map(move |column| (column, row)))
}

/// The widest gap between two of the 32 directions is atan(1/3), and a path midway is this much longer.
fn detour() -> f64 {
    1.0 / ((1.0_f64 / 3.0).atan() / 2.0).cos() - 1.0
}

#[test]
fn on_even_ground_with_no_wind_the_front_is_a_circle_that_grows_at_the_stated_rate() {
    let arrival = arrival(json!({}), &Files::new());
    for (column, row) in cells() {
        let (x, y) = (column as f64 - 20.0, row as f64 - 20.0);
        let error = if x * y == 0.0 || x.abs() == y.abs() { 0.0 } else { detour() };
        assert_near(arrival(column, row), 10.0 * x.hypot(y) / 2.0, error + 1e-6);
    }
    let early = run(&field(json!({})), &Files::new(), 90.0);
    let circle = std::f64::consts::PI * 180.0 * 180.0 / 1e4;
    assert_near(early.figure("", "burned_ha").unwrap(), circle, 0.03);
}

#[test]
fn cells_need_not_be_square() {
    let text = format!("ncols 5 nrows 5 xllcorner 0 yllcorner 0 dx 30 dy 40\n{}", "0 ".repeat(25));
    let changes = json!({ "elevation": "flat", "ignitions": [{ "x": 1, "y": 199, "at": 7 }] });
    let arrival = arrival(changes, &Files::new().with("flat", text));
    assert_eq!([arrival(4, 0), arrival(0, 4), arrival(4, 4)], [67.0, 87.0, 107.0]);
}

#[test]
fn wind_stretches_the_front_into_an_ellipse() {
    // 5 m/s gives a factor of 2, so the eccentricity is 2/3.
    for (from, [east, south]) in [(270, [1.0, 0.0]), (0, [0.0, 1.0]), (135, [-(0.5_f64.sqrt()); 2])]
    {
        let weather = json!({ "weather": [{ "at": 0, "wind": 5, "from": from }] });
        let arrival = arrival(weather, &Files::new());
        for (column, row) in cells() {
            let (x, y) = (10.0 * (column as f64 - 20.0), 10.0 * (row as f64 - 20.0));
            let minutes = (x.hypot(y) - (x * east + y * south) * 2.0 / 3.0) / 2.0;
            let error = if x * y == 0.0 { 0.0 } else { 3.0 * detour() };
            assert_near(arrival(column, row), minutes, error + 1e-5);
        }
    }
}

#[test]
fn fire_runs_uphill_and_wind_can_hold_it_back() {
    // A rise of 1 in 2 to the north gives a factor of 2.5.
    let files = Files::new().with("hill", grid(41, 41, |_, row| 300.0 - 5.0 * row as f64));
    let calm = arrival(json!({ "elevation": "hill" }), &files);
    assert_near(calm(20, 0), 100.0 / 3.5, 1e-5);
    assert_near(calm(0, 20), 100.0, 1e-5);
    assert_near(calm(20, 40), 100.0 * 6.0 / 3.5, 1e-5);
    let weather = json!([{ "at": 0, "wind": 6.25, "from": 0 }]);
    assert_near(
        arrival(json!({ "elevation": "hill", "weather": weather }), &files)(20, 0),
        100.0,
        1e-5,
    );
}

#[test]
fn a_front_between_two_cells_adjusts_to_the_weather() {
    let weather = json!([{ "at": 12, "wind": 5, "from": 270 }, { "at": 23, "dryness": 0 },
        { "at": 50, "dryness": 0.5 }]);
    let arrival = arrival(json!({ "weather": weather }), &Files::new());
    // 24 m in the calm and 66 m in the wind; then a halt, and 1 m a minute.
    assert_near(arrival(23, 20), 12.0 + 6.0 / 6.0, 1e-5);
    assert_near(arrival(40, 20), 50.0 + 200.0 - 90.0, 1e-5);
}

#[test]
fn lasting_rain_puts_the_fire_out() {
    let arrival = arrival(json!({ "weather": [{ "at": 27, "dryness": 0 }] }), &Files::new());
    assert!(arrival(25, 20) == 25.0 && arrival(26, 20).is_nan());
}

#[test]
fn each_fuel_burns_at_its_own_rate() {
    let files = Files::new().with("cover", grid(41, 41, |column, _| f64::from(column >= 30)));
    let fuel = json!({ "file": "cover", "classes": { "0": 2, "1": 0.5 } });
    assert_near(arrival(json!({ "fuel": fuel }), &files)(40, 20), 95.0 / 2.0 + 105.0 / 0.5, 1e-6);
}

#[test]
fn a_barrier_holds_though_its_cells_touch_only_at_corners() {
    let ring = |column: usize, row: usize| column.abs_diff(20) + row.abs_diff(20);
    let gap = |gap| grid(41, 41, |column, row| if ring(column, row) == 9 { gap } else { 2.0 });
    let files = Files::new().with("bare", gap(0.0)).with("void", gap(f64::NAN));
    let line = json!([[[115, 205], [205, 295], [295, 205], [205, 115], [115, 205]]]);
    for barrier in [
        json!({ "fuel": "bare" }),
        json!({ "fuel": "void" }),
        json!({ "elevation": "void" }),
        json!({ "barriers": line }),
    ] {
        let arrival = arrival(barrier, &files);
        assert!(
            cells().all(|(column, row)| arrival(column, row).is_nan() == (ring(column, row) >= 9))
        );
    }
}

#[test]
fn fire_goes_round_the_end_of_a_barrier() {
    let arrival = arrival(json!({ "barriers": [[[305, 0], [305, 299]]] }), &Files::new());
    // The shortest way bends at the two northern corners of the barrier.
    assert_near(arrival(40, 20), (2.0 * 95_f64.hypot(95.0) + 10.0) / 2.0, 0.02);
}

#[test]
fn the_size_of_the_patches_makes_no_difference() {
    let hills = json!({ "elevation": { "size": 20 }, "fuel": { "low": 0.5, "high": 4 },
        "weather": [{ "at": 20, "wind": 4, "from": 200 }] });
    let [single, small, whole] = [1, 7, 20].map(|patch| {
        run(&field(changed(hills.clone(), json!({ "patch": patch }))), &Files::new(), 60.0)
    });
    assert!(single == whole && small == whole);
    assert!((0.2..1.0).contains(&whole.figure("", "burned_share").unwrap()));
}

#[test]
fn mistakes_are_named() {
    let files =
        Files::new().with("small", grid(40, 41, |_, _| 1.0)).with("one", grid(41, 41, |_, _| 1.0));
    for (changes, cause) in [
        (json!({ "ignitions": [{ "x": 500, "y": 5 }] }), "(500, 5), which is off the map"),
        (json!({ "fuel": 0 }), "nothing to burn"),
        (json!({ "fuel": -1 }), "`fuel` is -1"),
        (json!({ "fuel": "small" }), "small does not line up"),
        (json!({ "fuel": { "file": "one", "classes": { "2": 1 } } }), "the class 1"),
        (json!({ "weather": [{ "at": 0, "wind": 3 }] }), "needs `from`"),
        (json!({ "weather": [{ "at": 5 }, { "at": 2 }] }), "2 follows 5"),
        (json!({ "wether": [] }), "did you mean `weather`"),
        (json!({ "elevation": { "size": 100_000 } }), "outside the limits"),
        (json!({ "patch": 0 }), "`patch` is 0"),
    ] {
        assert_refused(&field(changes), &files, cause);
    }
}
