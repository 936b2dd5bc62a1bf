//! Keeps a lagging server from taking a mirror back in time.
//!
//! apt ignores a `Release` that is older than the one it has. Its users would go on asking for
//! packages that the mirror has dropped, and a fix that the mirror had would be gone.

use std::{fs, path::Path};

use artifact_transfer::Client;
use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};
use repo_spec::Uri;

use crate::{
    Error,
    error::OLDER_THAN_MIRROR,
    upstream::{Indexes, Origin, Repodata, Upstream},
};

/// Fails if the mirror in `root` has newer indexes than `upstream` offers.
pub(super) fn check_not_older(
    upstream: &Upstream,
    root: &Path,
    client: &Client,
) -> Result<(), Error> {
    let (offered, mirrored) = match &upstream.indexes {
        Indexes::Deb(suite) => {
            let offered = suite.root.release.get("Date").and_then(parse_date);
            (offered, date_of_suite(&suite.root.folder.under(root)))
        }
        Indexes::Rpm(repodata) => (time_of(repodata), time_of_repodata(root, client)),
    };
    let Some((offered, mirrored)) = offered.zip(mirrored) else {
        return Ok(());
    };

    // A date in the future came from a wrong clock, and must not block the mirror until then.
    if offered < mirrored && mirrored <= Timestamp::now() {
        return Err(Error::invalid(
            &upstream.repository.name,
            format_args!(
                "{OLDER_THAN_MIRROR}: they are of {offered}, and the mirror's of {mirrored}"
            ),
        ));
    }
    Ok(())
}

fn date_of_suite(folder: &Path) -> Option<Timestamp> {
    let text = fs::read(folder.join("InRelease")).or_else(|_| fs::read(folder.join("Release")));
    let text = String::from_utf8_lossy(&text.ok()?).into_owned();

    // A signature around the fields changes none of their lines.
    let date = text.lines().find_map(|line| line.strip_prefix("Date:"))?;
    parse_date(date)
}

fn parse_date(date: &str) -> Option<Timestamp> {
    let parser = DateTimeParser::new().relaxed_weekday(true);
    parser.parse_timestamp(date.trim()).ok()
}

fn time_of_repodata(root: &Path, client: &Client) -> Option<Timestamp> {
    let origin = Origin::new(&Uri::Folder(root.to_owned()), client);
    time_of(&Repodata::read_root(&origin, None).ok()?)
}

fn time_of(repodata: &Repodata) -> Option<Timestamp> {
    Timestamp::from_second(repodata.time()?).ok()
}
