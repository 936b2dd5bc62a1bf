//! Damages the headers of a package that rpmbuild made.

use rpm_md::{Error, check_header_sizes};

const PACKAGE: &str =
    "../../fixtures/Demo-1.0/compose/Server/x86_64/os/Packages/demo-hello-1.0^git2-1.x86_64.rpm";
const SIGNATURE_START: usize = 96;

// Positions in a header.
const ENTRY_COUNT: usize = 8;
const DATA_SIZE: usize = 12;
const SECOND_ENTRY_OFFSET: usize = 40;
const SECOND_ENTRY_COUNT: usize = 44;

fn main_header_start(package: &[u8]) -> usize {
    let after_signature_magic = SIGNATURE_START + 4;
    let distance = package[after_signature_magic..]
        .windows(4)
        .position(|window| window == [0x8e, 0xad, 0xe8, 0x01])
        .unwrap();
    after_signature_magic + distance
}

/// Checks `package` as a file, and returns the message that refuses it.
fn refusal_of(package: &[u8]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("damaged.rpm");
    std::fs::write(&path, package).unwrap();

    let error = check_header_sizes(&path).unwrap_err();

    assert!(matches!(error, Error::Package { .. }), "{error}");
    assert!(error.to_string().contains("damaged.rpm"), "{error}");
    error.to_string()
}

#[test]
fn a_sound_package_passes() {
    check_header_sizes(PACKAGE).unwrap();
}

#[test]
fn one_changed_byte_in_a_stated_size_is_refused() {
    let sound = std::fs::read(PACKAGE).unwrap();
    let cases = [
        (ENTRY_COUNT, "entries, and rpm's limit is"),
        (DATA_SIZE, "bytes, and rpm's limit is"),
        (DATA_SIZE + 1, "but the file has"),
        (SECOND_ENTRY_OFFSET, "do not fit"),
        (SECOND_ENTRY_COUNT, "do not fit"),
    ];

    for header_start in [SIGNATURE_START, main_header_start(&sound)] {
        for (position, expected) in cases {
            let mut package = sound.clone();
            package[header_start + position] = 0x7f;

            let refusal = refusal_of(&package);

            assert!(refusal.contains(expected), "{refusal}");
        }
    }
}

#[test]
fn a_file_that_ends_before_its_main_header_is_refused() {
    let package = std::fs::read(PACKAGE).unwrap();

    let refusal = refusal_of(&package[..main_header_start(&package)]);

    assert!(refusal.ends_with("the file ends before its main header"));
}

#[test]
fn another_kind_of_file_is_refused() {
    assert!(refusal_of(b"<html>").ends_with("it does not start like an RPM file"));
}
