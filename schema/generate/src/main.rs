//! Compiles every `schema/*.capnp` into `schema/src/generated/`.
//!
//! ```text
//! cargo run --manifest-path schema/generate/Cargo.toml              # rewrite the code
//! cargo run --manifest-path schema/generate/Cargo.toml -- --check   # fail if it is stale
//! ```

mod catalogue;
mod methods;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

/// The text of source files, by file name.
type Sources = BTreeMap<OsString, String>;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let check = match arguments.as_slice() {
        [] => false,
        [flag] if flag == "--check" => true,
        _ => bail!("the only option is --check"),
    };
    let schemas = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize()?;
    let generated = schemas.join("src/generated");
    fs::create_dir_all(&generated)?;

    let fresh = generate(&schemas)?;
    let committed = read_sources(&generated)?;
    let changed = fresh.keys().filter(|name| fresh.get(*name) != committed.get(*name));
    let orphaned = committed.keys().filter(|name| !fresh.contains_key(*name));
    let stale: Vec<_> = changed.chain(orphaned).collect();

    if check && !stale.is_empty() {
        bail!(
            "{stale:?} must be regenerated: cargo run --manifest-path schema/generate/Cargo.toml"
        );
    }
    for name in stale {
        match fresh.get(name) {
            Some(code) => fs::write(generated.join(name), code)?,
            None => fs::remove_file(generated.join(name))?,
        }
        eprintln!("updated {}", name.display());
    }
    Ok(())
}

fn generate(schemas: &Path) -> Result<Sources> {
    let mut compiler = capnpc_embedded::CompileCommand::new();
    compiler.src_prefix(schemas);
    for file in files_in(schemas, "capnp")? {
        compiler.file(file);
    }
    let request = compiler.compile()?;
    let scratch = tempfile::tempdir()?;
    capnpc::codegen::CodeGenerationCommand::new()
        .output_directory(scratch.path())
        .run(&request[..])?;
    let mut sources = read_sources(scratch.path())?;
    sources.insert("methods.rs".into(), methods::declare(&request)?);
    sources.insert("catalogue.rs".into(), catalogue::tabulate(&request)?);
    Ok(sources)
}

fn read_sources(folder: &Path) -> Result<Sources> {
    let mut sources = Sources::new();
    for path in files_in(folder, "rs")? {
        let name = path.file_name().context("a listed file has a name")?;
        sources.insert(name.to_owned(), fs::read_to_string(&path)?);
    }
    Ok(sources)
}

fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in
        fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))?
    {
        let path = entry?.path();
        if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}
