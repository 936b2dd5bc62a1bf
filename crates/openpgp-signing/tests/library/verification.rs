//! Which signatures count.

use std::io::Cursor;

use base64::{Engine, engine::general_purpose::STANDARD};
use openpgp_signing::{Keyring, SHA1_REFUSAL};

use crate::*;

#[test]
fn a_subkey_signs_for_its_primary_key() {
    let two_keys = ["locked-public.asc", "public.asc"];

    assert_eq!(signer(&two_keys, "by-short-subkey.asc", IN_2020), PRIMARY);
    assert_eq!(
        signer(&["public.asc"], "by-lasting-subkey.sig", IN_2023),
        PRIMARY
    );
}

#[test]
fn another_key_and_other_content_are_refused() {
    assert_refused(
        &["locked-public.asc"],
        "by-short-subkey.asc",
        IN_2020,
        "is not in the keyring",
    );

    let error = keyring(&["public.asc"])
        .verify_detached(b"other\n", &file("by-short-subkey.asc"), IN_2020)
        .unwrap_err();
    assert!(error.to_string().ends_with("did not sign this content"));
}

#[test]
fn subkeys_primary_keys_and_signatures_expire() {
    let keys = ["public.asc"];

    assert_refused(&keys, "by-short-subkey.asc", IN_2023, "has expired");
    assert_refused(&keys, "by-lasting-subkey.sig", IN_2033, "has expired");
    assert_refused(
        &keys,
        "for-one-day.asc",
        IN_2020,
        "a signature that has expired",
    );
}

#[test]
fn an_artifact_verifies_if_its_key_has_expired_since() {
    const FIRST_OF_JUNE_2021: i64 = 1_622_505_600;
    let keyring = keyring(&["one-year.asc"]);
    let verify =
        |signature, now| keyring.verify_artifact(Cursor::new(CONTENT), &file(signature), now);

    let while_valid = verify("by-one-year.asc", IN_2020).unwrap();
    let later = verify("by-one-year.asc", IN_2023).unwrap();
    let signed_too_late = verify("after-one-year.asc", IN_2023).unwrap_err();

    assert_eq!(while_valid.expired_at, None);
    assert_eq!(later.expired_at, Some(FIRST_OF_JUNE_2021));
    assert!(
        signed_too_late
            .to_string()
            .contains("had expired when it signed")
    );
}

#[test]
fn the_newest_copy_of_a_key_sets_its_expiry() {
    let expected = signer(&["one-year.asc"], "by-one-year.asc", IN_2020);

    for keys in [
        ["one-year.asc", "one-year-extended.asc"],
        ["one-year-extended.asc", "one-year.asc"],
    ] {
        assert_eq!(signer(&keys, "after-one-year.asc", IN_2023), expected);
    }
}

#[test]
fn a_revocation_wins_over_any_other_copy_of_the_key() {
    for revoked in ["subkey-revoked.asc", "revoked-before-subkeys.asc"] {
        for keys in [["public.asc", revoked], [revoked, "public.asc"]] {
            assert_refused(&keys, "by-lasting-subkey.sig", IN_2020, "is revoked");
        }
    }
}

#[test]
fn revoking_one_subkey_leaves_the_other() {
    assert_eq!(
        signer(&["subkey-revoked.asc"], "by-short-subkey.asc", IN_2020),
        PRIMARY
    );
}

#[test]
fn a_revocation_certificate_counts_anywhere_in_the_file_and_only_for_its_key() {
    for keys in [
        ["one-year.asc", "one-year-revocation.asc", "public.asc"],
        ["one-year.asc", "public.asc", "one-year-revocation.asc"],
        ["one-year-revocation.asc", "public.asc", "one-year.asc"],
    ] {
        assert_refused(&keys, "by-one-year.asc", IN_2020, "is revoked");
        assert_eq!(signer(&keys, "by-short-subkey.asc", IN_2020), PRIMARY);
    }
}

#[test]
fn a_revoked_key_verifies_no_artifact_even_after_it_has_expired() {
    let error = keyring(&["one-year.asc", "one-year-revocation.asc"])
        .verify_artifact(Cursor::new(CONTENT), &file("by-one-year.asc"), IN_2023)
        .unwrap_err();

    assert!(error.to_string().ends_with("is revoked"));
}

#[test]
fn a_designated_revoker_can_revoke_a_key() {
    let keys = ["revoked-by-revoker.asc", "revoker.asc"];

    assert_refused(&keys, "by-delegating.asc", IN_2023, "is revoked");
}

#[test]
fn a_wrong_hash_prefix_does_not_count() {
    let keyring = keyring(&["public.asc"]);
    let signature = with_wrong_hash_prefix(file("by-lasting-subkey.sig"));

    keyring
        .verify_detached(CONTENT, &signature, IN_2020)
        .unwrap();

    let error = keyring
        .verify_detached(b"other\n", &signature, IN_2020)
        .unwrap_err();
    assert!(error.to_string().ends_with("did not sign this content"));
}

#[test]
fn a_wrong_hash_prefix_does_not_undo_a_revocation() {
    let certificate = text("one-year-revocation.asc");
    let encoded: String = certificate
        .lines()
        .skip_while(|line| !line.is_empty())
        .take_while(|line| !line.starts_with('='))
        .collect();
    let damaged = with_wrong_hash_prefix(STANDARD.decode(encoded).unwrap());
    let keys = format!(
        "{}-----BEGIN PGP PUBLIC KEY BLOCK-----\n\n{}\n-----END PGP PUBLIC KEY BLOCK-----\n",
        text("one-year.asc"),
        STANDARD.encode(damaged)
    );

    let error = Keyring::parse(keys.as_bytes())
        .unwrap()
        .verify_detached(CONTENT, &file("by-one-year.asc"), IN_2020)
        .unwrap_err();

    assert!(error.to_string().ends_with("is revoked"));
}

#[test]
fn text_mode_ignores_carriage_returns_only_at_the_end_of_a_line() {
    let keyring = keyring(&["one-year.asc"]);
    let verify =
        |text: &str| keyring.verify_detached(text.as_bytes(), &file("text-mode.asc"), IN_2020);

    for same in [
        "one\ntwo\rthree\n",
        "one\r\ntwo\rthree\r\n",
        "one\r\r\ntwo\rthree\n\r",
    ] {
        verify(same).unwrap();
    }
    for other in ["one\ntwo\nthree\n", "one \ntwo\rthree\n", "one\ntwo\rthree"] {
        let error = verify(other).unwrap_err();
        assert!(error.to_string().ends_with("did not sign this content"));
    }
}

#[test]
fn an_unsupported_curve_is_named() {
    let reason = "uses the curve brainpoolP256r1, which is not supported";

    assert_refused(&["brainpool.asc"], "by-brainpool.asc", IN_2020, reason);
}

#[test]
fn sha1_counts_only_where_it_is_allowed() {
    assert_refused(&["public.asc"], "by-sha1.asc", IN_2020, SHA1_REFUSAL);

    let signer = keyring(&["public.asc"])
        .with_sha1_allowed(true)
        .verify_artifact(Cursor::new(CONTENT), &file("by-sha1.asc"), IN_2020)
        .unwrap();
    assert_eq!(signer.fingerprint, PRIMARY);
    assert!(signer.used_sha1);
}
