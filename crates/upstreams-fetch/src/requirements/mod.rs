//! What upstream says that it needs. A line that cannot be read is a warning: the tarball is sound all the same.

mod pep508;
mod pip;
mod pyproject;
mod setup_cfg;

use std::{collections::HashSet, fmt::Display};

use artifact_types::RelativePath;
use config_input::Input;
use upstreams_registry::{
    RequirementsPolicy,
    record::{Requirement, Role},
};

const MOST_FILES: usize = 64;
const MOST_WARNINGS: usize = 100;

type ReadFile<'a> = dyn Fn(&RelativePath) -> Result<Option<Vec<u8>>, String> + 'a;

/// What the requirements of one place are for.
#[derive(Clone, Copy)]
struct Purpose<'a> {
    role: Role,
    extra: Option<&'a str>,
}

impl<'a> Purpose<'a> {
    fn of_extra(extra: &'a str) -> Self {
        Self {
            role: Role::Optional,
            extra: Some(extra),
        }
    }
}

struct Collector<'a> {
    read_file: &'a ReadFile<'a>,
    with_extras: bool,
    visited: HashSet<(RelativePath, Role, Option<String>)>,
    absent: Vec<RelativePath>,
    requirements: Vec<Requirement>,
    warnings: Vec<String>,
}

/// Whether `path`, with or without a top folder, is probably read for `policy`.
pub(crate) fn is_likely_read(policy: &RequirementsPolicy, path: &RelativePath) -> bool {
    let mut named = policy.files.iter().chain(&policy.optional_files);
    path.as_str().contains("requirements") || named.any(|own| own.file_name() == path.file_name())
}

/// The requirements in the order of their files, and the warnings.
pub(crate) fn extract(
    policy: &RequirementsPolicy,
    read_file: &ReadFile<'_>,
) -> (Vec<Requirement>, Vec<String>) {
    let mut collector = Collector {
        read_file,
        with_extras: policy.include_optional_extras,
        visited: HashSet::new(),
        absent: Vec::new(),
        requirements: Vec::new(),
        warnings: Vec::new(),
    };
    for (paths, role) in [
        (&policy.files, Role::Runtime),
        (&policy.optional_files, Role::Optional),
    ] {
        for path in paths {
            collector.file(path, Purpose { role, extra: None });
        }
    }
    (collector.requirements, collector.warnings)
}

impl Collector<'_> {
    /// Tells whether the file is there.
    fn file(&mut self, path: &RelativePath, purpose: Purpose<'_>) -> bool {
        if !self
            .visited
            .insert((path.clone(), purpose.role, purpose.extra.map(str::to_owned)))
        {
            return !self.absent.contains(path);
        } else if self.visited.len() > MOST_FILES {
            self.warn(
                path,
                format_args!("it is past the limit of {MOST_FILES} files"),
            );
            return true;
        }
        match (self.read_file)(path).and_then(|content| content.map(decode).transpose()) {
            Ok(None) => {
                self.absent.push(path.clone());
                return false;
            }
            Err(cause) => self.warn(path, cause),
            Ok(Some(text)) if path.as_str().ends_with(".toml") => {
                self.pyproject(path, &text, purpose)
            }
            Ok(Some(text)) if path.as_str().ends_with(".cfg") => {
                self.setup_cfg(path, &text, purpose)
            }
            Ok(Some(text)) => self.pip(path, &text, purpose),
        }
        true
    }

    fn include(&mut self, from: &RelativePath, reference: &str, purpose: Purpose<'_>) {
        let path = from
            .parent()
            .resolve(reference)
            .ok()
            .filter(|_| !reference.contains("://"));
        if !path.is_some_and(|path| self.file(&path, purpose)) {
            self.warn(
                from,
                format_args!("it includes {reference:?}, which is not in the tarball"),
            );
        }
    }

    fn add(&mut self, file: &RelativePath, line: Option<usize>, text: &str, purpose: Purpose<'_>) {
        match pep508::parse(text, file, purpose) {
            Ok(requirement) => self.requirements.push(requirement),
            Err(cause) => {
                let place = line.map_or_else(|| file.to_string(), |line| format!("{file}:{line}"));
                let found: String = text.chars().take(100).collect();
                self.warn(
                    place,
                    format_args!("found {found:?}, expected a requirement by PEP 508 ({cause})"),
                );
            }
        }
    }

    fn warn(&mut self, place: impl Display, text: impl Display) {
        match self.warnings.len() {
            ..MOST_WARNINGS => self.warnings.push(format!("requirements: {place}: {text}")),
            MOST_WARNINGS => self
                .warnings
                .push("requirements: further problems are left out".to_owned()),
            _ => {}
        }
    }
}

/// Requirements are ASCII, so an author's name in an old code page is no reason to lose them.
fn decode(bytes: Vec<u8>) -> Result<String, String> {
    Input::from_bytes("", bytes)
        .lossy_text()
        .map_err(|problems| problems.to_string())
}

#[cfg(test)]
mod tests;
