//! Reads `repomd.xml` and primary, and parses dependencies.

use std::io::Read;

use artifact_types::{Algorithm, Checksum};
use proptest::{prelude::*, test_runner::RngSeed};
use rpm_md::{
    Error, FileRecord, PackageElement, Repomd, RichDependency, package_elements, package_files,
};

const PRIMARY: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<metadata xmlns="http://linux.duke.edu/metadata/common" packages="2">
<package type="rpm"><name>a</name><checksum type="sha" pkgid="YES">
  a9993e364706816aba3e25717850c26c9cd0d89d
</checksum><size package="3" installed="9"/><location href="a&amp;b+.rpm"/>
<format><rpm:provides><rpm:entry name="a"/></rpm:provides><file>/a</file></format></package>
<package type="rpm"><location xml:base="https://example.com/" href="../b.rpm"/></package>
</metadata>"#;

fn files(stored: impl Read) -> Result<Vec<FileRecord>, Error> {
    package_files(stored)?.collect()
}

fn elements(stored: impl Read) -> Result<Vec<PackageElement>, Error> {
    package_elements(stored)?.collect()
}

#[test]
fn primary_gives_each_file_and_reads_sha_as_sha1() {
    let [first, second] = files(PRIMARY.as_bytes()).unwrap().try_into().unwrap();

    assert_eq!(first.href, "a&b+.rpm");
    assert_eq!(first.size, Some(3));
    assert_eq!(first.checksum, Some(Checksum::of(Algorithm::Sha1, b"abc")));

    assert_eq!(second.href, "../b.rpm");
    assert_eq!(second.base.as_deref(), Some("https://example.com/"));
}

#[test]
fn every_usual_compression_reads_the_same() {
    let plain = PRIMARY.as_bytes();
    let encoders: [Box<dyn Read>; 4] = [
        Box::new(flate2::read::GzEncoder::new(plain, Default::default())),
        Box::new(zstd::stream::read::Encoder::new(plain, 3).unwrap()),
        Box::new(liblzma::read::XzEncoder::new(plain, 1)),
        Box::new(bzip2::read::BzEncoder::new(plain, Default::default())),
    ];

    for encoder in encoders {
        assert_eq!(files(encoder).unwrap(), files(plain).unwrap());
    }
}

#[test]
fn repomd_takes_the_stored_size_not_the_open_one() {
    let xml = r#"<repomd><revision>1</revision><data type="group"><location href="repodata/comps.xml"/>
        <size>5</size><open-size>7</open-size></data></repomd>"#;

    let repomd = Repomd::read(xml.as_bytes()).unwrap();

    assert_eq!(repomd.find("group").unwrap().size, Some(5));
}

#[test]
fn other_documents_are_named_in_the_error() {
    let error = Repomd::read(&b"<html><body>Not here</body></html>"[..]).unwrap_err();

    assert!(
        error
            .to_string()
            .contains("found <html>, expected <repomd>"),
        "{error}"
    );
}

#[test]
fn an_endless_record_stops_at_the_limit() {
    let endless = b"<metadata><package><name>".chain(std::io::repeat(b'a'));

    let error = files(endless).unwrap_err();

    assert!(error.to_string().contains("limit of 64 MiB"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_cut_index_is_never_a_shorter_list(length in 0..PRIMARY.len()) {
        let cut = &PRIMARY.as_bytes()[..length];

        let files_are_refused = matches!(files(cut), Err(Error::Malformed { .. }));
        let elements_are_refused = matches!(elements(cut), Err(Error::Malformed { .. }));

        prop_assert!(files_are_refused);
        prop_assert!(elements_are_refused);
    }

    #[test]
    fn a_relocated_package_is_at_its_new_path(path in "[a-z&<\"'+ ]{1,9}") {
        let elements = elements(PRIMARY.as_bytes()).unwrap();
        prop_assert_eq!(elements.len(), 2);

        for mut element in elements {
            element.relocate(&path);

            let file = element.parse().unwrap().file;
            prop_assert_eq!(&file.href, &path);
            prop_assert_eq!(file.base, None);
        }
    }

    #[test]
    fn a_rich_dependency_keeps_its_leaves_in_order(
        leaves in prop::collection::vec(r"[a-c](\([a-c]\))?( (<|<=|=|>=|>) 1)?", 2..8),
        operators in prop::collection::vec("and|or|with|without|if|unless", 8),
    ) {
        let mut text = leaves[0].clone();
        for (leaf, operator) in leaves[1..].iter().zip(&operators) {
            text = format!("({text} {operator} {leaf})");
        }

        let parsed = RichDependency::parse(&text).unwrap();

        let found: Vec<String> = parsed.leaves().iter().map(ToString::to_string).collect();
        prop_assert_eq!(found, leaves);
        // Without its first parenthesis, the text is unbalanced.
        prop_assert_eq!(RichDependency::parse(&text[1..]), None);
    }
}

#[test]
fn packages_and_rich_dependencies_round_trip_through_json() {
    let package = elements(PRIMARY.as_bytes()).unwrap()[0].parse().unwrap();
    let rich = RichDependency::parse("(a >= 1.10 if b)").unwrap();
    let values = (package, rich);

    let json = serde_json::to_string(&values).unwrap();

    assert!(json.contains(r#"[">=","1.10"]"#), "{json}");
    assert_eq!(serde_json::from_str::<(_, _)>(&json).unwrap(), values);
}

#[test]
fn a_missing_file_and_a_broken_index_have_different_kinds() {
    let folder = tempfile::tempdir().unwrap();

    let missing = rpm_md::check_header_sizes(folder.path().join("a.rpm")).unwrap_err();
    let broken = files(&b"\x1f\x8bno gzip"[..]).unwrap_err();

    assert_eq!(missing.kind(), rpm_md::ErrorKind::NotFound);
    assert!(std::error::Error::source(&missing).is_some());
    assert_eq!(broken.kind(), rpm_md::ErrorKind::InvalidInput);
}
