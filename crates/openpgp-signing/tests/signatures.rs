//! Keys and signatures that GnuPG made; `keys/README.md` describes them.

use std::io::Cursor;

use openpgp_signing::{Keyring, SigningKey, armored_signature};

const CONTENT: &[u8] = b"content\n";
const PRIMARY: &str = "A937192747AB09F8868E1B1752C15022C4FAA6FB";
const IN_2020: i64 = 1_600_000_000;
const IN_2023: i64 = 1_700_000_000;
const IN_2033: i64 = 2_000_000_000;

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/keys/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The signer's fingerprint, or the error.
fn verdict(keys: &[&str], signature: &str, now: i64) -> String {
    let keyring =
        Keyring::parse(&keys.iter().flat_map(|name| file(name)).collect::<Vec<_>>()).unwrap();
    keyring
        .signer_of(Cursor::new(CONTENT), &file(signature), now)
        .unwrap_or_else(|error| error.to_string())
}

#[test]
fn a_subkey_signs_for_its_primary_key() {
    assert_eq!(
        verdict(
            &["locked-public.asc", "public.asc"],
            "by-short-subkey.asc",
            IN_2020
        ),
        PRIMARY
    );
    assert_eq!(
        verdict(&["public.asc"], "by-lasting-subkey.sig", IN_2023),
        PRIMARY
    );
    assert!(
        verdict(&["locked-public.asc"], "by-short-subkey.asc", IN_2020)
            .ends_with("is not in the keyring")
    );
    let keyring = Keyring::parse(&file("public.asc")).unwrap();
    let forged = keyring
        .verify_detached(b"other\n", &file("by-short-subkey.asc"), IN_2020)
        .unwrap_err();
    assert!(forged.to_string().ends_with("did not sign this content"));
}

#[test]
fn subkeys_primary_keys_and_signatures_expire() {
    assert!(verdict(&["public.asc"], "by-short-subkey.asc", IN_2023).ends_with("has expired"));
    assert!(verdict(&["public.asc"], "by-lasting-subkey.sig", IN_2033).ends_with("has expired"));
    assert!(
        verdict(&["public.asc"], "for-one-day.asc", IN_2020)
            .ends_with("a signature that has expired")
    );
}

#[test]
fn a_revocation_wins_over_any_other_copy_of_the_key() {
    for revoked in ["subkey-revoked.asc", "revoked-before-subkeys.asc"] {
        for keys in [["public.asc", revoked], [revoked, "public.asc"]] {
            assert!(
                verdict(&keys, "by-lasting-subkey.sig", IN_2020).ends_with("is revoked"),
                "{keys:?}"
            );
        }
    }
    assert_eq!(
        verdict(&["subkey-revoked.asc"], "by-short-subkey.asc", IN_2020),
        PRIMARY
    );
}

#[test]
fn a_weak_hash_and_what_is_no_signature_are_refused() {
    assert!(verdict(&["public.asc"], "by-sha1.asc", IN_2020).ends_with("a hash that is too weak"));
    assert!(
        verdict(&["public.asc"], "README.md", IN_2020)
            .starts_with("it is not an OpenPGP signature")
    );
    assert!(Keyring::parse(&file("README.md")).is_err() && armored_signature(b"<html>").is_err());
}

#[test]
fn a_binary_signature_still_holds_in_armor() {
    let armored = armored_signature(&file("by-lasting-subkey.sig")).unwrap();
    assert!(armored.starts_with(b"-----BEGIN PGP SIGNATURE-----"));
    Keyring::parse(&file("public.asc"))
        .unwrap()
        .verify_detached(CONTENT, &armored, IN_2020)
        .unwrap();
    assert_eq!(
        armored_signature(&file("by-short-subkey.asc")).unwrap(),
        file("by-short-subkey.asc")
    );
}

#[test]
fn armor_may_have_spaces_around_its_lines() {
    let pasted = String::from_utf8(file("public.asc"))
        .unwrap()
        .replace('\n', " \r\n  ");
    Keyring::parse(pasted.as_bytes())
        .unwrap()
        .verify_detached(CONTENT, &file("by-short-subkey.asc"), IN_2020)
        .unwrap();
}

#[test]
fn a_locked_key_signs_only_with_its_passphrase() {
    let sign = |passphrase| {
        SigningKey::parse(&file("locked-secret.asc"), passphrase)?.sign_detached(CONTENT, IN_2023)
    };
    let keyring = Keyring::parse(&file("locked-public.asc")).unwrap();
    keyring
        .verify_detached(CONTENT, sign(Some("sesame")).unwrap().as_bytes(), IN_2023)
        .unwrap();
    for passphrase in [None, Some("barley")] {
        assert!(
            sign(passphrase)
                .unwrap_err()
                .to_string()
                .contains("the passphrase is missing or wrong")
        );
    }
}
