//! Debian's formats: packages, changelogs, `Release` and indexes. No input may cause a panic.

#![no_main]

use std::io::Cursor;

use apt_format::{
    ChangelogEntry, Release, alternatives, check_deb_is_whole, listed_files, read_control, stanzas,
};

fn read_as_package(bytes: &[u8]) {
    let _ = read_control(bytes);
    let _ = check_deb_is_whole(Cursor::new(bytes));
}

fn read_as_text(text: &str) {
    if let Ok((entry, _)) = ChangelogEntry::read_first(text) {
        let _ = entry.to_string();
    }
    if let Ok(release) = Release::parse(text) {
        let _ = release.to_string();
    }

    for stanza in stanzas(text) {
        let _ = stanza.source();
        let _ = stanza.without(&["Package"]);
        let _ = listed_files(stanza);
        for relation in stanza.list("Depends").flat_map(alternatives).flatten() {
            let _ = relation.allows("1.0");
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read_as_package(bytes);
    read_as_text(&String::from_utf8_lossy(bytes));
});
