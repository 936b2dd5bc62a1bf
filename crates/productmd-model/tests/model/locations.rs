use proptest::prelude::*;

use crate::*;

#[test]
fn urls_are_escaped_once() {
    for (path, url, expected) in [
        (
            "P/a+b^c d.rpm",
            "https://h/P/a+b^c d.rpm",
            "https://h/P/a%2Bb%5Ec%20d.rpm",
        ),
        (
            "P/a+b.rpm",
            "https://h/P/a%2Bb.rpm",
            "https://h/P/a%2Bb.rpm",
        ),
        (
            "P/50%25#1?.rpm",
            "https://h/P/50%25#1?.rpm",
            "https://h/P/50%2525%231%3F.rpm",
        ),
        (
            "other",
            "http://[::1]:80/a+b/100%",
            "http://[::1]:80/a%2Bb/100%25",
        ),
        ("a+b", "https://h/a+b?sig=x+y", "https://h/a+b?sig=x+y"),
        ("P/a+b", "P/a+b", "P/a%2Bb"),
        ("P/a", "pool/x^1", "pool/x%5E1"),
    ] {
        assert_eq!(at(path).with_url(url).unwrap().url(), expected);
    }
}

#[test]
fn bad_urls_are_refused() {
    for url in [
        "",
        "/etc/passwd",
        "file:///etc/passwd",
        "../x",
        "a/%2e%2e/%2e%2e/x",
        "https:///x",
        "ftp://h/x",
        "oci://h/r:tag",
    ] {
        assert!(at("a").with_url(url).is_err(), "{url}");
    }
}

#[test]
fn an_oci_reference_has_parts() {
    let url = format!("oci://localhost:5000/a/b:v1@sha256:{}", "0a".repeat(32));
    let location = at("a").with_url(&url).unwrap();
    let Target::Oci(reference) = location.target() else {
        panic!("not OCI")
    };
    assert_eq!(
        (
            reference.registry(),
            reference.repository(),
            reference.tag()
        ),
        ("localhost:5000", "a/b", Some("v1"))
    );
    assert_eq!(reference.to_string(), url);
}

#[test]
fn sha256_is_preferred_and_no_checksum_is_lost() {
    let [md5, sha256, sha384] =
        [Algorithm::Md5, Algorithm::Sha256, Algorithm::Sha384].map(|a| Checksum::of(a, b"x"));
    let location = at("a")
        .with_checksum(sha384.clone())
        .with_checksum(md5.clone())
        .with_checksum(sha256.clone());
    assert_eq!(
        location.checksums().collect::<Vec<_>>(),
        [sha256, md5, sha384]
    );
}

#[test]
fn a_url_map_fills_its_templates() {
    let map = r#"{"rpm": "https://r/{variant}/{arch}/{metadata_type}/{path}", "image": "https://i/{path}?a={{1}}"}"#;
    let mut compose = demo();
    compose
        .assign_urls(&UrlMap::read(&input(map)).unwrap())
        .unwrap();
    let urls: Vec<String> = compose
        .artifacts()
        .map(|artifact| artifact.location.url().into_owned())
        .collect();
    for expected in [
        "https://r/Server/x86_64/rpm/Server/x86_64/os/Packages/libdemo%2B%2B-2.1~rc1-1.x86_64.rpm",
        "https://i/Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso?a={1}",
        "Server/x86_64/os/LICENSE",
    ] {
        assert!(
            urls.iter().any(|url| url == expected),
            "{expected} is not in {urls:#?}"
        );
    }
}

#[test]
fn a_url_map_reports_every_slip() {
    let problems =
        UrlMap::read(&input("{\n\"rpms\": \"x\",\n\"image\": \"{name}\"\n}")).unwrap_err();
    assert_eq!(
        problems.to_string(),
        "test:3: image: found {name}, expected {path}, {variant}, {arch} or {metadata_type}\n\
         test:2: rpms: found an unknown key; is \"rpm\" meant?"
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn escaping_is_stable_and_finds_the_file(name in "[a-fA-F0-9+^~% #?&é]{1,10}", base in "(https://h/|https://h/a b/|)") {
        let path = format!("P/{name}");
        let location = at(&path).with_url(&format!("{base}{path}")).unwrap();
        prop_assert_eq!(location.url(), format!("{}{}", base.replace(' ', "%20"), location.local_path().to_url_path()));
        prop_assert_eq!(&location.clone().with_url(&location.url()).unwrap(), &location);
    }

    #[test]
    fn no_url_panics(url in "(https?:|oci:|)[/a%2eé:@?+]{0,12}") {
        if let Ok(location) = at("a").with_url(&url) {
            prop_assert_eq!(location.is_remote(), !matches!(location.target(), Target::Relative(_)));
        }
    }
}
