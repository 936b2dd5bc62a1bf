//! Writes a repository as a stanza of an apt `.sources` file; see sources.list(5).

use std::path::Path;

use repo_spec::Kind;

use super::target::{ClientRepository, check_is_one_word};
use crate::{Error, mirror::Mirror};

pub(super) fn sources_stanza(
    mirror: &Mirror,
    seen: &ClientRepository<'_>,
) -> Result<String, Error> {
    let repository = seen.repository;
    let suite = repository
        .suite
        .as_deref()
        .unwrap_or_default()
        .trim_matches('/');
    let arches = Vec::from_iter(mirror.arches_of(Kind::Deb));

    check_is_one_word(suite, "a suite")?;
    for section in &repository.sections {
        check_is_one_word(section, "a component")?;
    }
    for arch in &arches {
        check_is_one_word(arch, "an arch")?;
    }

    let types = if mirror.sources { "deb deb-src" } else { "deb" };
    let mut lines = vec![
        format!("# {}", repository.name),
        format!("Types: {types}"),
        format!("URIs: {}", seen.url),
    ];

    if repository.sections.is_empty() {
        // A suite that ends with a slash is the folder of a flat repository.
        let folder = if suite.is_empty() { "." } else { suite };
        lines.push(format!("Suites: {folder}/"));
    } else {
        lines.push(format!("Suites: {suite}"));
        lines.push(format!("Components: {}", repository.sections.join(" ")));
        lines.push(format!("Architectures: {}", arches.join(" ")));
    }

    match &seen.keyring {
        Some(path) => lines.push(format!("Signed-By: {}", signed_by(path)?)),
        None => lines.push("Trusted: yes".to_owned()),
    }
    Ok(lines.join("\n") + "\n")
}

/// apt splits `Signed-By` at white space and commas, and has no way to quote them.
fn signed_by(keyring: &Path) -> Result<&str, Error> {
    let is_separator =
        |letter: char| letter.is_whitespace() || letter.is_control() || letter == ',';
    match keyring.to_str() {
        Some(path) if !path.contains(is_separator) => Ok(path),
        _ => Err(Error::invalid(
            format_args!("{keyring:?}"),
            "apt cannot read a keyring whose path has white space or a comma, or is not UTF-8; \
             keep it in a place such as /etc/apt/keyrings",
        )),
    }
}
