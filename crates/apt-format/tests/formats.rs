use std::cmp::Ordering;

use apt_format::*;
use proptest::{prelude::*, test_runner::RngSeed};

#[test]
fn versions_are_in_dpkgs_order() {
    let rising = [
        "0.9+ds-4",
        "0.9+ds0-5",
        "1.0~~",
        "1.0~mos1",
        "1.0",
        "1.0-1~deb12u1",
        "1.0-1",
        "1.0-1+b1",
        "1.0a",
        "1.0+mos1",
        "1.9",
        "1.10",
        "99999999999999999999",
        "1:0",
    ];
    for pair in rising.windows(2) {
        assert_eq!(
            compare_versions(pair[0], pair[1]),
            Ordering::Less,
            "{pair:?}"
        );
    }
    assert_eq!(compare_versions("0:1.00-0", "1.0"), Ordering::Equal);
    assert_eq!(
        ["1:2.4~rc1-3", "a1", "1-", "x:1", "1_2"].map(|text| check_version(text).is_ok()),
        [true, false, false, false, false]
    );
}

#[test]
fn relations_have_parts() {
    let parsed: Vec<_> =
        alternatives("python3:any (>=3.11~)|\n b(<< 2) [amd64] <!nocheck> | c (< 2)")
            .map(Result::unwrap)
            .collect();
    assert_eq!(
        (parsed[0].name, parsed[0].qualifier, parsed[0].version),
        ("python3", Some("any"), Some("3.11~"))
    );
    assert_eq!(
        [parsed[1].allows("2"), parsed[2].allows("2")],
        [false, true]
    );
    assert!(
        ["", "a (1)", "a (>= 1", "a b"]
            .iter()
            .all(|text| alternatives(text).any(|relation| relation.is_err()))
    );
}

#[test]
fn stanzas_keep_folded_fields_and_their_text() {
    let all: Vec<_> = stanzas("\nA: 1\r\nText: x\n y\n .\n \t\n\nb: 2").collect();
    assert_eq!(
        (
            all.len(),
            all[0].get("a"),
            all[0].get("Text"),
            all[1].text()
        ),
        (2, Some("1"), Some("x\n y\n ."), "b: 2")
    );
}

#[test]
fn a_release_keeps_the_strongest_checksum_and_no_path_that_escapes() {
    let text = format!("Suite: s\nSHA256:\n {} 3 main/Packages\n", "ab".repeat(32));
    let release = Release::parse(&format!(
        "{text}MD5Sum:\n {} 3 main/Packages\n",
        "cd".repeat(16)
    ))
    .unwrap();
    assert_eq!(release.to_string(), text);
    assert!(Release::parse(&text.replace("main/", "../")).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_order_is_total(mut versions in prop::collection::vec("[01a~+.:-]{0,6}", 3..8)) {
        versions.sort_by(|left, right| compare_versions(left, right));
        for (index, left) in versions.iter().enumerate() {
            prop_assert!(versions[index..].iter().all(|right| compare_versions(left, right).is_le() && compare_versions(right, left).is_ge()));
        }
    }

    #[test]
    fn no_text_is_lost_or_panics(text in "[aé:(<=|, \n]{0,30}") {
        let kept: String = stanzas(&text).flat_map(|stanza| stanza.text().split_whitespace()).collect();
        prop_assert_eq!(kept, text.split_whitespace().collect::<String>());
        prop_assert!(stanzas(&text).flat_map(|stanza| stanza.list("a")).all(|item| alternatives(item).count() > 0));
    }
}
