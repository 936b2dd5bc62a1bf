//! Keeps a lagging server from taking a mirror back in time.
//!
//! apt ignores a `Release` that is older than the one it has. Its users would go on asking for
//! packages that the mirror has dropped, and a fix that the mirror had would be gone.

use std::{fs, path::Path};

use artifact_transfer::{Client, Record};
use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};
use repo_spec::Uri;

use super::layout::Layout;
use crate::{
    Error,
    error::OLDER_THAN_MIRROR,
    upstream::{Indexes, Origin, Repodata, Upstream},
};

/// The record's fact for the time of the upstream that the mirror was made from. The mirror's own
/// date can be later, as after a clone from a lock, for which the fact is empty.
const FACT: &str = "upstream-time";

pub(super) fn remember_time(upstream: &Upstream, layout: &mut Layout) {
    let time = time_of_upstream(upstream).map(|time| time.to_string());
    layout.set_fact(FACT, time.unwrap_or_default());
}

fn time_of_upstream(upstream: &Upstream) -> Option<Timestamp> {
    match &upstream.indexes {
        Indexes::Deb(suite) => parse_date(suite.root.release.get("Date")?),
        Indexes::Rpm(repodata) => time_of(repodata),
    }
}

/// Fails if the mirror in `root` was made from newer indexes than `upstream` offers.
pub(super) fn check_not_older(
    upstream: &Upstream,
    record: &Record,
    root: &Path,
    client: &Client,
) -> Result<(), Error> {
    let offered = time_of_upstream(upstream);
    // A mirror whose record has no such fact is judged by its own indexes.
    let mirrored = match (record.fact(FACT), &upstream.indexes) {
        (Some(time), _) => time.parse().ok(),
        (None, Indexes::Deb(suite)) => date_of_suite(&suite.root.folder.under(root)),
        (None, Indexes::Rpm(_)) => time_of_repodata(root, client),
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

/// The `Date` of the `Release` that lies in `folder`.
pub(super) fn date_of_suite(folder: &Path) -> Option<Timestamp> {
    let bytes = fs::read(folder.join("InRelease"))
        .or_else(|_| fs::read(folder.join("Release")))
        .ok()?;
    let text = String::from_utf8_lossy(&bytes);

    // A signature around the fields changes none of their lines.
    let date = text.lines().find_map(|line| line.strip_prefix("Date:"))?;
    parse_date(date)
}

pub(super) fn parse_date(date: &str) -> Option<Timestamp> {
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
