//! The way in for `xtask/fuzz` to the parsers that are not public.

use std::sync::LazyLock;

use upstreams_registry::{Input, Project, Registry, RequirementsPolicy};

use crate::{pypi, releases::Deliverable, requirements, version::Version, watch};

static PROJECT: LazyLock<Project> = LazyLock::new(|| {
    Registry::read(&Registry::built_in(), None)
        .unwrap()
        .value
        .project("demo")
        .unwrap()
});

/// Gives `bytes` to each of them.
pub fn fuzz(bytes: &[u8]) {
    let (input, text) = (
        Input::from_bytes("file", bytes),
        String::from_utf8_lossy(bytes),
    );
    let _ = (Deliverable::read(&input), pypi::read_page(&input));
    watch::check(&text, &PROJECT, "demo", "https://example.com");
    for version in text
        .lines()
        .take(4)
        .flat_map(|line| [Version::parse(line), Version::in_name(line)])
        .flatten()
    {
        apt_format::check_version(&format!("{}-1", version.debian())).expect("Debian can write it");
    }
    let mut policy = RequirementsPolicy::default();
    policy.files = ["pyproject.toml", "requirements.txt", "setup.cfg"]
        .map(|name| name.parse().unwrap())
        .into();
    policy.include_optional_extras = true;
    requirements::extract(&policy, &|_| Ok(Some(bytes.to_vec())));
}
