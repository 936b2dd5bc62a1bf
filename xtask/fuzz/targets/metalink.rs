//! Metalinks. The mirrors that one lists read the same from a metalink of the other version.

#![no_main]

use rpm_md::Metalink;

/// Writes a metalink of version 4, which has no wrappers.
fn write(metalink: &Metalink) -> String {
    let mut xml = String::from("<metalink><file name=\"repomd.xml\">");
    for mirror in &metalink.mirrors {
        // As numbers, since XML would not keep every character as it is.
        let escaped: String = mirror.chars().map(|c| format!("&#{};", c as u32)).collect();
        xml += &format!("<url>{escaped}repodata/repomd.xml</url>");
    }
    xml + "</file></metalink>"
}

fn check_seed() {
    let metalink = Metalink::parse(include_str!("../seeds/metalink/metalink.xml")).unwrap();
    assert_eq!(metalink.mirrors.len(), 2);
    assert_eq!(metalink.checksums.len(), 2);
}

libfuzzer_sys::fuzz_target!(init: check_seed(), |bytes: &[u8]| {
    let Ok(metalink) = Metalink::parse(&String::from_utf8_lossy(bytes)) else {
        return;
    };

    // XML has no way to write a zero byte.
    if !metalink.mirrors.iter().any(|mirror| mirror.contains('\0')) {
        let again = Metalink::parse(&write(&metalink)).expect("what is written can be read");
        assert_eq!(again.mirrors, metalink.mirrors);
    }
});
