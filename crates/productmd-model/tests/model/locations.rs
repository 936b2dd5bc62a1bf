//! The URLs and checksums of a location.

use productmd_model::{Algorithm, Checksum, DocumentKind, LocationError, Target, url_has_login};
use proptest::prelude::*;
use serde_json::json;

use crate::fixture::{at, fixture_json, read, seeded};

#[track_caller]
fn assert_escaped(path: &str, url: &str, expected: &str) {
    assert_eq!(at(path).with_url(url).unwrap().url(), expected);
}

fn error_for(url: &str) -> LocationError {
    at("a").with_url(url).unwrap_err()
}

#[test]
fn raw_characters_in_a_url_are_escaped() {
    assert_escaped(
        "P/a+b^c d.rpm",
        "https://h/P/a+b^c d.rpm",
        "https://h/P/a%2Bb%5Ec%20d.rpm",
    );
    assert_escaped(
        "other",
        "http://[::1]:80/a+b/100%",
        "http://[::1]:80/a%2Bb/100%25",
    );
    assert_escaped("P/a+b", "P/a+b", "P/a%2Bb");
    assert_escaped("P/a", "pool/x^1", "pool/x%5E1");
}

#[test]
fn escapes_and_signed_urls_stay_as_they_are() {
    assert_escaped(
        "P/a+b.rpm",
        "https://h/P/a%2Bb.rpm",
        "https://h/P/a%2Bb.rpm",
    );
    assert_escaped("a+b", "https://h/a+b?sig=x+y", "https://h/a+b?sig=x+y");
}

#[test]
fn a_url_that_ends_in_the_raw_path_is_taken_literally() {
    assert_escaped(
        "P/50%25#1?.rpm",
        "https://h/P/50%25#1?.rpm",
        "https://h/P/50%2525%231%3F.rpm",
    );
}

#[test]
fn a_relative_url_must_stay_in_the_compose() {
    for url in ["", "/etc/passwd", "../x", "a/%2e%2e/%2e%2e/x"] {
        assert!(matches!(error_for(url), LocationError::BadPath(_)), "{url}");
    }
}

#[test]
fn a_remote_url_needs_a_known_scheme_a_host_and_in_a_registry_a_digest() {
    use LocationError::{BadHttpUrl, BadOciReference, UnknownScheme};

    assert_eq!(
        error_for("file:///etc/passwd"),
        UnknownScheme("file".to_owned())
    );
    assert_eq!(error_for("ftp://h/x"), UnknownScheme("ftp".to_owned()));
    assert_eq!(error_for("https:///x"), BadHttpUrl("https:///x".to_owned()));
    assert_eq!(
        error_for("oci://h/r:tag"),
        BadOciReference("oci://h/r:tag".to_owned())
    );
}

#[test]
fn no_message_about_a_url_shows_its_password() {
    let mut images = fixture_json(DocumentKind::Images);
    images["payload"]["images"]["Server"] = json!("https://ci:sec/ret@h.example/a");

    for message in [
        error_for("https://ci:sec/ret@h.example/a\tb").to_string(),
        error_for("oci://ci:sec/ret@h.example/a:1").to_string(),
        read(images).unwrap_err().to_string(),
    ] {
        assert!(message.contains("://h.example/a"), "{message}");
    }
}

#[test]
fn a_login_is_told_from_a_port_and_from_an_at_sign_in_the_path() {
    for url in [
        "https://token@h/a",
        "https://ci:pw@h:8/a",
        "https://ci:p/w@h",
        "http://ci:#@h",
    ] {
        assert!(url_has_login(url), "{url}");
    }
    for url in [
        "https://h/a@1",
        "https://h:8/a@1",
        "http://[::1]/@",
        "oci://h:5/a@sha256:0",
        "a@b",
    ] {
        assert!(!url_has_login(url), "{url}");
    }
}

#[test]
fn an_oci_reference_has_parts() {
    let url = format!("oci://localhost:5000/a/b:v1@sha256:{}", "0a".repeat(32));
    let location = at("a").with_url(&url).unwrap();

    let Target::Oci(reference) = location.target() else {
        panic!("{location:?} is not in a registry");
    };

    assert_eq!(reference.registry(), "localhost:5000");
    assert_eq!(reference.repository(), "a/b");
    assert_eq!(reference.tag(), Some("v1"));
    assert_eq!(reference.to_string(), url);
}

#[test]
fn sha256_is_preferred_and_no_checksum_is_lost() {
    let md5 = Checksum::of(Algorithm::Md5, b"x");
    let sha256 = Checksum::of(Algorithm::Sha256, b"x");
    let sha384 = Checksum::of(Algorithm::Sha384, b"x");

    let location = at("a")
        .with_checksum(sha384.clone())
        .with_checksum(md5.clone())
        .with_checksum(sha256.clone());

    assert_eq!(Vec::from_iter(location.checksums()), [sha256, md5, sha384]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn escaping_is_stable_and_finds_the_file(
        name in "[a-fA-F0-9+^~% #?&é]{1,10}",
        base in "(https://h/|https://h/a b/|)",
    ) {
        let path = format!("P/{name}");
        let location = at(&path).with_url(&format!("{base}{path}")).unwrap();

        let escaped_base = base.replace(' ', "%20");
        let escaped_path = location.local_path().to_url_path();
        prop_assert_eq!(location.url(), format!("{escaped_base}{escaped_path}"));

        let escaped_again = location.clone().with_url(&location.url()).unwrap();
        prop_assert_eq!(&escaped_again, &location);
    }

    #[test]
    fn a_url_is_refused_or_has_a_fitting_target(url in "(https?:|oci:|)[/a%2eé:@?+]{0,12}") {
        if let Ok(location) = at("a").with_url(&url) {
            let is_relative = matches!(location.target(), Target::Relative(_));
            prop_assert_eq!(location.is_remote(), !is_relative);
        }
    }
}
