//! Reads metalinks and modules, and cuts indexes into their packages.

use rpm_md::{Algorithm, Checksum, Metalink, Modules, package_elements};

#[test]
fn a_metalink_gives_its_mirrors_by_preference_and_the_strongest_checksums() {
    let checksum = |algorithm, text: &str| Checksum::of(algorithm, text.as_bytes());
    let current = checksum(Algorithm::Sha256, "current");
    let earlier = checksum(Algorithm::Sha1, "earlier");
    let xml = format!(
        r#"<metalink xmlns:mm0="urn:mirrors"><files><file name="repomd.xml">
             <verification><hash type="md5">{}</hash><hash type="sha256">{}</hash></verification>
             <mm0:alternates><mm0:alternate>
               <verification><hash type="sha1">{}</hash></verification>
             </mm0:alternate></mm0:alternates>
             <resources>
               <url preference="9">https://example.net/os/repodata/repomd.xml</url>
               <url preference="100">https://example.com/a&amp;b/repodata/repomd.xml</url>
             </resources>
           </file></files></metalink>"#,
        checksum(Algorithm::Md5, "current").hex(),
        current.hex(),
        earlier.hex()
    );

    let metalink = Metalink::parse(&xml).unwrap();

    assert_eq!(
        metalink.mirrors,
        ["https://example.com/a&b/", "https://example.net/os/"]
    );
    assert_eq!(metalink.checksums, [current, earlier]);
}

#[test]
fn a_metalink_for_an_unknown_repository_is_refused() {
    let error = Metalink::parse("<metalink><!-- no such repo --></metalink>").unwrap_err();

    assert!(
        error.to_string().contains("does not describe repomd.xml"),
        "{error}"
    );
}

#[test]
fn a_stream_keeps_its_spelling_and_other_documents_are_skipped() {
    let yaml = "# comment\n---\ndocument: modulemd-translations\ndata: {}\n...\n\
                ---\ndocument: modulemd\ndata:\n  name: db\n  stream: 10.10\n  version: 7\n  \
                dependencies: [{requires: {platform: [el9], perl: []}}]\n...\n\
                ---\ndocument: modulemd-defaults\ndata: {module: db, stream: 10.10}\n";
    let mut modules = Modules::default();

    modules.add(yaml).unwrap();

    let [build] = &modules.builds[..] else {
        panic!("{modules:?}");
    };
    assert_eq!((build.stream.as_str(), build.version), ("10.10", 7));
    assert_eq!(Vec::from_iter(build.requires.keys()), ["perl", "platform"]);
    assert_eq!(modules.defaults["db"].stream.as_deref(), Some("10.10"));
}

#[test]
fn packages_are_found_whatever_markup_surrounds_them_and_wherever_a_read_ends() {
    let packages = [
        r#"<package a="/>"><packager>x</packager><!-- </package> --></package>"#,
        "<package><summary><![CDATA[</package>]]></summary></package >",
        r#"<package pkgid="1"/>"#,
    ];
    let repeats = 5000;
    let body = format!(
        "{}<tags><package/></tags>\n",
        packages.join("<!-- <package> -->")
    );
    let xml = format!(
        "<?xml version='1.0'?><!DOCTYPE m><m>{}</m>",
        body.repeat(repeats)
    );

    let elements: Vec<_> = package_elements(xml.as_bytes())
        .unwrap()
        .map(Result::unwrap)
        .collect();

    let texts: Vec<&str> = elements.iter().map(|element| element.as_str()).collect();
    assert_eq!(texts, packages.repeat(repeats));
}

#[test]
fn a_package_without_its_end_tag_does_not_swallow_the_next() {
    let xml = "<m><package><name>a</name><package><name>b</name></package></m>";

    let element = package_elements(xml.as_bytes())
        .unwrap()
        .next()
        .unwrap()
        .unwrap();

    assert!(
        element
            .parse()
            .unwrap_err()
            .to_string()
            .contains("inside another")
    );
}
