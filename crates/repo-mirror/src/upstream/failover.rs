//! Finds the places that hold a repository, and reads it from the first that works.
//!
//! The root index comes from one place. Every file below it has a checksum, and so may come from
//! any of them.

use artifact_transfer::{Client, Expected, Source};
use artifact_types::Checksum;
use repo_spec::{Repository, Uri};
use rpm_md::Metalink;

use super::origin::{Origin, source_of_uri};
use crate::{Error, error::Within};

const MAX_LIST_SIZE: u64 = 16 << 20;
/// A list may have hundreds of mirrors, the nearest first. Each file of a plan holds a URL for
/// each of those that stand by.
pub(super) const MAX_STANDBY_MIRRORS: usize = 9;

/// All servers or folders that hold a repository, the first to try first.
#[derive(Default)]
pub(super) struct MirrorList {
    pub(super) roots: Vec<Source>,
    /// What a metalink says that `repomd.xml` may be.
    repomd_checksums: Vec<Checksum>,
}

/// Calls `read` with one place after the other, until it succeeds.
pub(crate) fn read_with_failover<T>(
    repository: &Repository,
    client: &Client,
    read: impl Fn(Origin) -> Result<T, Error>,
) -> Result<T, Error> {
    let mirrors = MirrorList::of(repository, client)?;

    let mut remaining = &mirrors.roots[..];
    while let [root, others @ ..] = remaining {
        let standby = others.iter().take(MAX_STANDBY_MIRRORS).cloned();
        let mut origin = Origin::at(root.clone().with_mirrors(standby), client);
        origin
            .repomd_checksums
            .clone_from(&mirrors.repomd_checksums);

        match (read(origin), others.first()) {
            (Err(error), Some(next)) => {
                client.check_cancelled()?;
                client.warn(format_args!("{error}; trying {next}"));
            }
            (outcome, _) => return outcome,
        }
        remaining = others;
    }
    Err(Error::invalid(
        &repository.uri,
        "it lists no http or https mirror",
    ))
}

impl MirrorList {
    pub(super) fn of(repository: &Repository, client: &Client) -> Result<Self, Error> {
        let mut mirrors = Self::default();
        mirrors.roots.extend(repository.roots().map(source_of_uri));

        // As with dnf, a metalink takes the place of a mirror list.
        let metalink = repository.metalink.as_ref();
        let Some(list) = metalink.or(repository.mirrorlist.as_ref()) else {
            return Ok(mirrors);
        };
        match mirrors.add_list(list, metalink.is_some(), client) {
            // Without the metalink, nothing would tell whether `repomd.xml` is current.
            Err(error) if metalink.is_none() && !mirrors.roots.is_empty() => {
                client.warn(format_args!("{error}; the mirror list is left out"));
            }
            outcome => outcome?,
        }
        Ok(mirrors)
    }

    fn add_list(&mut self, list: &Uri, is_metalink: bool, client: &Client) -> Result<(), Error> {
        let source = source_of_uri(list);
        let bytes = client.read(&source, &Expected::default().document(MAX_LIST_SIZE))?;
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start_matches('\u{feff}').trim_start();

        // Older `.repo` files have their metalink under `mirrorlist`.
        let urls = if is_metalink || text.starts_with('<') {
            let metalink = Metalink::parse(text).within(&source)?;
            self.repomd_checksums = metalink.checksums;
            metalink.mirrors
        } else {
            urls_of_mirror_list(text)
        };

        for url in urls {
            match url.parse() {
                // A list on a server can never name a folder of this machine.
                Ok(Uri::Folder(_)) if matches!(list, Uri::Web(_)) => {}
                Ok(uri) => self.roots.push(source_of_uri(&uri)),
                // Lists also have rsync and FTP mirrors.
                Err(_) => {}
            }
        }
        Ok(())
    }
}

/// apt's lists may give a mirror a `priority:N` after its URL, where the lowest comes first.
fn urls_of_mirror_list(text: &str) -> Vec<String> {
    let mut lines: Vec<&str> = text.lines().map(str::trim).collect();
    lines.retain(|line| !line.starts_with('#'));
    lines.sort_by_key(|line| {
        let mut words = line.split_whitespace();
        let priority = words.find_map(|word| word.strip_prefix("priority:")?.parse().ok());
        priority.unwrap_or(u32::MAX)
    });

    let urls = lines
        .iter()
        .filter_map(|line| line.split_whitespace().next());
    urls.map(str::to_owned).collect()
}
