#![no_main]

use apt_format::{
    ChangelogEntry, Release, alternatives, check_deb_is_whole, listed_files, read_control, stanzas,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = (
        read_control(bytes),
        check_deb_is_whole(std::io::Cursor::new(bytes)),
    );
    let text = String::from_utf8_lossy(bytes);
    let _ = ChangelogEntry::read_first(&text).map(|(entry, _)| entry.to_string());
    let _ = Release::parse(&text).map(|release| release.to_string());
    for stanza in stanzas(&text) {
        let _ = (
            stanza.source(),
            stanza.without(&["Package"]),
            listed_files(stanza),
        );
        for relation in stanza.list("Depends").flat_map(alternatives).flatten() {
            relation.allows("1.0");
        }
    }
});
