//! Packs a release.

use std::{
    env::consts::{ARCH, OS},
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};
use clap::Args;
use flate2::{Compression, write::GzEncoder};
use walkdir::WalkDir;

use crate::{
    programs::{NAMES, Programs},
    succeed, target, workspace,
};

#[derive(Args)]
pub struct DistArgs {
    /// The folder to write to, in place of target/dist
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    programs: Programs,
}

impl DistArgs {
    pub fn run(self) -> Result<()> {
        let (programs, generated) = (self.programs.build()?, tempfile::tempdir()?);
        let mut parts = Vec::new();
        for name in NAMES {
            succeed(
                Command::new(programs.join(name))
                    .arg("--generate-docs")
                    .arg(generated.path()),
            )?;
            parts.push((format!("bin/{name}"), programs.join(name)));
        }
        parts.push(("share".to_owned(), generated.path().to_owned()));
        parts.extend(
            ["LICENSE", "README.md", "docs", "schemas"]
                .map(|name| (name.to_owned(), workspace().join(name))),
        );

        let name = format!("distrokit-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
        let folder = self.output.unwrap_or_else(|| target().join("dist"));
        fs::create_dir_all(&folder)?;
        let (partial, path) = (
            folder.join(format!(".{name}")),
            folder.join(format!("{name}.tar.gz")),
        );
        pack(File::create(&partial)?, &name, &parts)?;
        fs::rename(partial, &path)?;
        println!("{}", path.canonicalize()?.display());
        Ok(())
    }
}

/// The same files give the same bytes: no owner, clock or order of the machine goes in.
fn pack(file: File, top: &str, parts: &[(String, PathBuf)]) -> Result<()> {
    let time = std::env::var("SOURCE_DATE_EPOCH")
        .map_or(Ok(0), |text| text.parse())
        .context("SOURCE_DATE_EPOCH")?;
    let mut archive = tar::Builder::new(GzEncoder::new(file, Compression::default()));
    for (place, source) in parts {
        for entry in WalkDir::new(source).sort_by_file_name() {
            let entry = entry?;
            if !entry.file_type().is_dir() {
                let (content, mut header) = (File::open(entry.path())?, tar::Header::new_gnu());
                header.set_size(content.metadata()?.len());
                header.set_mode(if place.starts_with("bin/") {
                    0o755
                } else {
                    0o644
                });
                header.set_mtime(time);
                header.set_uid(0);
                header.set_gid(0);
                let path = Path::new(top)
                    .join(place)
                    .join(entry.path().strip_prefix(source)?);
                archive.append_data(&mut header, path.components().as_path(), content)?;
            }
        }
    }
    Ok(archive.into_inner()?.finish()?.sync_all()?)
}
