//! The files that apt is configured with.

use std::{ffi::OsStr, fs, os::unix::ffi::OsStrExt};

use repo_spec::{Repositories, Variables};

#[test]
fn a_trusted_keyring_whose_name_is_not_utf_8_is_an_error() {
    let etc = tempfile::tempdir().unwrap();
    let keyrings = etc.path().join("trusted.gpg.d");
    fs::create_dir(&keyrings).unwrap();
    fs::write(keyrings.join(OsStr::from_bytes(b"cl\xe9.gpg")), "key").unwrap();
    let list = etc.path().join("sources.list");
    fs::write(&list, "deb https://example.com/debian stable main\n").unwrap();

    let problems = Repositories::open(&[list], &Variables::new(), &[]).unwrap_err();

    let message = problems.to_string();
    assert!(
        message.contains(".gpg is not UTF-8; rename it"),
        "{message}"
    );
}
