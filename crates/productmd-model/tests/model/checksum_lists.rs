//! Lists of checksums, such as `CHECKSUM`.

use productmd_model::{Algorithm, Checksum, ChecksumList};

#[test]
fn both_forms_are_read_as_people_save_them() {
    let checksum = Checksum::of(Algorithm::Sha256, b"");
    let hex = checksum.hex();
    let text = format!(
        "\u{feff}SHA256 (a (1).iso) = {hex}\r\n# a: 0 bytes\r\n\r\n{hex} *b c\r\n{hex}  ./d\nSHA3 (e) = {hex}\n"
    );

    let list = ChecksumList::parse(&text);

    let expected = ["a (1).iso", "b c", "./d"].map(|name| (name.to_owned(), checksum.clone()));
    assert_eq!(list.entries, expected);
}

#[test]
fn any_name_survives_writing() {
    let mut random = fastrand::Rng::with_seed(1);
    let characters: Vec<char> = "a ()=*#é/-".chars().collect();

    for _ in 0..2000 {
        let name: String = (0..random.usize(1..8))
            .map(|_| characters[random.usize(..characters.len())])
            .collect();
        let algorithm = Algorithm::ALL[random.usize(..Algorithm::ALL.len())];
        let mut list = ChecksumList::default();
        list.entries.push((name, Checksum::of(algorithm, b"")));

        assert_eq!(ChecksumList::parse(&list.to_string()), list);
    }
}

#[test]
fn lists_are_known_by_their_names() {
    for name in [
        "CHECKSUM",
        "Fedora-Server-41-1.4-x86_64-CHECKSUM",
        "SHA256SUMS",
        "a.iso.SHA256SUM",
        "sha256sum.txt.asc",
    ] {
        assert!(ChecksumList::is_list_name(name), "{name}");
    }
    assert!(!ChecksumList::is_list_name("checksum-1.0.rpm"));
}
