//! Comparing two composes.

use productmd_model::{Algorithm, Checksum, Diff, Rpm, RpmCategory};

use crate::fixture::{at, demo, with_urls};

#[test]
fn formats_and_urls_make_no_difference() {
    let diff = Diff::between(&demo(), &with_urls(demo()));

    assert!(diff.is_empty(), "{diff}");
}

#[test]
fn additions_removals_and_changes_are_listed() {
    let mut new = demo();

    let rpms = new.rpms.as_mut().unwrap();
    rpms.retain(|variant, _, _| variant != "Server-HA");
    for (_, arch, rpm) in rpms.iter_mut() {
        if arch == "x86_64" {
            rpm.nevra = rpm.nevra.replace("2.1~rc1", "2.1");
        }
    }
    let fresh = Rpm::new(
        "fresh-0:1-1.noarch",
        "fresh-0:1-1.src",
        RpmCategory::Binary,
        at("f.rpm"),
    );
    rpms.add("Server", "x86_64", fresh);

    let (_, _, image) = new.images.as_mut().unwrap().iter_mut().next().unwrap();
    image
        .location
        .add_checksum(Checksum::of(Algorithm::Sha256, b"rebuilt"));

    insta::assert_snapshot!(Diff::between(&demo(), &new));
}
