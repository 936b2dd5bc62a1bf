//! The offline copy of a vendor's mirror and of its base distribution.

use std::path::Path;

use artifact_transfer::Client;
use mos_versioning::{Kind, Policy};
use repo_mirror::{CloneOptions, CloneReport, Mirror};

use crate::{
    Error, Scope, Status,
    lifecycle::write_files,
    remote::{Found, SOURCE_FOLDER, base_of, mirror_of, read_below},
};

/// Brings `destination/base` and `destination/VENDOR` up to date, with the originals' indexes, signatures and keys.
pub fn mirror(
    policy: &Policy,
    scope: &Scope,
    destination: &Path,
    sources: bool,
    options: &CloneOptions,
    client: &Client,
) -> Result<Vec<CloneReport>, Error> {
    let (found, mut mirrors) = (scope.find(policy, client)?, Vec::new());
    for (index, own) in found.iter().enumerate() {
        if found[..index]
            .iter()
            .all(|earlier| earlier.platform != own.platform)
        {
            mirrors.push(base_of(own.platform, &scope.sources, client)?);
        }
        let is_wanted = |repository: &mut repo_spec::Repository| {
            Ok::<_, Error>(sources || !repository.name.ends_with(SOURCE_FOLDER))
        };
        mirrors.push(mirror_of(
            own.repositories.clone().try_retain(is_wanted)?,
            own.platform,
            client,
        ));
    }
    let clone = |mut mirror: Mirror| {
        (mirror.destination, mirror.sources) = (Some(destination.to_owned()), sources);
        mirror.clone_repositories(options)
    };
    let reports = mirrors
        .into_iter()
        .map(clone)
        .collect::<Result<Vec<_>, _>>()?;
    for own in found
        .iter()
        .filter(|_| !options.dry_run && options.shard.is_none())
    {
        write_files(
            &destination.join(&policy.vendor),
            keys_and_status(policy, own, client)?,
            client,
        )?;
    }
    Ok(reports.concat())
}

/// The files that no index names.
fn keys_and_status(
    policy: &Policy,
    found: &Found<'_>,
    client: &Client,
) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let (
        Found {
            platform,
            release,
            url,
            ..
        },
        mut files,
    ) = (found, Vec::new());
    let mut keys: Vec<String> = platform
        .arches
        .iter()
        .map(|arch| policy.key_path(platform.kind, release, arch))
        .collect();
    if platform.kind == Kind::Deb {
        keys = vec![keys[0].replace(".gpg", ".sig"), keys.swap_remove(0)];
    }
    for path in keys {
        files.extend(
            read_below(url, &path, client)?
                .map(|bytes| (format!("{}/{path}", platform.folder), bytes)),
        );
    }
    let stem = Status::stem(policy, release);
    if let Some(bytes) = read_below(found.root(), &format!("{stem}.json"), client)? {
        files.extend([
            (
                format!("{stem}.html"),
                Status::read(&stem, bytes.clone())?.to_html().into_bytes(),
            ),
            (format!("{stem}.json"), bytes),
        ]);
    }
    Ok(files)
}
