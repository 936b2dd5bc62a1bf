//! Checks the files of a folder against its `SHA256SUMS`, which need not be trusted to stay inside.
//!
//! ```sh
//! cargo run --example check_sums -- downloads
//! ```

use std::{
    error::Error,
    fs::{self, File},
    io::{self, BufRead, BufReader},
    path::{Path, PathBuf},
};

use artifact_types::{Algorithm, Checksum, Hasher, RelativePath};

fn sha256_of(path: &Path) -> io::Result<Checksum> {
    let mut reader = BufReader::new(File::open(path)?);
    let mut hasher = Hasher::new(Algorithm::Sha256);

    loop {
        let piece = reader.fill_buf()?;
        if piece.is_empty() {
            return Ok(hasher.finish());
        }
        hasher.update(piece);
        let length = piece.len();
        reader.consume(length);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder: PathBuf = std::env::args_os()
        .nth(1)
        .ok_or("usage: check_sums FOLDER")?
        .into();

    for line in fs::read_to_string(folder.join("SHA256SUMS"))?.lines() {
        let (digits, name) = line.split_once(' ').ok_or("expected a digest and a name")?;
        let stated = Checksum::from_hex(Algorithm::Sha256, digits)?;
        // sha256sum puts a space or a star before the name.
        let path: RelativePath = name.trim_start_matches([' ', '*']).parse()?;

        let found = sha256_of(&path.under(&folder))?;
        if found != stated {
            return Err(format!("{path} has the checksum {found}, expected {stated}").into());
        }
        println!("{path}: right");
    }
    Ok(())
}
