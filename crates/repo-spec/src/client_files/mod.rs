//! Reads repositories from the files that apt and dnf are configured with.
//!
//! [`folder`] finds the files and tells their formats. [`one_line`] and [`deb822`] parse apt's two
//! formats into the entries of [`apt_entry`], and [`repo_file`] reads dnf's. The repositories are
//! then checked by the same rules as those of a YAML file.

mod apt_entry;
mod deb822;
mod findings;
mod folder;
mod one_line;
mod repo_file;

use config_input::{Checked, Input, Problems, Reader, Variables};

pub(crate) use self::folder::open_all;
use self::{
    findings::Findings,
    folder::{Format, SourceFile},
};
use crate::repository::Repository;

/// Reads all `files`. Those that are YAML go to `read_yaml`.
pub(crate) fn read_all(
    files: &[SourceFile],
    variables: &Variables,
    arches: &[String],
    read_yaml: impl Fn(&Input) -> Result<Checked<Vec<Repository>>, Problems>,
) -> Result<Checked<Vec<Repository>>, Problems> {
    let mut findings = Findings::default();
    let mut repositories = Vec::new();
    let mut apt_entries = Vec::new();

    for file in files {
        match file.format {
            Format::Yaml => match read_yaml(&file.input) {
                Ok(checked) => {
                    repositories.extend(checked.value);
                    findings.warnings.extend(checked.warnings);
                }
                Err(problems) => findings.errors.extend(problems),
            },
            Format::OneLine => apt_entries.extend(one_line::parse(file, &mut findings)),
            Format::Deb822 => apt_entries.extend(deb822::parse(file, &mut findings)),
            Format::Repo => repositories.extend(repo_file::read(file, variables, &mut findings)),
        }
    }
    repositories.extend(apt_entry::repositories(&apt_entries, arches, &mut findings));

    if !findings.errors.is_empty() {
        return Err(findings.errors.into_iter().collect());
    }

    // Only a reader can make a `Checked`.
    let empty = Input::from_bytes("", "[]");
    let mut checked = Reader::read(&empty, None, |_, _| Some(repositories))?;
    checked.warnings = findings.warnings;
    Ok(checked)
}
