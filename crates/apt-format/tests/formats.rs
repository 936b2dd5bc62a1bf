//! Debian's formats, on examples and on random text.

use std::{cmp::Ordering, io::Cursor};

use apt_format::{
    Error, Relation, Release, alternatives, check_deb_is_whole, check_version, compare_versions,
    read_control, read_data, stanzas,
};
use proptest::{prelude::*, test_runner::RngSeed};

#[track_caller]
fn assert_malformed<T: std::fmt::Debug>(result: Result<T, Error>, text: &str) {
    match result {
        Err(Error::Malformed { found, .. }) => assert_eq!(found, text),
        other => panic!("{text:?} gave {other:?}"),
    }
}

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
}

#[test]
fn a_version_outside_the_policy_is_malformed() {
    check_version("1:2.4~rc1-3").unwrap();

    for text in ["a1", "1-", "x:1", "1_2"] {
        assert_malformed(check_version(text), text);
    }
}

#[test]
fn a_relation_has_a_name_a_qualifier_and_a_constraint() {
    let item = "python3:any (>=3.11~)|\n b(<< 2) [amd64] <!nocheck> | c (< 2)";

    let relations: Vec<Relation> = alternatives(item).map(Result::unwrap).collect();

    assert_eq!(relations[0].name, "python3");
    assert_eq!(relations[0].qualifier, Some("any"));
    assert_eq!(relations[0].version, Some("3.11~"));
    // The obsolete `<` means `<=`.
    assert!(!relations[1].allows("2"));
    assert!(relations[2].allows("2"));
}

#[test]
fn a_relation_without_its_parts_is_malformed() {
    for text in ["", "a (1)", "a (>= 1", "a b"] {
        assert_malformed(alternatives(text).next().unwrap(), text);
    }
}

#[test]
fn stanzas_keep_folded_fields_and_their_text() {
    let all: Vec<_> = stanzas("\nA: 1\r\nText: x\n y\n .\n \t\n\nb: 2").collect();

    assert_eq!(all.len(), 2);
    assert_eq!(all[0].get("a"), Some("1"));
    assert_eq!(all[0].get("Text"), Some("x\n y\n ."));
    assert_eq!(all[1].text(), "b: 2");
}

#[test]
fn a_release_keeps_the_strongest_checksum() {
    let with_sha256 = format!("Suite: s\nSHA256:\n {} 3 main/Packages\n", "ab".repeat(32));
    let with_both = format!(
        "{with_sha256}MD5Sum:\n {} 3 main/Packages\n",
        "cd".repeat(16)
    );

    let release = Release::parse(&with_both).unwrap();

    assert_eq!(release.to_string(), with_sha256);
}

#[test]
fn a_release_may_not_list_a_path_outside_its_folder() {
    let line = format!("{} 3 ../Packages", "ab".repeat(32));

    let parsed = Release::parse(&format!("Suite: s\nSHA256:\n {line}\n"));

    assert_malformed(parsed, &line);
}

/// Returns the header of a member of an ar archive.
fn ar_header(name: &str, size: u64) -> String {
    format!("{name:16}{:32}{size:<10}`\n", "0")
}

#[test]
fn the_data_of_a_deb_is_found_after_padding_and_under_a_bsd_name() {
    let odd_member = ar_header("debian-binary", 3) + "2.0\n";
    let data = ar_header("#1/8", 12) + "data.tar" + "DATA";
    let deb = format!("!<arch>\n{odd_member}{data}");

    let content = read_data(deb.as_bytes(), |data| std::io::read_to_string(data));

    assert_eq!(content.unwrap(), "DATA");
    check_deb_is_whole(Cursor::new(&deb)).unwrap();
    for length in 0..deb.len() {
        let cut = check_deb_is_whole(Cursor::new(&deb[..length]));
        assert!(matches!(cut, Err(Error::Deb(_))), "{length}: {cut:?}");
    }
}

#[test]
fn a_deb_that_states_a_huge_name_or_table_of_names_is_refused_without_allocating_it() {
    for (name, cause) in [
        ("#1/9999999990", "the header of a member is damaged"),
        ("//", "it has no control file"),
    ] {
        let deb = format!("!<arch>\n{}short", ar_header(name, 9_999_999_999));

        let error = read_control(deb.as_bytes()).unwrap_err();

        assert_eq!(error.to_string(), format!("not a readable .deb: {cause}"));
    }
}

fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_order_is_total(mut versions in prop::collection::vec("[01a~+.:-]{0,6}", 3..8)) {
        versions.sort_by(|left, right| compare_versions(left, right));

        for (index, lower) in versions.iter().enumerate() {
            for higher in &versions[index..] {
                prop_assert!(compare_versions(lower, higher).is_le());
                prop_assert!(compare_versions(higher, lower).is_ge());
            }
        }
    }

    #[test]
    fn splitting_any_text_loses_nothing(text in "[aé:(<=|, \n]{0,30}") {
        let kept: String = stanzas(&text)
            .flat_map(|stanza| stanza.text().split_whitespace())
            .collect();

        prop_assert_eq!(kept, text.split_whitespace().collect::<String>());
    }

    #[test]
    fn any_list_gives_a_result_for_each_alternative(value in "[aé:(<=| ]{0,20}a") {
        let text = format!("Depends: {value}");
        let item = stanzas(&text).next().unwrap().list("Depends").next().unwrap();

        prop_assert_eq!(alternatives(item).count(), value.matches('|').count() + 1);
    }
}

#[test]
fn a_release_round_trips_through_json_which_may_name_no_file_outside_it() {
    let text = format!(
        "Suite: 1.10\nMD5Sum:\n {} 0 main/Packages\n",
        "0".repeat(32)
    );
    let release = Release::parse(&text).unwrap();

    let json = serde_json::to_string(&release).unwrap();
    let escaping = serde_json::from_str::<Release>(&json.replace("main/", "../"));

    assert_eq!(serde_json::from_str::<Release>(&json).unwrap(), release);
    assert!(escaping.unwrap_err().to_string().contains(".."));
}

#[test]
fn a_damaged_package_is_invalid_input() {
    let error = read_control(&b"no archive"[..]).unwrap_err();

    assert_eq!(error.kind(), apt_format::ErrorKind::InvalidInput);
}

#[test]
fn in_an_index_a_line_of_one_space_ends_a_stanza_only_before_a_package() {
    let index = "Package: a\nDescription: x\n \n y\n \nSize: 1\n \nPackage: b\r\n\r\nPackage: c\n";

    let found: Vec<_> = apt_format::index_stanzas(index)
        .map(|stanza| stanza.get_each(["Package", "Size"]))
        .collect();

    assert_eq!(
        found,
        [[Some("a"), Some("1")], [Some("b"), None], [Some("c"), None]]
    );
}

#[test]
fn latin_1_is_decoded_beside_utf_8() {
    let bytes = [&b"caf\xe9 "[..], "café".as_bytes()].concat();

    assert_eq!(apt_format::decode_text(bytes), "café café");
}
