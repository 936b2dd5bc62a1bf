//! Packs the project's schemas into the crate, for `--generate-docs`.
//!
//! `schemas` is a link to the folder at the top of the workspace, which `cargo package` follows.

use std::{collections::BTreeMap, env, error::Error, fs, io::Write, path::Path};

use flate2::{Compression, write::GzEncoder};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=schemas");

    let mut by_file_name = BTreeMap::new();
    for entry in fs::read_dir("schemas")? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        by_file_name.insert(name, fs::read_to_string(entry.path())?);
    }

    // They repeat each other, so this leaves a tenth of their size in each program.
    let packed = fs::File::create(Path::new(&env::var("OUT_DIR")?).join("schemas.json.gz"))?;
    let mut encoder = GzEncoder::new(packed, Compression::default());
    encoder.write_all(&serde_json::to_vec(&by_file_name)?)?;
    encoder.finish()?;
    Ok(())
}
