use crate::*;

#[test]
fn formats_and_urls_make_no_difference() {
    let mut upgraded = demo();
    upgraded
        .assign_urls(&UrlMap::from_base_url("https://cdn.example.com").unwrap())
        .unwrap();
    assert!(Diff::between(&demo(), &upgraded).is_empty());
}

#[test]
fn additions_removals_and_changes_are_listed() {
    let mut new = demo();
    let rpms = new.rpms.as_mut().unwrap();
    rpms.retain(|variant, _, _| variant != "Server-HA");
    for (_, _, rpm) in rpms.iter_mut().filter(|(_, arch, _)| *arch == "x86_64") {
        rpm.nevra = rpm.nevra.replace("2.1~rc1", "2.1");
    }
    rpms.add(
        "Server",
        "x86_64",
        Rpm::new(
            "fresh-0:1-1.noarch",
            "fresh-0:1-1.src",
            RpmCategory::Binary,
            at("f.rpm"),
        ),
    );
    let (_, _, image) = new.images.as_mut().unwrap().iter_mut().next().unwrap();
    image
        .location
        .add_checksum(Checksum::of(Algorithm::Sha256, b"rebuilt"));
    insta::assert_snapshot!(Diff::between(&demo(), &new));
}
