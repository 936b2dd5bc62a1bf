//! The forms in which keys and signatures are saved.

use openpgp_signing::{Error, Keyring, armored_signature};

use crate::*;

fn with_header(armor: &str) -> String {
    armor.replacen("-----\n", "-----\nVersion: GnuPG v1\n", 1)
}

#[track_caller]
fn assert_verifies(keys: &str, signature: &str) {
    Keyring::parse(keys.as_bytes())
        .unwrap()
        .verify_detached(CONTENT, signature.as_bytes(), IN_2020)
        .unwrap();
}

#[test]
fn every_block_of_a_key_file_is_read_whatever_stands_between_them() {
    let key = text("public.asc");
    let other = with_header(&text("locked-public.asc"));

    for keys in [
        format!("{key}{other}"),
        format!("{other}{key}"),
        format!("Our key: this one\n{key}\nContact: nobody\n"),
        format!("{}{key}", other.trim_end()),
        format!("{other}\u{feff}{key}"),
        format!("{}\n{key}", &other[..150]),
    ] {
        assert_verifies(&keys, &text("by-short-subkey.asc"));
    }
}

#[test]
fn every_block_of_a_signature_file_is_read() {
    let good = text("by-short-subkey.asc");
    let unknown = with_header(&text("by-one-year.asc"));

    assert_verifies(&text("public.asc"), &format!("{good}{unknown}"));
    assert_verifies(&text("public.asc"), &format!("{unknown}{good}"));
}

#[test]
fn a_revocation_certificate_that_gnupg_has_disarmed_revokes_nothing() {
    let keys = format!(
        "{}:{}",
        text("one-year.asc"),
        text("one-year-revocation.asc")
    );

    assert_verifies(&keys, &text("by-one-year.asc"));
}

#[test]
fn the_footer_need_not_match_the_header() {
    let keys = text("public.asc").replace("END PGP PUBLIC KEY BLOCK", "END PGP SIGNATURE");
    let signature = text("by-short-subkey.asc").replace("END PGP SIGNATURE", "END PGP MESSAGE");

    assert_verifies(&keys, &signature);
}

#[test]
fn armor_may_have_spaces_around_its_lines() {
    let pasted = text("public.asc").replace('\n', " \r\n  ");

    assert_verifies(&pasted, &text("by-short-subkey.asc"));
}

#[test]
fn a_binary_signature_still_holds_in_armor() {
    let armored = armored_signature(&file("by-lasting-subkey.sig")).unwrap();

    assert!(armored.starts_with(b"-----BEGIN PGP SIGNATURE-----"));
    assert_verifies(&text("public.asc"), &String::from_utf8(armored).unwrap());
}

#[test]
fn an_armored_signature_is_returned_unchanged() {
    let armored = file("by-short-subkey.asc");

    assert_eq!(armored_signature(&armored).unwrap(), armored);
}

#[test]
fn what_is_no_key_or_no_signature_is_refused() {
    let no_signature = "it is not an OpenPGP signature, armored or binary";
    assert_refused(&["public.asc"], "README.md", IN_2020, no_signature);
    assert_refused(&["public.asc"], "public.asc", IN_2020, no_signature);

    assert!(matches!(
        Keyring::parse(&file("README.md")),
        Err(Error::Malformed(_))
    ));
    assert!(matches!(
        armored_signature(b"<html>"),
        Err(Error::Malformed(_))
    ));
}

#[test]
fn a_key_file_with_too_many_packets_is_refused() {
    let user_id_packet = [0xb4, 1, b'a'];

    let error = Keyring::parse(&user_id_packet.repeat(200_001)).unwrap_err();

    assert!(error.to_string().contains("limit of 200000"), "{error}");
}

#[test]
fn no_damage_to_a_key_or_signature_makes_other_content_verify() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut verdicts = 0;

    for round in 0..200 {
        let mut keys = file("public.asc");
        let mut signature = file("by-lasting-subkey.sig");
        let damaged = if round % 2 == 0 {
            &mut keys
        } else {
            &mut signature
        };
        let position = random.usize(..damaged.len());
        damaged[position] = random.alphanumeric() as u8;

        let Ok(keyring) = Keyring::parse(&keys) else {
            continue;
        };
        let error = keyring
            .verify_detached(b"other\n", &signature, IN_2020)
            .unwrap_err();
        assert!(matches!(error, Error::Unverified(_) | Error::Malformed(_)));
        verdicts += 1;
    }

    assert!(verdicts > 150, "{verdicts}");
}
