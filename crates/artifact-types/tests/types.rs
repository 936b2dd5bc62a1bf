//! Checksums, paths and the redaction of URLs.

use artifact_types::{
    Algorithm, Checksum, ChecksumError, ErrorKind, Hasher, PathError, RelativePath, redact_url,
};
use proptest::{prelude::*, test_runner::RngSeed};

fn path(text: &str) -> RelativePath {
    text.parse().unwrap()
}

fn path_error(text: &str) -> PathError {
    text.parse::<RelativePath>().unwrap_err()
}

fn checksum_error(text: &str) -> ChecksumError {
    text.parse::<Checksum>().unwrap_err()
}

#[test]
fn digests_of_abc_match_the_standards() {
    let known_starts = [
        (Algorithm::Md5, "90015098"),
        (Algorithm::Sha1, "a9993e36"),
        (Algorithm::Sha224, "23097d22"),
        (Algorithm::Sha256, "ba7816bf"),
        (Algorithm::Sha384, "cb00753f"),
        (Algorithm::Sha512, "ddaf35a1"),
    ];

    for (algorithm, start) in known_starts {
        let digits = Checksum::of(algorithm, b"abc").hex();
        assert!(digits.starts_with(start), "{algorithm}: {digits}");
        assert_eq!(digits.len(), algorithm.digest_len() * 2);
    }
}

#[test]
fn placeholder_digests_are_refused() {
    let too_short = "abc123".to_owned();
    let not_hexadecimal = "g".repeat(64);
    let with_prefix = format!("0x{}", "a".repeat(64));

    for digits in [too_short, not_hexadecimal, with_prefix] {
        let error = checksum_error(&format!("sha256:{digits}"));
        assert!(matches!(error, ChecksumError::BadDigest { .. }), "{error}");
    }
}

#[test]
fn a_checksum_needs_a_known_algorithm() {
    let bare_digest = "a".repeat(64);

    assert_eq!(
        checksum_error(&bare_digest),
        ChecksumError::MissingAlgorithm(bare_digest)
    );
    assert_eq!(
        checksum_error("crc32:00000000"),
        ChecksumError::UnknownAlgorithm("crc32".to_owned())
    );
}

#[test]
fn paths_that_could_leave_a_tree_are_refused() {
    assert_eq!(path_error(""), PathError::Empty);
    assert!(matches!(path_error("/etc"), PathError::Absolute(_)));
    assert!(matches!(path_error("a/../b"), PathError::LeavesTree(_)));
    assert!(matches!(path_error("a\\b"), PathError::BadCharacter(_)));
    assert!(matches!(path_error("a\nb"), PathError::BadCharacter(_)));
    assert_eq!(path_error(&"a".repeat(5000)), PathError::TooLong(5000));
}

#[test]
fn paths_are_normalised_and_escaped() {
    assert_eq!(path("./a//b/").as_str(), "a/b");
    assert!(path("./").is_root());
    assert_eq!(path("os2/a").strip_prefix(&path("os")), None);
    assert_eq!(
        path("P/g++ 1^2~3%.rpm").to_url_path(),
        "P/g%2B%2B%201%5E2~3%25.rpm"
    );
}

#[test]
fn text_without_a_login_is_not_redacted() {
    for text in [
        "https://example.com/a@b?c=d@e",
        "http://127.0.0.1:8080/@scope/name",
        "http://[::1]:8080/a@b",
        "oci://registry:5000/name@sha256:0123",
        "git@example.com:group/project.git",
        "folder@2/file",
    ] {
        assert_eq!(redact_url(text), text);
    }
}

#[test]
fn a_login_is_removed_with_or_without_a_scheme() {
    assert_eq!(redact_url("me:secret@proxy:3128"), "proxy:3128");
    assert_eq!(
        redact_url(" https://token@example.com"),
        " https://example.com"
    );
    assert_eq!(
        redact_url("oci://me:a/b@example.com/name@sha256:0123"),
        "oci://example.com/name@sha256:0123"
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_part_of_any_password_survives(password in "[0-9a/?#@:% \\\\\\[é]{0,8}") {
        let url = format!("https://me:{password}@example.com:8443/compose");

        prop_assert_eq!(redact_url(&url), "https://example.com:8443/compose");
    }

    #[test]
    fn checksums_survive_printing(bytes: Vec<u8>, pick in 0..Algorithm::ALL.len()) {
        let checksum = Checksum::of(Algorithm::ALL[pick], &bytes);

        let printed = checksum.to_string().to_uppercase();

        prop_assert_eq!(printed.parse::<Checksum>().unwrap(), checksum);
    }

    #[test]
    fn input_may_be_hashed_in_pieces(bytes: Vec<u8>, cut: usize, pick in 0..Algorithm::ALL.len()) {
        let algorithm = Algorithm::ALL[pick];
        let (first, second) = bytes.split_at(cut % (bytes.len() + 1));

        let mut hasher = Hasher::new(algorithm);
        hasher.update(first);
        hasher.update(second);

        prop_assert_eq!(hasher.finish(), Checksum::of(algorithm, &bytes));
    }

    #[test]
    fn resolved_paths_are_normal(reference in "[ab./]{0,12}") {
        match path("x/y").resolve(&reference) {
            Ok(resolved) => {
                prop_assert!(resolved.components().all(|name| !matches!(name, "" | "..")));
                prop_assert_eq!(path(resolved.as_str()), resolved);
            }
            Err(PathError::Absolute(_)) => prop_assert!(reference.starts_with('/')),
            Err(error) => prop_assert_eq!(error, PathError::LeavesTree(reference)),
        }
    }

    #[test]
    fn relative_to_undoes_resolve(from in "\\.(/[ab]){0,4}", to in "\\.(/[ab]){0,4}") {
        let from = path(&from);
        let to = path(&to);

        prop_assert_eq!(from.resolve(&to.relative_to(&from)).unwrap(), to.clone());
        prop_assert_eq!(from.join(&to).strip_prefix(&from), Some(to));
    }

    #[test]
    fn serde_and_the_schema_take_the_paths_that_parse(text in "[a./\\\\\t]{0,6}") {
        let json = serde_json::Value::from(text.as_str());
        let schema = schemars::schema_for!(RelativePath).to_value();
        let parsed = text.parse::<RelativePath>().ok();

        prop_assert_eq!(jsonschema::is_valid(&schema, &json), parsed.is_some());
        prop_assert_eq!(serde_json::from_value::<RelativePath>(json).ok(), parsed);
    }

    #[test]
    fn serde_and_the_schema_take_the_checksums_that_parse(text in "(md5|MD5|sha1|crc):?[0aF]{31}[0g]{0,2}") {
        let json = serde_json::Value::from(text.as_str());
        let schema = schemars::schema_for!(Checksum).to_value();
        let parsed = text.parse::<Checksum>().ok();

        prop_assert_eq!(jsonschema::is_valid(&schema, &json), parsed.is_some());
        prop_assert_eq!(serde_json::from_value::<Checksum>(json).ok(), parsed);
    }
}

#[test]
fn the_types_serialize_as_they_print() {
    let checksum = Checksum::of(Algorithm::Md5, b"");
    let values = (
        path("./a//b"),
        Algorithm::Sha256,
        &checksum,
        ErrorKind::WrongChecksum,
    );

    let expected = serde_json::json!([
        "a/b",
        "sha256",
        checksum.to_string(),
        ErrorKind::WrongChecksum.name()
    ]);
    assert_eq!(serde_json::to_value(values).unwrap(), expected);
}

#[test]
fn a_kind_from_a_later_release_is_read_as_other() {
    assert_eq!(
        serde_json::from_str::<ErrorKind>(r#""unheard_of""#).unwrap(),
        ErrorKind::Other
    );
}

#[test]
fn a_message_tells_the_kind_of_the_system_error_that_it_quotes() {
    let error = std::fs::read("no such file").unwrap_err();
    let message = format!("cannot read a: {error}; check the path");

    assert_eq!(
        ErrorKind::of_io_message(&message),
        Some(ErrorKind::NotFound)
    );
    assert_eq!(ErrorKind::of_io_message("a is too large"), None);
    assert_eq!(ErrorKind::of_io_message("a (os error none)"), None);
}
