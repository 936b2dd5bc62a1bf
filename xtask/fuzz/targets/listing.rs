//! Web servers' listings of folders. No entry leads out of its folder, and no name is lost.

#![no_main]

use std::path::{Component, Path};

use artifact_types::RelativePath;
use productmd_localize::Url;

fn entries_of(page: &str) -> Option<Vec<String>> {
    let folder = Url::parse("https://example.com/pub/os/").unwrap();
    productmd_localize::fuzz_listing(page, &folder)
}

fn check_entries_are_children(page: &str) {
    for name in entries_of(page).unwrap_or_default() {
        let parts: Vec<_> = Path::new(&name).components().collect();
        assert!(matches!(parts[..], [Component::Normal(_)]), "{name:?}");
    }
}

/// Servers link to a file by its escaped name, with or without a path before it.
fn check_name_is_found(name: &RelativePath) {
    for prefix in ["", "./", "/pub/os/", "https://example.com/pub/os/"] {
        let page = format!("Index of <a href=\"{prefix}{}\">", name.to_url_path());
        assert_eq!(entries_of(&page).unwrap(), [name.as_str()]);
    }
}

fn check_seeds() {
    let apache = include_str!("../seeds/listing/apache.html");
    let nginx = include_str!("../seeds/listing/nginx.json");
    for page in [apache, nginx] {
        assert_eq!(entries_of(page).unwrap(), ["EFI/", "g++ & co.rpm"]);
    }
}

libfuzzer_sys::fuzz_target!(init: check_seeds(), |bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    check_entries_are_children(&text);

    // File systems take names of up to 255 bytes.
    let first_line = text.lines().next().unwrap_or_default();
    if first_line.len() <= 255
        && let Ok(name) = first_line.parse::<RelativePath>()
        && name.components().count() == 1
    {
        check_name_is_found(&name);
    }
});
