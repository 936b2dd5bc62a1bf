use proptest::prelude::*;
use serde_json::json;

use crate::*;

fn there_and_back(mut compose: Compose, kind: DocumentKind) -> String {
    compose
        .assign_urls(&UrlMap::from_base_url("https://cdn.example.com/demo").unwrap())
        .unwrap();
    written(
        &read(written(&compose, kind, OutputVersion::V2_0)).unwrap(),
        kind,
        OutputVersion::V1_2,
    )
}

#[test]
fn what_python_wrote_comes_back_byte_for_byte() {
    for kind in DocumentKind::ALL {
        assert_eq!(
            there_and_back(demo(), *kind),
            fixture(kind.file_name()),
            "{kind}"
        );
    }
}

#[test]
fn format_2_has_this_layout() {
    let mut compose = demo();
    compose
        .assign_urls(&UrlMap::from_base_url("https://cdn.example.com/demo/").unwrap())
        .unwrap();
    compose
        .images
        .as_mut()
        .unwrap()
        .retain(|_, _, image| image.bootable);
    insta::assert_snapshot!(
        "images",
        written(&compose, DocumentKind::Images, OutputVersion::V2_0)
    );
    insta::assert_snapshot!(
        "modules",
        written(&compose, DocumentKind::Modules, OutputVersion::V2_0)
    );
}

#[test]
fn unknown_keys_and_stated_defaults_survive_at_every_level() {
    let mut file = fixture_json(DocumentKind::Images);
    for pointer in [
        "",
        "/header",
        "/payload",
        "/payload/compose",
        "/payload/images/Server/x86_64/0",
    ] {
        file.pointer_mut(pointer).unwrap()["vendor"] =
            json!({"list": [1, 2.5, null], "text": "\u{7f}\u{1F600}"});
    }
    let image = &mut file["payload"]["images"]["Server"]["x86_64"][1];
    image["unified"] = false.into();
    image["additional_variants"] = json!([]);
    image["checksums"]["blake3"] = "abcd".into();
    image["path"] = "./Server//odd.iso".into();
    let back = there_and_back(read(&file).unwrap(), DocumentKind::Images);
    assert!(back.contains(r#""\u007f\ud83d\ude00""#));
    assert_eq!(serde_json::from_str::<Value>(&back).unwrap(), file);
}

#[test]
fn builders_make_what_python_makes() {
    let identity = ComposeIdentity::new(
        "Demo-1.0-20260101.0",
        ComposeType::Production,
        "20260101",
        0,
    );
    let mut expected = demo().info.unwrap();
    let mut server = Variant::new("Server", VariantType::Variant, ["x86_64", "aarch64"]);
    server.paths = expected.variants.remove("Server").unwrap().paths;
    let mut addon = Variant::new("HA", VariantType::Addon, ["x86_64"])
        .with_path("os_tree", "x86_64", at("Server/x86_64/os"))
        .with_path("repository", "x86_64", at("Server/x86_64/os/addons/HA"))
        .with_path(
            "packages",
            "x86_64",
            at("Server/x86_64/os/addons/HA/Packages"),
        );
    addon.name = "High Availability".to_owned();
    let info = ComposeInfo::new(
        identity.with_label("RC-1.0", false),
        Release::new("Démo Linux", "Demo", "1.0"),
    )
    .with_family(server, [addon]);
    assert_eq!(
        info.to_json(OutputVersion::V1_2).unwrap(),
        fixture("composeinfo.json")
    );
    assert_eq!(
        info.parent(&info.variants["Server-HA"]).unwrap().uid,
        "Server"
    );
}

#[test]
fn one_iterator_reaches_every_location() {
    let compose = demo();
    let count = |kind| {
        compose
            .artifacts()
            .filter(|artifact| artifact.kind == kind)
            .count()
    };
    use ArtifactKind::*;
    assert_eq!(
        [VariantPath, Rpm, Image, ExtraFile, Module].map(count),
        [16, 9, 2, 5, 1]
    );
}

#[test]
fn bundles_become_single_files_in_format_1() {
    let digest = Checksum::of(Algorithm::Sha256, b"x");
    let bundle = |folder, files: &[&str]| {
        let entries = files
            .iter()
            .map(|file| FileEntry::new(file.parse().unwrap(), 1, digest.clone(), digest.clone()));
        at(folder)
            .with_url(&format!("oci://r.example.com/b@{digest}"))
            .unwrap()
            .with_contents(entries.collect())
            .unwrap()
    };
    let identity = demo().identity().unwrap().clone();
    let mut files = ExtraFiles::new(identity.clone());
    files.add(
        "V",
        "a",
        ExtraFile::new(bundle("os/images", &["pxeboot/vmlinuz", "efiboot.img"])),
    );
    let files = ExtraFiles::read(&input(files.to_json(OutputVersion::V1_2).unwrap())).unwrap();
    let paths: Vec<_> = files
        .iter()
        .map(|(_, _, file)| file.location.local_path().as_str())
        .collect();
    assert_eq!(
        paths,
        ["os/images/pxeboot/vmlinuz", "os/images/efiboot.img"]
    );

    let packages = bundle("Packages", &["a/a-1-1.noarch.rpm", "b/b-1-1.noarch.rpm"]);
    let mut rpms = Rpms::new(identity);
    rpms.add(
        "V",
        "a",
        Rpm::new(
            "b-0:1-1.noarch",
            "b-0:1-1.src",
            RpmCategory::Binary,
            packages.clone(),
        ),
    );
    assert!(
        rpms.to_json(OutputVersion::V1_2)
            .unwrap()
            .contains(r#""path": "Packages/b/b-1-1.noarch.rpm""#)
    );
    rpms.add(
        "V",
        "a",
        Rpm::new(
            "c-0:1-1.noarch",
            "c-0:1-1.src",
            RpmCategory::Binary,
            packages,
        ),
    );
    assert!(matches!(
        rpms.to_json(OutputVersion::V1_2),
        Err(WriteError::AmbiguousBundle(_))
    ));
}

#[test]
fn an_unmeasured_image_has_no_format_1() {
    let mut images = Images::new(demo().identity().unwrap().clone());
    images.add(
        "V",
        "x86_64",
        Image::new(at("a.iso"), "dvd", "iso", "x86_64", "V"),
    );
    assert!(matches!(
        images.to_json(OutputVersion::V1_2),
        Err(WriteError::UnmeasuredImage(_))
    ));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_package_survives(name in "\\PC{1,12}", file in "[a-z+^~% #?&:é]{1,12}", sigkey in any::<Option<String>>()) {
        let mut rpm = Rpm::new(format!("{name}-0:1-1.noarch"), "s-0:1-1.src", RpmCategory::Debug, at(&format!("P/{file}")));
        rpm.sigkey = sigkey;
        let mut rpms = Rpms::new(ComposeIdentity::new("A-20260101.0", ComposeType::Test, "20260101", 0));
        rpms.add(&name, "x86_64", rpm);
        let text = rpms.to_json(OutputVersion::V1_2).unwrap();
        let compose = read(&text).unwrap();
        prop_assert_eq!(&compose.rpms.as_ref().unwrap().entries, &rpms.entries);
        prop_assert_eq!(there_and_back(compose, DocumentKind::Rpms), text);
    }
}
