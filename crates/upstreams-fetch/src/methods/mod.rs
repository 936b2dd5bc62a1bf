//! The four ways to a tarball.
//!
//! Only a plain "there is none" moves on to the next method. Any error ends the search, since an
//! outage must not change where a package's source comes from.

mod git_archive;
mod github_assets;
mod github_release;
mod official;
mod sdist;
mod search;

use upstreams_registry::Method;

use self::search::{Attempt, Obtained};
pub(crate) use self::search::{Downloaded, Provider, Search};
use crate::Error;

/// The tarball of the first viable method.
pub(crate) struct Found {
    pub(crate) method: Method,
    pub(crate) tarball: Obtained,
    /// Why each earlier method was not viable.
    pub(crate) passed_over: Vec<String>,
}

pub(crate) fn first_viable(mut search: Search<'_, '_>, methods: &[Method]) -> Result<Found, Error> {
    let mut passed_over = Vec::new();

    for &method in methods {
        let attempt = match method {
            Method::Official => official::attempt(&search)?,
            Method::GithubRelease => github_release::attempt(&search)?,
            Method::Pypi => sdist::attempt(&mut search)?,
            Method::GitArchive => git_archive::attempt(&mut search)?,
            _ => Attempt::Absent("it is not supported".to_owned()),
        };
        match attempt {
            Attempt::Obtained(tarball) => {
                return Ok(Found {
                    method,
                    tarball,
                    passed_over,
                });
            }
            Attempt::Absent(reason) => passed_over.push(format!("{method}: {reason}")),
        }
    }
    Err(Error::NoTarball(passed_over))
}
