//! Lists the web page's files and the examples, so that the program carries them within it.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const PAGE_ENDINGS: [&str; 5] = ["html", "js", "css", "svg", "png"];
const TOOLING: [&str; 3] = ["node_modules", "test", "tests"];

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_CLI").is_none() {
        return Ok(());
    }
    // Not all of `web`, which also holds the tools that npm installs.
    for watched in ["examples", "web/icon.svg", "web/index.html", "web/src", "web/style"] {
        println!("cargo::rerun-if-changed={watched}");
    }
    let page = files("web", |path| {
        path.extension().is_some_and(|ending| PAGE_ENDINGS.iter().any(|known| ending == *known))
            && !path.to_string_lossy().ends_with(".config.js")
    })?;
    let examples = files("examples", |path| {
        path.extension().is_some_and(|ending| ending == "csv") && path.iter().count() == 2
    })?;
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("page.rs"), page)?;
    fs::write(out.join("examples.rs"), examples)
}

/// The source of a slice with the path and the bytes of each wanted file below a folder.
fn files(root: &str, is_wanted: impl Fn(&Path) -> bool) -> io::Result<String> {
    let (mut found, mut folders) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(Path::new(root).join(&folder))? {
            let entry = entry?;
            let path = folder.join(entry.file_name());
            if !entry.file_type()?.is_dir() {
                found.extend(is_wanted(&path).then_some(path));
            } else if !TOOLING.iter().any(|name| entry.file_name() == *name) {
                folders.push(path);
            }
        }
    }
    found.sort();
    let mut source = String::from("&[");
    for path in found {
        let _ = writeln!(
            source,
            "({path:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{root}/\", {path:?}))),"
        );
    }
    Ok(source + "]")
}
