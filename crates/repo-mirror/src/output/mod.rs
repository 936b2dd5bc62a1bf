//! Plans what each mirror holds, and brings it there.

mod deb;
mod layout;
mod ledger;
mod rpm;

use artifact_transfer::{Item, Shard};
use openpgp_signing::SigningKey;

pub use self::ledger::ledger_schema;
pub(crate) use self::{deb::write_suite, layout::Layout, rpm::RepodataWriter};
use crate::{
    CloneReport, Error, Mirror,
    catalog::{Catalog, Detail, Entry},
    closure::Selection,
    error::Within,
    upstream::{Indexes, Upstream},
};

/// What new indexes are marked with.
#[non_exhaustive]
pub struct Stamp {
    /// The time, in seconds since 1970. The default is now.
    pub time: i64,
    /// The key to sign them with.
    pub key: Option<SigningKey>,
}

impl Default for Stamp {
    fn default() -> Self {
        Self {
            time: jiff::Timestamp::now().as_second(),
            key: None,
        }
    }
}

/// How mirrors are written.
#[non_exhaustive]
pub struct CloneOptions {
    /// What new indexes are marked with. A whole mirror has upstream's.
    pub stamp: Stamp,
    /// Whether the files of earlier runs that are no longer needed are deleted.
    pub prune: bool,
    /// Whether nothing is written, and the report tells what would be.
    pub dry_run: bool,
    /// How many files are fetched at once. The default is 8.
    pub workers: usize,
    /// Only this part of the files, beside other processes, and no indexes. A run without it completes the mirrors.
    pub shard: Option<Shard>,
}

impl Default for CloneOptions {
    fn default() -> Self {
        Self {
            stamp: Stamp::default(),
            prune: false,
            dry_run: false,
            workers: 8,
            shard: None,
        }
    }
}

pub(crate) fn clone_all(
    mirror: &Mirror,
    catalog: &Catalog<'_>,
    selection: &Selection,
    options: &CloneOptions,
) -> Result<Vec<CloneReport>, Error> {
    let mut layouts = Vec::new();
    for (position, upstream) in catalog.upstreams.iter().enumerate() {
        let own = |entry: &&Entry<'_>| entry.upstream == position;
        // Indexes that are kept as they are must not name a file that the mirror lacks.
        let entries: Vec<_> = match mirror.requirements {
            Some(_) => selection
                .ids()
                .map(|id| &catalog.entries[id])
                .filter(own)
                .collect(),
            None => catalog.entries.iter().filter(own).collect(),
        };
        let mut layout = Layout::new(
            &upstream.repository.name,
            mirror.folder_of(&upstream.repository)?,
        );
        match &upstream.indexes {
            Indexes::Deb(suite) => deb::plan(
                mirror,
                upstream,
                suite,
                &entries,
                &options.stamp,
                &mut layout,
            )?,
            Indexes::Rpm(repodata) => rpm::plan(
                mirror,
                upstream,
                repodata,
                &entries,
                &options.stamp,
                &mut layout,
            )?,
        }
        layouts.push(layout);
    }
    let apply = |layout: Layout| match options.shard {
        Some(shard) => layout.apply_shard(shard, options, &mirror.client),
        None => layout.apply(options, &mirror.client),
    };
    layouts.into_iter().map(apply).collect()
}

pub(crate) fn files_of(upstream: &Upstream, entry: &Entry<'_>) -> Result<Vec<Item>, Error> {
    match entry.detail {
        Detail::Rpm(package) => Ok(vec![rpm::package_file(upstream, &package.file)?]),
        Detail::Deb { stanza, .. } => {
            let files = deb::package_files(stanza)
                .within(format_args!("{}: {entry}", upstream.repository.name))?;
            let item = |(path, expected)| {
                upstream
                    .origin
                    .root
                    .join(&path)
                    .map(|source| Item::new(path, source, expected))
            };
            Ok(files.into_iter().map(item).collect::<Result<_, _>>()?)
        }
    }
}

pub(crate) fn gzip() -> flate2::write::GzEncoder<Vec<u8>> {
    flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(4))
}
