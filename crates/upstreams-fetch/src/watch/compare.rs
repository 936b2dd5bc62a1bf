//! Compares the places that a watch file looks at with what the registry expects. A mismatch is
//! only a warning.

use upstreams_registry::{Method, Project, WatchMode};

use super::parse::{Watched, watched_places};
use crate::logins::without_secret;

const OPENSTACK_HOSTS: [&str; 3] = [
    "tarballs.opendev.org",
    "tarballs.openstack.org",
    "releases.openstack.org",
];

/// Lists what seems wrong with the watch file `text`. `tarballs_url` is the mirror of OpenStack's
/// tarballs.
pub(crate) fn check(
    text: &str,
    project: &Project,
    package: &str,
    tarballs_url: &str,
) -> Vec<String> {
    let places = match watched_places(&text.replace("@PACKAGE@", package)) {
        Ok(places) => places,
        Err(cause) => return vec![cause],
    };
    let urls: Vec<String> = places
        .iter()
        .map(|place| without_secret(&place.url))
        .collect();
    let found = urls.join(" and ");

    // Where the registry expects no mode, the place of any of the project's methods will do.
    let modes = match project.watch.mode {
        Some(mode) => vec![mode],
        None => project.prefer.iter().copied().map(mode_of).collect(),
    };

    let mut warnings = Vec::new();
    let fits_a_mode = |place: &Watched| modes.iter().any(|&mode| fits(place, mode, tarballs_url));
    if !places.iter().any(fits_a_mode) {
        let names: Vec<String> = modes.iter().map(ToString::to_string).collect();
        warnings.push(format!(
            "found {found}, expected a source of the kind {}",
            names.join(" or ")
        ));
    }
    if let Some(base) = &project.watch.base_url
        && !places.iter().any(|place| is_below(place, base))
    {
        warnings.push(format!("found {found}, expected a URL below {base}"));
    }
    warnings
}

fn mode_of(method: Method) -> WatchMode {
    match method {
        Method::Official => WatchMode::OpenstackTarball,
        Method::GithubRelease => WatchMode::GithubRelease,
        Method::Pypi => WatchMode::Pypi,
        _ => WatchMode::GitTags,
    }
}

fn fits(place: &Watched, mode: WatchMode, tarballs_url: &str) -> bool {
    let url = comparable(&place.url);
    let host = url.split('/').next().unwrap_or_default();

    match mode {
        WatchMode::OpenstackTarball => {
            OPENSTACK_HOSTS.contains(&host) || is_below(place, tarballs_url)
        }
        WatchMode::GithubRelease => host == "github.com" && !place.is_git,
        // This takes in Debian's redirector and the server of the files.
        WatchMode::Pypi => host
            .split('.')
            .any(|label| matches!(label, "pypi" | "pythonhosted")),
        WatchMode::GitTags => place.is_git || url.contains("/tags"),
        _ => true,
    }
}

fn is_below(place: &Watched, base: &str) -> bool {
    comparable(&place.url).starts_with(&comparable(base))
}

/// Drops from a URL what does not change the place: the scheme, case, the escapes of a regular
/// expression, and the way through GitHub's API. The closing slash keeps `demo` from being below
/// `dem`.
fn comparable(url: &str) -> String {
    let without_scheme = url.split_once("://").map_or(url, |(_, rest)| rest);
    let plain = without_scheme.to_ascii_lowercase().replace('\\', "");
    let place = plain
        .trim_start_matches("www.")
        .replace("api.github.com/repos/", "github.com/");
    format!("{}/", place.trim_end_matches('/').trim_end_matches(".git"))
}
