//! Writes a repository as a stanza of an apt `.sources` file; see sources.list(5).

use std::path::Path;

use super::target::{ClientRepository, absolute, check_is_one_word};
use crate::{Error, mirror::Mirror};

pub(super) fn sources_stanza(
    mirror: &Mirror,
    view: &ClientRepository<'_>,
) -> Result<String, Error> {
    let repository = view.repository;
    let suite = repository
        .suite
        .as_deref()
        .unwrap_or_default()
        .trim_matches('/');
    let arches = Vec::from_iter(mirror.arches_for(repository));

    check_is_one_word(suite, "a suite")?;
    for section in &repository.sections {
        check_is_one_word(section, "a component")?;
    }
    for arch in &arches {
        check_is_one_word(arch, "an arch")?;
    }

    let types = match (arches.is_empty(), mirror.wants_sources_of(repository)) {
        (true, true) => "deb-src",
        (false, true) => "deb deb-src",
        (_, false) => "deb",
    };
    let mut lines = vec![
        format!("# {}", repository.name),
        format!("Types: {types}"),
        format!("URIs: {}", uri(view)?),
    ];

    if repository.sections.is_empty() {
        // A suite that ends with a slash is the folder of a flat repository. The usual `./` would
        // end up in each URL, where an object store takes it for a part of the key.
        let folder = if suite == "." {
            ""
        } else {
            suite.trim_start_matches("./")
        };
        lines.push(format!("Suites: {folder}/"));
    } else {
        lines.push(format!("Suites: {suite}"));
        lines.push(format!("Components: {}", repository.sections.join(" ")));
        if !arches.is_empty() {
            lines.push(format!("Architectures: {}", arches.join(" ")));
        }
    }

    if !repository.check_valid_until {
        lines.push("Check-Valid-Until: no".to_owned());
    }
    lines.push(trust_field(mirror, view)?);
    Ok(lines.join("\n") + "\n")
}

/// Several URIs would be several sources to apt, and not mirrors of one.
fn uri(view: &ClientRepository<'_>) -> Result<String, Error> {
    match (view.urls.first(), &view.mirrorlist) {
        (Some(url), _) => Ok(url.clone()),
        (None, Some(list)) => Ok(format!("mirror+{list}")),
        (None, None) => Err(Error::invalid(
            &view.repository.name,
            "apt cannot read a metalink; give it a uri or a mirrorlist",
        )),
    }
}

fn trust_field(mirror: &Mirror, view: &ClientRepository<'_>) -> Result<String, Error> {
    if !view.has_keys() {
        mirror.client.warn(format_args!(
            "clients will take {} without checking a signature",
            view.repository.name
        ));
        return Ok("Trusted: yes".to_owned());
    }

    // The field holds either paths or one key.
    let mut field = "Signed-By:".to_owned();
    for keyring in &view.keyrings {
        field.push(' ');
        field.push_str(signed_by(&absolute(keyring)?)?);
    }
    if view.keyrings.is_empty() {
        for line in view.armored_key.unwrap_or_default().lines().map(str::trim) {
            field.push_str("\n ");
            field.push_str(if line.is_empty() { "." } else { line });
        }
    }
    Ok(field)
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
