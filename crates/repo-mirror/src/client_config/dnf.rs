//! Writes a repository as a section of a dnf `.repo` file; see dnf.conf(5).

use super::target::{ClientRepository, file_url};
use crate::Error;

pub(super) fn repo_section(seen: &ClientRepository<'_>) -> Result<String, Error> {
    let name = &seen.repository.name;
    let is_allowed_in_id = |letter: char| letter.is_ascii_alphanumeric() || "-_.:".contains(letter);
    let id = name.replace(|letter| !is_allowed_in_id(letter), "_");

    let mut lines = vec![
        format!("[{id}]"),
        format!("name={name}"),
        format!("baseurl={}", as_one_item(&seen.url)),
        "enabled=1".to_owned(),
        // The weakest priority, which a repository has if it states none, is also dnf's default.
        format!("priority={}", seen.repository.priority),
        // The packages may be signed with any key. The repodata's signature covers their checksums.
        "gpgcheck=0".to_owned(),
    ];
    if let Some(keyring) = &seen.keyring {
        lines.push("repo_gpgcheck=1".to_owned());
        lines.push(format!("gpgkey={}", as_one_item(&file_url(keyring)?)));
    }
    Ok(lines.join("\n") + "\n")
}

/// dnf reads `baseurl` and `gpgkey` as lists, which it splits at commas too.
fn as_one_item(url: &str) -> String {
    url.replace(',', "%2C")
}
