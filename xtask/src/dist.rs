//! Packs a release into one archive.
//!
//! The same files give the same bytes: no owner, clock or folder order of the machine goes in.

use std::{
    env::{
        self,
        consts::{ARCH, OS},
    },
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};
use clap::Args;
use flate2::{Compression, write::GzEncoder};
use walkdir::WalkDir;

use crate::{
    programs::{ALL_IN_ONE, NAMES, Programs},
    workspace,
};

#[derive(Args)]
pub struct DistArgs {
    /// Write to this folder, in place of target/dist
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,

    #[command(flatten)]
    programs: Programs,
}

/// A file or folder that goes into the archive.
struct Part {
    source: PathBuf,
    /// Its path below the archive's top folder.
    place: String,
    mode: u32,
}

/// A symbolic link in the archive.
struct Link {
    place: String,
    target: &'static str,
}

impl DistArgs {
    pub fn run(self) -> Result<()> {
        let programs = self.programs.build_for_shipping()?;
        let share = tempfile::tempdir()?;

        let executable = programs.join(ALL_IN_ONE);
        let mut links = Vec::new();
        for name in NAMES {
            let mut command = Command::new(&executable);
            command.args([name, "--generate-docs"]).arg(share.path());
            workspace::run(&mut command)?;

            links.push(Link {
                place: format!("bin/{name}"),
                target: ALL_IN_ONE,
            });
        }

        let mut parts = vec![Part {
            source: executable,
            place: format!("bin/{ALL_IN_ONE}"),
            mode: 0o755,
        }];
        parts.push(Part {
            source: share.path().to_owned(),
            place: "share".to_owned(),
            mode: 0o644,
        });
        for name in ["LICENSE", "README.md", "docs", "schemas"] {
            parts.push(Part {
                source: workspace::root().join(name),
                place: name.to_owned(),
                mode: 0o644,
            });
        }

        let name = format!("distrokit-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
        let folder = self
            .output
            .unwrap_or_else(|| workspace::target().join("dist"));
        let unfinished = folder.join(format!(".{name}"));
        let archive = folder.join(format!("{name}.tar.gz"));

        pack(workspace::create_file(&unfinished)?, &name, &parts, &links)?;
        fs::rename(unfinished, &archive)?;
        println!("{}", archive.canonicalize()?.display());
        Ok(())
    }
}

fn pack(file: File, top: &str, parts: &[Part], links: &[Link]) -> Result<()> {
    let time = match env::var("SOURCE_DATE_EPOCH") {
        Ok(text) => text.parse().context("SOURCE_DATE_EPOCH")?,
        Err(_) => 0,
    };
    let mut archive = tar::Builder::new(GzEncoder::new(file, Compression::default()));

    for part in parts {
        for entry in WalkDir::new(&part.source).sort_by_file_name() {
            let entry = entry?;
            if entry.file_type().is_dir() {
                continue;
            }

            let content = File::open(entry.path())?;
            let mut header = header_of(content.metadata()?.len(), part.mode, time);

            // For a part that is one file, the join leaves a slash at the end, which is dropped.
            let path = Path::new(top)
                .join(&part.place)
                .join(entry.path().strip_prefix(&part.source)?);
            archive.append_data(&mut header, path.components().as_path(), content)?;
        }
    }

    for link in links {
        let mut header = header_of(0, 0o777, time);
        header.set_entry_type(tar::EntryType::Symlink);
        archive.append_link(&mut header, Path::new(top).join(&link.place), link.target)?;
    }

    let file = archive.into_inner()?.finish()?;
    Ok(file.sync_all()?)
}

fn header_of(size: u64, mode: u32, time: u64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_size(size);
    header.set_mode(mode);
    header.set_mtime(time);
    header.set_uid(0);
    header.set_gid(0);
    header
}
