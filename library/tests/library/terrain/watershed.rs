use serde_json::json;

use super::*;

/// An hour of rain at 36 mm an hour, which is 0.01 mm a second.
fn storm(changes: Json) -> Json {
    let rain = json!([{ "at": 0, "rate": 36 }, { "at": 60, "rate": 0 }]);
    changed(json!({ "kind": "watershed", "elevation": "ground", "rain": rain }), changes)
}

fn ground(columns: usize, rows: usize, height: impl Fn(usize, usize) -> f64) -> Files {
    Files::new().with("ground", grid(columns, rows, height))
}

/// The figures of a run, once it is clear that no drop is lost.
fn balanced(digest: &Digest) -> impl Fn(&str) -> f64 {
    let figure = |name: &str| digest.figure("", name).unwrap();
    assert_eq!(figure("unaccounted_m3"), 0.0);
    let parts = figure("infiltrated_m3") + figure("standing_m3") + figure("outflow_m3");
    assert_near(parts, figure("rain_m3"), 1e-14);
    figure
}

fn outflow(digest: &Digest, minute: f64) -> f64 {
    let text = std::str::from_utf8(file(digest, "hydrograph.csv")).unwrap();
    text.lines().find_map(|line| line.strip_prefix(&format!("{minute},"))).unwrap().parse().unwrap()
}

#[test]
fn a_tilted_plane_follows_the_kinematic_wave() {
    let files = ground(1, 100, |_, row| 100.0 - 0.5 * row as f64);
    let (rain, length, speed) = (1e-5_f64, 1000.0, 0.05_f64.sqrt() / 0.02);
    for patch in [100, 32] {
        let digest =
            run(&storm(json!({ "roughness": 0.02, "step": 0.05, "patch": patch })), &files, 121.0);
        // Until water from the top arrives, after 25 minutes, the depth at the foot is the rain so far.
        for minute in [5.0, 10.0, 15.0] {
            // Water that enters another patch is one step late.
            let error = 0.005 + if patch < 100 { 5.0 / 3.0 * 0.05 / minute } else { 0.0 };
            let depth = rain * 60.0 * minute;
            assert_near(outflow(&digest, minute), 10.0 * speed * depth.powf(5.0 / 3.0), error);
        }
        assert_near(outflow(&digest, 55.0), 10.0 * rain * length, 1e-3);
        // After the rain, each flow travels at its own speed from where it was.
        for minute in [70.0, 90.0, 120.0] {
            let flow = outflow(&digest, minute) / 10.0;
            let celerity = 5.0 / 3.0 * speed.powf(0.6) * flow.powf(0.4);
            assert_near(flow / rain + celerity * 60.0 * (minute - 60.0), length, 0.02);
        }
        assert_near(balanced(&digest)("rain_m3"), 360.0, 1e-12);
    }
}

#[test]
fn soil_takes_water_as_green_and_ampt_say() {
    let (conductivity, suction, rain) = (5.0, 40.0, 36.0);
    let soil = json!({ "conductivity": conductivity, "suction": suction });
    let digest = run(&storm(soil), &ground(1, 1, |_, _| 0.0), 60.0);
    let hours = |soaked: f64| (soaked - suction * (1.0 + soaked / suction).ln()) / conductivity;
    let at_ponding = conductivity * suction / (rain - conductivity);
    let soaked = 10.0 * balanced(&digest)("infiltrated_m3");
    assert_near(at_ponding / rain + hours(soaked) - hours(at_ponding), 1.0, 1e-3);
}

#[test]
fn light_rain_soaks_in_whenever_it_falls() {
    let rain = json!([{ "at": 10.2, "rate": 6 }, { "at": 20.2, "rate": 0 }, { "at": 99.9, "rate": 3 },
        { "at": 100, "rate": 0 }]);
    let digest =
        run(&storm(json!({ "rain": rain, "conductivity": 7 })), &ground(5, 2, |_, _| 3.0), 1e6);
    assert_near(balanced(&digest)("infiltrated_m3"), 1.005, 1e-12);
    assert_eq!(balanced(&digest)("outflow_m3"), 0.0);
}

#[test]
fn a_hollow_fills_to_its_brim_before_it_spills() {
    // A trough falls to the south. Rows 5 and 6 lie 0.25 m and 0.125 m below row 7.
    let floor = |row| [9.0, 8.0, 7.0, 6.0, 5.0, 1.75, 1.875, 2.0, 1.0][row];
    let files = ground(3, 9, |column, row| if column == 1 { floor(row) } else { 30.0 });
    let full = run(&storm(json!({ "patch": 2 })), &files, 600.0);
    assert_near(balanced(&full)("standing_m3"), 37.5, 0.005);
    let depth = written(&full, "depth.tif");
    assert_near(depth(1, 5), 0.25, 1e-6);
    assert_near(depth(1, 6), 0.125, 1e-6);

    // 3.6 mm on the 21 cells above the brim.
    let shower = json!({ "rain": [{ "at": 0, "rate": 36 }, { "at": 6, "rate": 0 }] });
    let depth = written(&run(&storm(shower), &files, 600.0), "depth.tif");
    assert_near(depth(1, 5), 21.0 * 0.0036, 0.01);
    assert_eq!(depth(1, 6), 0.0);
}

#[test]
fn a_channel_forms_along_a_valley_and_ends_at_missing_ground() {
    let valley = |column: usize, row| match row {
        ..12 => 2.0 * column.abs_diff(5) as f64 - 0.2 * row as f64,
        _ => f64::NAN,
    };
    let digest = run(&storm(json!({ "patch": 4 })), &ground(11, 15, valley), 60.0);
    let flow = written(&digest, "peak-flow.asc");
    for row in 0..12 {
        assert_near(flow(5, row), 1e-3 * 11.0 * (row + 1) as f64, 1e-3);
        assert_near(flow(4, row), 1e-3 * 5.0, 1e-3);
    }
    assert!(flow(5, 12).is_nan());
    assert_near(balanced(&digest)("rain_m3"), 132.0 * 3.6, 1e-12);
    assert_near(balanced(&digest)("peak_outflow_m3_s"), 0.132, 1e-3);
}

#[test]
fn water_is_conserved_on_rough_ground_at_any_time() {
    // Terraces, pits within pits and holes.
    let rough = |column: usize, row: usize| match (column * 7 + row * row * 13 + column * row) % 41
    {
        0 => f64::NAN,
        bump => (bump % 4 + row / 3) as f64 / 64.0 - 0.05,
    };
    let soil = json!({ "conductivity": { "low": 0, "high": 20 }, "suction": 10 });
    for (patch, end) in [(1, 20.0), (5, 33.3), (5, 400.0), (32, 60.5)] {
        let description = storm(changed(soil.clone(), json!({ "patch": patch })));
        let digest = run(&description, &ground(16, 16, rough), end);
        let figure = balanced(&digest);
        assert!(["infiltrated_m3", "outflow_m3"].iter().all(|name| figure(name) > 0.0));
    }
}

#[test]
fn a_quarter_of_the_step_changes_the_outflow_by_less_than_two_percent() {
    let [coarse, fine] = [0.5, 0.125].map(|step| {
        let hills =
            json!({ "elevation": { "size": 40 }, "conductivity": 4, "suction": 30, "step": step });
        run(&storm(hills), &Files::new(), 120.0)
    });
    for name in ["outflow_m3", "peak_outflow_m3_s"] {
        assert_near(balanced(&coarse)(name), balanced(&fine)(name), 0.02);
    }
}

#[test]
fn two_landscapes_in_one_model_keep_their_files_apart() {
    let both = json!({ "components": { "east": storm(json!({})), "we:st": storm(json!({})) } });
    let digest = run(&both, &ground(2, 2, |_, _| 0.0), 10.0);
    assert_eq!(file(&digest, "east.depth.png"), file(&digest, "we%3Ast.depth.png"));
    assert_near(digest.figure("east", "rain_m3").unwrap(), 2.4, 1e-12);
}

#[test]
fn mistakes_are_named() {
    let files = ground(2, 2, |_, _| 1.0)
        .with("gappy", grid(2, 2, |column, _| [1.0, f64::NAN][column]))
        .with("marked", grid(2, 2, |_, row| [1.0, -32768.0][row]))
        .with("void", grid(2, 2, |_, _| f64::NAN));
    for (changes, cause) in [
        (json!({ "rain": [{ "at": 0, "rate": 5 }] }), "never stops"),
        (json!({ "rain": [{ "at": 0, "rate": -5 }] }), "`rain.rate` is -5"),
        (
            json!({ "rain": [{ "at": 0, "rate": 900 }, { "at": 1e6, "rate": 0 }] }),
            "adds up to over",
        ),
        (json!({ "step": 0 }), "`step` is 0"),
        (json!({ "roughness": "gappy" }), "`roughness` is missing in row 1, column 2"),
        (json!({ "elevation": "marked" }), "-32768.0 in row 2, column 1"),
        (json!({ "elevation": "void" }), "no cell with data"),
    ] {
        assert_refused(&storm(changes), &files, cause);
    }
}
