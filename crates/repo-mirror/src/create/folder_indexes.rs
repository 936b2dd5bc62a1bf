//! Finds the groups, modules and errata that lie beside the RPMs of a folder.

use std::{
    fs::{self, File},
    path::Path,
};

use rpm_md::{Comps, Modules};

use crate::{Error, error::Within};

const COMPRESSIONS: [&str; 4] = [".gz", ".xz", ".bz2", ".zst"];

/// An index that does not list packages, with the type that `repomd.xml` gives it.
pub(super) struct FolderIndex {
    pub(super) kind: &'static str,
    pub(super) text: String,
}

/// Reads such files in `folder` itself. They are checked, since dnf refuses a whole repository whose
/// modules it cannot read.
pub(super) fn find(folder: &Path) -> Result<Vec<FolderIndex>, Error> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).within(folder.display())? {
        paths.push(entry.within(folder.display())?.path());
    }
    paths.sort();

    let mut found: Vec<FolderIndex> = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let kind = match kind_of(&name) {
            Some(kind) if path.is_file() => kind,
            _ => continue,
        };
        let text = read_checked(&path, kind).within(path.display())?;

        match found.iter_mut().find(|known| known.kind == kind) {
            None => found.push(FolderIndex { kind, text }),
            Some(known) if known.text == text => {}
            // Each module may have a file of its own, and YAML documents can follow each other.
            Some(known) if kind == "modules" => known.text += &format!("\n{}", as_document(&text)),
            Some(_) => {
                return Err(Error::invalid(
                    path.display(),
                    format_args!("another file in the folder is the {kind} index too; keep one"),
                ));
            }
        }
    }
    Ok(found)
}

fn kind_of(file_name: &str) -> Option<&'static str> {
    let mut stems = COMPRESSIONS
        .iter()
        .filter_map(|suffix| file_name.strip_suffix(suffix));
    let name = stems.next().unwrap_or(file_name);

    if name.ends_with("modules.yaml") || name.ends_with(".modulemd.yaml") {
        return Some("modules");
    }
    if name.ends_with("comps.xml") || (name.starts_with("comps") && name.ends_with(".xml")) {
        return Some("group");
    }
    if name.ends_with("updateinfo.xml") {
        return Some("updateinfo");
    }
    None
}

fn read_checked(path: &Path, kind: &str) -> Result<String, rpm_md::Error> {
    let text = rpm_md::read_text(File::open(path)?)?;
    match kind {
        "modules" => Modules::default().add(&text)?,
        "group" => Comps::default().add(&text)?,
        _ => {
            // Cutting errata parses all of them.
            rpm_md::cut_errata(text.as_bytes(), |_| false)?;
        }
    }
    Ok(text)
}

fn as_document(yaml: &str) -> String {
    if yaml.starts_with("---") {
        return yaml.to_owned();
    }
    format!("---\n{yaml}")
}
