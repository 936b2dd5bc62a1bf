//! Base URLs and URL templates.

use productmd_model::{LocationError, Problems, UrlMap};
use serde_json::json;

use crate::fixture::{demo, input};

fn read_template(template: &str) -> Result<UrlMap, Problems> {
    UrlMap::read(&input(json!({"default": template})))
}

fn urls_with(map: &UrlMap) -> Vec<String> {
    let mut compose = demo();
    compose.assign_urls(map).unwrap();

    let artifacts = compose.artifacts();
    artifacts
        .map(|artifact| artifact.location.url().into_owned())
        .collect()
}

#[test]
fn templates_are_filled_by_kind() {
    let map = json!({
        "rpm": "https://r/{variant}/{arch}/{metadata_type}/{path}",
        "image": "https://i/{path}?a={{1}}",
    });

    let urls = urls_with(&UrlMap::read(&input(map)).unwrap());

    for expected in [
        "https://r/Server/x86_64/rpm/Server/x86_64/os/Packages/libdemo%2B%2B-2.1~rc1-1.x86_64.rpm",
        "https://i/Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso?a={1}",
        // There is no template for an extra file.
        "Server/x86_64/os/LICENSE",
    ] {
        assert!(
            urls.iter().any(|url| url == expected),
            "{expected} is not in {urls:#?}"
        );
    }
}

#[test]
fn a_base_url_gets_one_slash_and_keeps_its_query() {
    for (base, expected) in [
        ("https://h/a", "https://h/a/Server/x86_64/iso"),
        ("https://h/a b//", "https://h/a%20b/Server/x86_64/iso"),
        ("https://h/a?sig=1", "https://h/a/Server/x86_64/iso?sig=1"),
        ("pool", "pool/Server/x86_64/iso"),
    ] {
        assert_eq!(
            urls_with(&UrlMap::from_base_url(base).unwrap())[0],
            expected
        );
    }
}

#[test]
fn every_unknown_key_and_placeholder_is_reported() {
    let text = "{\n\"rpms\": \"x\",\n\"image\": \"{name}\"\n}";

    let problems = UrlMap::read(&input(text)).unwrap_err();

    assert_eq!(
        problems.to_string(),
        "test:3: image: found {name}, expected {path}, {variant}, {arch} or {metadata_type}\n\
         test:2: rpms: found an unknown key; is \"rpm\" meant?"
    );
}

#[test]
fn a_slip_is_refused_alike_in_a_base_url_and_in_a_template() {
    use LocationError::{Login, MissingScheme, StrayWhiteSpace};

    for (base, expected) in [
        ("https://ci:secret@cdn.example.com", Login),
        ("https://token@cdn.example.com", Login),
        ("https://ci:123/abc@cdn.example.com", Login),
        ("cdn.example.com/compose", MissingScheme),
        ("localhost:8080", MissingScheme),
        ("https//cdn.example.com", MissingScheme),
        (" https://cdn.example.com", StrayWhiteSpace),
        ("https://cdn.example.com/compose ", StrayWhiteSpace),
        ("https://cdn .example.com", StrayWhiteSpace),
    ] {
        let problems = read_template(&format!("{base}/{{path}}")).unwrap_err();

        assert_eq!(
            problems.as_slice()[0].message,
            expected.to_string(),
            "{base}"
        );
        assert_eq!(UrlMap::from_base_url(base), Err(expected), "{base}");
    }
}

#[test]
fn a_template_needs_the_path_in_a_place_of_its_own() {
    for (template, message) in [
        ("https://h/compose/", "found no {path}"),
        ("https://h/{variant}/{arch}", "found no {path}"),
        ("https://h/compose{path}", "expected a / between them"),
        ("https://h/get?file= {path}", "white space beside {path}"),
        ("https://h/{path}\n", "stray white space"),
    ] {
        let problems = read_template(template).unwrap_err();

        assert!(problems.to_string().contains(message), "{problems}");
    }
}

#[test]
fn unusual_templates_that_work_are_taken() {
    let artifact = format!("oci://h:5000/files@sha256:{}", "0a".repeat(32));

    for (template, first_url) in [
        ("{path}", "Server/x86_64/iso"),
        ("pool/{path}", "pool/Server/x86_64/iso"),
        (
            "https://h/get?file={path}",
            "https://h/get?file=Server/x86_64/iso",
        ),
        (
            "https://{arch}.h/a%2F{path}",
            "https://x86_64.h/a%2FServer/x86_64/iso",
        ),
        (&artifact, &artifact),
    ] {
        assert_eq!(urls_with(&read_template(template).unwrap())[0], first_url);
    }
}
