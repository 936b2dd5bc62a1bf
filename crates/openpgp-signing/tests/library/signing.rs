//! Making signatures, and reading clearsigned files.

use openpgp_signing::{Error, ErrorKind, SigningKey, unverified_text};

use crate::*;

fn locked_key(passphrase: Option<&str>) -> SigningKey {
    SigningKey::parse(&file("locked-secret.asc"), passphrase).unwrap()
}

#[test]
fn a_locked_key_signs_only_with_its_passphrase() {
    let signature = locked_key(Some("sesame"))
        .sign_detached(CONTENT, IN_2023)
        .unwrap();
    keyring(&["locked-public.asc"])
        .verify_detached(CONTENT, signature.as_bytes(), IN_2023)
        .unwrap();

    for passphrase in [None, Some("barley")] {
        let error = locked_key(passphrase)
            .sign_detached(CONTENT, IN_2023)
            .unwrap_err();
        assert!(
            error
                .to_string()
                .contains("the passphrase is missing or wrong")
        );
    }
}

#[test]
fn a_clearsigned_file_gives_the_signed_text_and_has_nothing_around_it() {
    let message = "Origin: Demo\n-----BEGIN PGP SIGNATURE-----\n\n- last";
    let signed = locked_key(Some("sesame"))
        .sign_cleartext(message, IN_2023)
        .unwrap();
    let keyring = keyring(&["locked-public.asc"]);

    for same in [
        signed.clone(),
        signed.replace('\n', "\r\n"),
        signed.replace("END PGP SIGNATURE", "END PGP MESSAGE"),
        signed.clone() + &text("by-one-year.asc"),
    ] {
        assert_eq!(keyring.verify_cleartext(&same, IN_2023).unwrap(), message);
        assert_eq!(unverified_text(&same).unwrap(), message);
    }

    for smuggled in [
        format!("Origin: Evil\n{signed}"),
        format!("{signed}Origin: Evil\n"),
        signed.replacen("Hash:", "Origin: Evil\nHash:", 1),
    ] {
        let outcome = keyring.verify_cleartext(&smuggled, IN_2023);
        assert!(matches!(outcome, Err(Error::Malformed(_))), "{smuggled}");
    }
}

#[test]
fn a_key_file_past_the_size_limit_is_refused() {
    let huge = tempfile::NamedTempFile::new().unwrap();
    huge.as_file().set_len(1 << 30).unwrap();

    let as_secret = SigningKey::open(huge.path(), None).err().unwrap();
    let as_public = Keyring::open(huge.path()).unwrap_err();

    assert!(
        as_secret.to_string().contains("limit of 64 MiB"),
        "{as_secret}"
    );
    assert!(
        as_public.to_string().contains("limit of 64 MiB"),
        "{as_public}"
    );
}

#[test]
fn a_missing_key_file_is_told_from_a_malformed_one() {
    let folder = tempfile::tempdir().unwrap();

    let missing = SigningKey::open(&folder.path().join("absent.asc"), None).unwrap_err();
    let malformed = SigningKey::parse(b"no key", None).unwrap_err();

    assert_eq!(missing.kind(), ErrorKind::NotFound);
    assert_eq!(malformed.kind(), ErrorKind::InvalidInput);
}

#[test]
fn every_key_of_a_file_signs_and_is_exported() {
    let scene_key = include_bytes!("../../../../fixtures/keys/test-secret.asc");
    let both = [&file("locked-secret.asc")[..], scene_key].concat();
    let key = SigningKey::parse(&both, Some("sesame")).unwrap();
    let second = SigningKey::parse(scene_key, None).unwrap();

    let inline = key.sign_cleartext("Origin: Demo\n", IN_2033).unwrap();
    let detached = key.sign_detached(CONTENT, IN_2033).unwrap();

    for public in [file("locked-public.asc"), second.public_key(true).unwrap()] {
        let keyring = Keyring::parse(&public).unwrap();
        assert_eq!(
            keyring.verify_cleartext(&inline, IN_2033).unwrap(),
            "Origin: Demo"
        );
        keyring
            .verify_detached(CONTENT, detached.as_bytes(), IN_2033)
            .unwrap();
    }
    assert!(
        key.public_key(false)
            .unwrap()
            .ends_with(&second.public_key(false).unwrap())
    );
}
