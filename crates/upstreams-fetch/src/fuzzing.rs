//! The way in for `xtask/fuzz` to the parsers that are not public.

use std::sync::LazyLock;

use upstreams_registry::{Input, Project, Registry, RequirementsPolicy};

use crate::{
    exclusions::Exclusions, pypi, releases::Deliverable, requirements, version::Version, watch,
};

static PROJECT: LazyLock<Project> = LazyLock::new(|| {
    let registry = Registry::read(&Registry::built_in(), None).unwrap().value;
    registry.project("demo").unwrap()
});

/// Gives `bytes` to each parser. None may panic.
pub fn fuzz(bytes: &[u8]) {
    let input = Input::from_bytes("file", bytes);
    let _ = Deliverable::read(&input);
    let _ = pypi::read_page(&input);

    let text = String::from_utf8_lossy(bytes);
    watch::check(&text, &PROJECT, "demo", "https://example.com");
    watch::signature_demand(&text);
    watch::mangle("https://example.com/demo-1.0.tar.gz", &text);
    let _ = Exclusions::in_copyright(&text);

    for line in text.lines().take(4) {
        for version in [Version::parse(line), Version::in_name(line)]
            .into_iter()
            .flatten()
        {
            apt_format::check_version(&format!("{}-1", version.debian()))
                .expect("Debian can write it");
        }
    }

    let mut policy = RequirementsPolicy::default();
    for name in ["pyproject.toml", "requirements.txt", "setup.cfg"] {
        policy.files.push(name.parse().unwrap());
    }
    policy.include_optional_extras = true;
    requirements::extract(&policy, &|_| Ok(Some(bytes.to_vec())));
}
