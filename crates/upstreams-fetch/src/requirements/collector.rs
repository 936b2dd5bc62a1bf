//! Reads the files that a policy names, and those that they include.

use std::{collections::HashSet, fmt::Display};

use artifact_types::RelativePath;
use config_input::Input;
use upstreams_registry::{
    RequirementsPolicy,
    record::{Requirement, Role},
};

use super::{
    pep508, pip, pyproject, setup_cfg,
    statement::{Purpose, Statement},
};
use crate::logins::line_without_secret;

const MAX_FILES: usize = 64;
const MAX_WARNINGS: usize = 100;
const MAX_QUOTED_CHARACTERS: usize = 100;

/// Gives the content of a file of the source if it is there. The error is a sentence.
type ReadFile<'a> = dyn Fn(&RelativePath) -> Result<Option<Vec<u8>>, String> + 'a;

#[derive(Default)]
pub(crate) struct Extracted {
    /// In the order of their files.
    pub(crate) requirements: Vec<Requirement>,
    pub(crate) warnings: Vec<String>,
}

/// Whether `path`, with or without a top folder, will probably be read for `policy`.
pub(crate) fn is_likely_read(policy: &RequirementsPolicy, path: &RelativePath) -> bool {
    let mut named = policy.files.iter().chain(&policy.optional_files);
    path.as_str().contains("requirements") || named.any(|file| file.file_name() == path.file_name())
}

pub(crate) fn extract(policy: &RequirementsPolicy, read_file: &ReadFile<'_>) -> Extracted {
    let mut collector = Collector {
        read_file,
        with_extras: policy.include_optional_extras,
        visited: HashSet::new(),
        absent: HashSet::new(),
        extracted: Extracted::default(),
    };

    // The policy names every file that a project might have, so one that is absent is no fault.
    for path in &policy.files {
        collector.visit(
            path,
            &Purpose {
                role: Role::Runtime,
                extra: None,
            },
        );
    }
    for path in &policy.optional_files {
        collector.visit(
            path,
            &Purpose {
                role: Role::Optional,
                extra: None,
            },
        );
    }
    collector.extracted
}

struct Collector<'a> {
    read_file: &'a ReadFile<'a>,
    with_extras: bool,
    /// A file is read once for each purpose, which also ends a circle of includes.
    visited: HashSet<(RelativePath, Purpose)>,
    absent: HashSet<RelativePath>,
    extracted: Extracted,
}

impl Collector<'_> {
    fn visit(&mut self, path: &RelativePath, purpose: &Purpose) {
        if !self.visited.insert((path.clone(), purpose.clone())) {
            return;
        }
        if self.visited.len() > MAX_FILES {
            self.warn(
                path,
                None,
                format_args!("it is past the limit of {MAX_FILES} files"),
            );
            return;
        }

        match self.read_text(path) {
            Ok(Some(text)) => {
                for statement in self.parse(path, &text, purpose) {
                    self.follow(path, statement);
                }
            }
            Ok(None) => {
                self.absent.insert(path.clone());
            }
            Err(cause) => self.warn(path, None, cause),
        }
    }

    /// Requirements are ASCII, so an author's name in an old code page is no reason to lose them.
    fn read_text(&self, path: &RelativePath) -> Result<Option<String>, String> {
        let Some(bytes) = (self.read_file)(path)? else {
            return Ok(None);
        };
        match Input::from_bytes("", bytes).lossy_text() {
            Ok(text) => Ok(Some(text)),
            Err(problems) => Err(problems.to_string()),
        }
    }

    fn parse(&self, path: &RelativePath, text: &str, purpose: &Purpose) -> Vec<Statement> {
        if path.as_str().ends_with(".toml") {
            pyproject::parse(text, purpose, self.with_extras)
        } else if path.as_str().ends_with(".cfg") {
            setup_cfg::parse(text, purpose, self.with_extras)
        } else {
            pip::parse(text, purpose)
        }
    }

    fn follow(&mut self, file: &RelativePath, statement: Statement) {
        match statement {
            Statement::Require {
                text,
                line,
                purpose,
            } => self.require(file, line, &text, purpose),
            Statement::Include { reference, purpose } => self.include(file, &reference, &purpose),
            Statement::Warning { message, line } => self.warn(file, line, message),
        }
    }

    fn require(&mut self, file: &RelativePath, line: Option<usize>, text: &str, purpose: Purpose) {
        match pep508::parse(text, file, purpose) {
            Ok(requirement) => self.extracted.requirements.push(requirement),
            Err(cause) => {
                let quoted: String = line_without_secret(text)
                    .chars()
                    .take(MAX_QUOTED_CHARACTERS)
                    .collect();
                self.warn(
                    file,
                    line,
                    format_args!("found {quoted:?}, expected a requirement by PEP 508 ({cause})"),
                );
            }
        }
    }

    fn include(&mut self, file: &RelativePath, reference: &str, purpose: &Purpose) {
        // pip would fetch a URL, and read a file outside the source. Neither is done here.
        if !reference.contains("://")
            && let Ok(path) = file.parent().resolve(reference)
        {
            self.visit(&path, purpose);
            if !self.absent.contains(&path) {
                return;
            }
        }

        let quoted = line_without_secret(reference);
        self.warn(
            file,
            None,
            format_args!("it includes {quoted:?}, which is not in the tarball"),
        );
    }

    fn warn(&mut self, file: &RelativePath, line: Option<usize>, message: impl Display) {
        let warnings = &mut self.extracted.warnings;
        if warnings.len() > MAX_WARNINGS {
            return;
        }

        let warning = match line {
            _ if warnings.len() == MAX_WARNINGS => "further problems are left out".to_owned(),
            Some(line) => format!("{file}:{line}: {message}"),
            None => format!("{file}: {message}"),
        };
        warnings.push(format!("requirements: {warning}"));
    }
}
