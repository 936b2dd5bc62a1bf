//! Writes a repository as a section of a dnf `.repo` file; see dnf.conf(5).

use std::path::Path;

use artifact_transfer::Client;
use artifact_types::{redact_url, url_scheme};

use super::{
    rpm_signatures::Signed,
    target::{ClientRepository, absolute, file_url},
};
use crate::Error;

pub(super) fn repo_section(view: &ClientRepository<'_>, client: &Client) -> Result<String, Error> {
    let repository = view.repository;
    let name = &repository.name;
    let is_allowed_in_id = |letter: char| letter.is_ascii_alphanumeric() || "-_.:".contains(letter);
    let id = name.replace(|letter| !is_allowed_in_id(letter), "_");

    let mut lines = vec![format!("[{id}]"), format!("name={name}")];
    if !view.urls.is_empty() {
        lines.push(format!("baseurl={}", as_list(&view.urls)));
    }
    if let Some(url) = &view.metalink {
        lines.push(format!("metalink={url}"));
    }
    if let Some(url) = &view.mirrorlist {
        lines.push(format!("mirrorlist={url}"));
    }

    lines.push("enabled=1".to_owned());
    // The weakest priority, which a repository has if it states none, is also dnf's default.
    lines.push(format!("priority={}", repository.priority));
    if repository.module_hotfixes {
        lines.push("module_hotfixes=1".to_owned());
    }

    let certificates = [
        ("sslcacert", &view.copy.ca_file),
        ("sslclientcert", &view.copy.client_certificate),
        ("sslclientkey", &view.copy.client_key),
    ];
    for (option, path) in certificates {
        if let Some(path) = path {
            let path = absolute(path)?
                .to_string_lossy()
                .replace(char::is_control, " ");
            lines.push(format!("{option}={path}"));
        }
    }

    lines.extend(signature_options(view, client)?);
    Ok(lines.join("\n") + "\n")
}

/// The lines for `gpgcheck`, `repo_gpgcheck` and `gpgkey`.
fn signature_options(view: &ClientRepository<'_>, client: &Client) -> Result<Vec<String>, Error> {
    let repository = view.repository;
    let name = &repository.name;
    let signed = Signed::of(view, client)?;

    // Upstream's keys sign the packages also in a subset, whose repodata has another signature.
    let mut keys: Vec<&Path> = view.keyrings.iter().map(AsRef::as_ref).collect();
    keys.extend(repository.package_keys.iter().map(Path::new));
    if signed.packages {
        keys.extend(repository.keyrings());
    }

    let mut urls = Vec::new();
    for key in keys {
        let url = key_url(key)?;
        if !urls.contains(&url) {
            urls.push(url);
        }
    }

    let checks_repomd = signed.repomd && !urls.is_empty();
    if signed.packages && urls.is_empty() {
        client.warn(format_args!(
            "the packages of {name} are signed and no key is named, so clients need that key in \
             rpm's database; `package_keys` names it"
        ));
    } else if !signed.packages && !checks_repomd {
        let cause = if signed.repomd || urls.is_empty() {
            "no key is named"
        } else {
            "it is not signed"
        };
        client.warn(format_args!(
            "clients will take {name} without checking a signature: {cause}"
        ));
    }

    let mut lines = vec![format!("gpgcheck={}", u8::from(signed.packages))];
    if checks_repomd {
        lines.push("repo_gpgcheck=1".to_owned());
    }
    if !urls.is_empty() {
        lines.push(format!("gpgkey={}", as_list(&urls)));
    }
    Ok(lines)
}

fn key_url(key: &Path) -> Result<String, Error> {
    let text = key.to_string_lossy();
    match url_scheme(&text) {
        Some("http" | "https") if !text.contains(char::is_whitespace) => Ok(redact_url(&text)),
        _ => file_url(&absolute(key)?),
    }
}

/// dnf splits `baseurl` and `gpgkey` at commas too.
fn as_list(urls: &[String]) -> String {
    let items: Vec<String> = urls.iter().map(|url| url.replace(',', "%2C")).collect();
    items.join(" ")
}
