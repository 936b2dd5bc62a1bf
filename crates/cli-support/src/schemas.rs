//! Writes the JSON Schemas of a program's files and reports.

use std::{collections::BTreeMap, fs, io, path::Path};

use flate2::read::GzDecoder;

/// The text of every schema by its file name, as the build script has packed them.
const PACKED: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/schemas.json.gz"));

/// How the names of the schemas start that every program has.
const SHARED_PREFIX: &str = "distrokit-";

pub(crate) fn write(program: &str, share: &Path) -> io::Result<()> {
    // The programs for composes share their schemas.
    let prefix = if program.starts_with("productmd") || program == "oci-attach" {
        "productmd"
    } else {
        program
    };

    let folder = share.join("distrokit/schemas");
    fs::create_dir_all(&folder)?;

    let schemas: BTreeMap<String, String> =
        serde_json::from_reader(io::BufReader::new(GzDecoder::new(PACKED)))?;
    for (name, text) in schemas {
        if name.starts_with(prefix) || name.starts_with(SHARED_PREFIX) {
            fs::write(folder.join(name), text)?;
        }
    }
    Ok(())
}
