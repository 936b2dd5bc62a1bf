use artifact_types::{Algorithm, Checksum, ChecksumError, Hasher, PathError, RelativePath};
use proptest::{prelude::*, test_runner::RngSeed};

fn path(text: &str) -> RelativePath {
    text.parse().unwrap()
}

#[test]
fn digests_of_abc_match_the_standards() {
    let starts = [
        "90015098", "a9993e36", "23097d22", "ba7816bf", "cb00753f", "ddaf35a1",
    ];
    for (algorithm, start) in Algorithm::ALL.iter().zip(starts) {
        let digits = Checksum::of(*algorithm, b"abc").hex();
        assert!(digits.starts_with(start), "{algorithm}: {digits}");
        assert_eq!(digits.len(), algorithm.digest_len() * 2);
    }
}

#[test]
fn placeholder_digests_are_refused() {
    assert!(matches!(
        "sha256:abc123".parse::<Checksum>(),
        Err(ChecksumError::BadDigest { .. })
    ));
    assert!(matches!(
        format!("sha256:{}", "g".repeat(64)).parse::<Checksum>(),
        Err(ChecksumError::BadDigest { .. })
    ));
    assert!(Checksum::from_hex(Algorithm::Sha256, &format!("0x{}", "a".repeat(64))).is_err());
    assert!(matches!(
        "a".repeat(64).parse::<Checksum>(),
        Err(ChecksumError::MissingAlgorithm(_))
    ));
    assert!(matches!(
        "crc32:00000000".parse::<Checksum>(),
        Err(ChecksumError::UnknownAlgorithm(_))
    ));
}

#[test]
fn paths_that_could_leave_a_tree_are_refused() {
    assert_eq!("".parse::<RelativePath>(), Err(PathError::Empty));
    assert!(matches!(
        "/etc".parse::<RelativePath>(),
        Err(PathError::Absolute(_))
    ));
    assert!(matches!(
        "a/../b".parse::<RelativePath>(),
        Err(PathError::LeavesTree(_))
    ));
    assert!(matches!(
        "a\\b".parse::<RelativePath>(),
        Err(PathError::BadCharacter(_))
    ));
    assert!(matches!(
        "a\nb".parse::<RelativePath>(),
        Err(PathError::BadCharacter(_))
    ));
    assert!(matches!(
        "a".repeat(5000).parse::<RelativePath>(),
        Err(PathError::TooLong(5000))
    ));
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

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn checksums_survive_printing_and_splitting(bytes: Vec<u8>, cut: usize, pick in 0..Algorithm::ALL.len()) {
        let checksum = Checksum::of(Algorithm::ALL[pick], &bytes);
        prop_assert_eq!(&checksum.to_string().to_uppercase().parse::<Checksum>().unwrap(), &checksum);
        let (first, second) = bytes.split_at(cut % (bytes.len() + 1));
        let mut hasher = Hasher::new(checksum.algorithm());
        hasher.update(first);
        hasher.update(second);
        prop_assert_eq!(hasher.finish(), checksum);
    }

    #[test]
    fn resolved_paths_are_normal(reference in "[ab./]{0,12}") {
        if let Ok(resolved) = path("x/y").resolve(&reference) {
            prop_assert!(resolved.components().all(|name| !matches!(name, "" | "..")));
            prop_assert_eq!(path(resolved.as_str()), resolved);
        }
    }

    #[test]
    fn relative_to_undoes_resolve(from in "\\.(/[ab]){0,4}", to in "\\.(/[ab]){0,4}") {
        let (from, to) = (path(&from), path(&to));
        prop_assert_eq!(from.resolve(&to.relative_to(&from)).unwrap(), to.clone());
        prop_assert_eq!(from.join(&to).strip_prefix(&from), Some(to));
    }
}
