//! Watch files of each format.

use upstreams_registry::{Input, Registry};

use super::{SignatureDemand, check, parse::watched_places, signature_demand};

const GIT_4: &str = r#"# why
version=4
opts="mode=git, pgpmode=none" \
  https://git.example.com/\
  @PACKAGE@.git refs/tags/(.+)
"#;
const GITHUB_5: &str = "Version: 5\nTemplate: GitHub\n\n# why\nOwner: Org\nPro-ject: demo\n";

/// The warnings about `watch` for a project whose `watch.expect` has the keys in `expect`.
fn warnings(watch: &str, expect: &str) -> String {
    let yaml = format!(
        "
version: 1
defaults: {{}}
projects:
  demo:
    signatures: {{mode: none}}
    watch:
      expect: {{{expect}}}"
    );
    let registry = Registry::read(&Input::from_bytes("test", yaml), None)
        .unwrap()
        .value;
    let project = registry.project("demo").unwrap();

    check(
        watch,
        &project,
        "demo",
        "http://mirror.example.com/tarballs",
    )
    .join("\n")
}

#[test]
fn each_format_is_matched_with_its_mode_and_base() {
    let cases = [
        (
            "version=3\nopts=uversionmangle=s/rc/~rc/ \\\n https://tarballs.opendev.org/openstack/demo/ demo-(.*)",
            "",
        ),
        (
            "version=4\nhttp://mirror.example.com/tarballs/demo/demo-(.*)",
            "",
        ),
        (
            "version = 4\nhttps://pypi.debian.net/demo/demo-(.+)",
            "mode: pypi",
        ),
        (
            GIT_4,
            "mode: git_tags, base_url: 'https://git.example.com/demo'",
        ),
        (
            "version=4\nhttps://api.github.com/repos/org/demo/releases .*",
            "mode: github_release, base_url: 'https://github.com/org/demo'",
        ),
        (
            GITHUB_5,
            "mode: github_release, base_url: 'https://github.com/org/demo.git'",
        ),
        ("Version: 5\n\nTemplate: pypi\nDist: demo", "mode: pypi"),
        (
            "Version: 5\n\nSource: https://git.example.com/demo\nMode: git",
            "mode: git_tags",
        ),
    ];

    for (watch, fitting) in cases {
        let unfitting = if fitting == "mode: pypi" {
            ""
        } else {
            "mode: pypi"
        };

        assert_eq!(warnings(watch, fitting), "", "{watch}");
        assert_eq!(warnings(watch, "mode: custom"), "", "{watch}");
        assert!(
            warnings(watch, unfitting).contains("expected a source of the kind"),
            "{watch}"
        );
    }
}

#[test]
fn a_base_url_must_match_whole_names() {
    assert_eq!(
        warnings(
            GITHUB_5,
            "mode: custom, base_url: 'https://github.com/org/dem'"
        ),
        "found https://github.com/Org/demo/tags, expected a URL below https://github.com/org/dem"
    );
}

#[test]
fn a_file_that_cannot_be_judged_says_why() {
    assert!(warnings("version=2\nhttps://x.example.com", "").contains("expected version=3"));
    assert_eq!(warnings("version=4\n# gone", ""), "it watches nothing");
    assert!(
        warnings("Version: 5\nUntrackable: no releases", "").ends_with("untrackable: no releases")
    );
}

#[test]
fn a_warning_quotes_no_password() {
    for watch in [
        "version=4\nhttps://me:xy/zzy@example.com/ .*",
        "https://me:xy/zzy@example.com/ .*",
    ] {
        let warning = warnings(watch, "");

        assert!(
            warning.contains("https://example.com/") && !warning.contains("zzy"),
            "{warning}"
        );
    }
}

#[test]
fn a_demand_for_a_signature_is_found_in_each_format() {
    use SignatureDemand::{Detached, None, Other};

    for (watch, demand) in [
        (
            "version=4\nopts=pgpsigurlmangle=s/$/.asc/ https://example.com/ .*",
            Detached,
        ),
        (
            "version=3\nopts=\"repack, \\\n  pgpmode = auto\" https://example.com/ .*",
            Detached,
        ),
        (
            "version=4\nopts=pgpmode=next\nhttps://example.com/ .*",
            Detached,
        ),
        (
            "version=2\nopts=pgpsigurlmangle=s/$/.asc/ https://example.com/ .*",
            Detached,
        ),
        (
            "Version: 5\nPgp-Mode: auto\n\nSource: https://example.com/",
            Detached,
        ),
        (
            "Version: 5\n\nSource: https://example.com/\nPgp-Sig-Url-Mangle: s/$/.asc/",
            Detached,
        ),
        (
            "version=4\nopts=mode=git,pgpmode=gittag https://example.com/ .*",
            Other,
        ),
        (
            "version=4\nhttps://example.com/ .*\nopts=component=doc,pgpmode=auto https://example.com/ .*",
            Other,
        ),
        (
            "version=4\nopts=pgpmode=none,pgpsigurlmangle=s/$/.asc/ https://example.com/ .*",
            None,
        ),
        (
            "version=4\n# opts=pgpmode=auto\nhttps://example.com/ .*",
            None,
        ),
        (GIT_4, None),
    ] {
        assert_eq!(signature_demand(watch), demand, "{watch}");
    }
}

#[test]
fn a_damaged_file_gives_a_reason_or_at_most_one_place_a_line() {
    for original in [GIT_4, GITHUB_5] {
        for text in crate::damage::copies(original) {
            match watched_places(&text) {
                Ok(places) => assert!((1..=text.lines().count()).contains(&places.len()), "{text}"),
                Err(reason) => assert!(
                    reason.starts_with("found ") || reason == "it watches nothing",
                    "{reason}"
                ),
            }
        }
    }
}
