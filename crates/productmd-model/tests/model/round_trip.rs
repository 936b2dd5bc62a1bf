//! Writing, and converting between formats 1.2 and 2.0.

use productmd_model::{
    ArtifactKind, Compose, ComposeIdentity, ComposeInfo, ComposeType, Document, DocumentKind,
    ExtraFile, ExtraFiles, Image, Images, OutputVersion, Release, Rpm, RpmCategory, Rpms, Variant,
    VariantType, WriteError,
};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::fixture::{
    at, bundle, demo, fixture, fixture_json, input, read, seeded, with_urls, written,
};

fn identity() -> ComposeIdentity {
    ComposeIdentity::new(
        "Demo-1.0-20260101.0",
        ComposeType::Production,
        "20260101",
        0,
    )
}

/// Writes one file as format 2.0, reads that, and returns its text in format 1.2.
fn upgraded_and_downgraded(compose: Compose, kind: DocumentKind) -> String {
    let upgraded = written(&with_urls(compose), kind, OutputVersion::V2_0);
    written(&read(upgraded).unwrap(), kind, OutputVersion::V1_2)
}

#[test]
fn what_python_wrote_comes_back_byte_for_byte() {
    for &kind in DocumentKind::ALL {
        assert_eq!(
            upgraded_and_downgraded(demo(), kind),
            fixture(kind.file_name()),
            "{kind}"
        );
    }
}

#[test]
fn format_2_has_this_layout() {
    let mut compose = with_urls(demo());
    compose
        .images
        .as_mut()
        .unwrap()
        .retain(|_, _, image| image.bootable);

    let images = written(&compose, DocumentKind::Images, OutputVersion::V2_0);
    let modules = written(&compose, DocumentKind::Modules, OutputVersion::V2_0);

    insta::assert_snapshot!("images", images);
    insta::assert_snapshot!("modules", modules);
}

#[test]
fn unknown_keys_and_stated_defaults_survive_at_every_level() {
    let mut file = fixture_json(DocumentKind::Images);
    let unknown = json!({"list": [1, 2.5, null], "text": "\u{7f}\u{1F600}"});
    for pointer in [
        "",
        "/header",
        "/payload",
        "/payload/compose",
        "/payload/images/Server/x86_64/0",
    ] {
        file.pointer_mut(pointer).unwrap()["vendor"] = unknown.clone();
    }
    let image = &mut file["payload"]["images"]["Server"]["x86_64"][1];
    image["unified"] = false.into();
    image["additional_variants"] = json!([]);
    image["checksums"]["blake3"] = "abcd".into();
    image["path"] = "./Server//odd.iso".into();

    let text = upgraded_and_downgraded(read(&file).unwrap(), DocumentKind::Images);

    assert!(text.contains(r#""\u007f\ud83d\ude00""#));
    assert_eq!(text.parse::<Value>().unwrap(), file);
}

#[test]
fn builders_make_what_python_makes() {
    let mut server = Variant::new("Server", VariantType::Variant, ["x86_64", "aarch64"]);
    server.paths = demo().info.unwrap().variants["Server"].paths.clone();
    let mut addon = Variant::new("HA", VariantType::Addon, ["x86_64"])
        .with_path("os_tree", "x86_64", at("Server/x86_64/os"))
        .with_path("repository", "x86_64", at("Server/x86_64/os/addons/HA"))
        .with_path(
            "packages",
            "x86_64",
            at("Server/x86_64/os/addons/HA/Packages"),
        );
    addon.name = "High Availability".to_owned();
    let release = Release::new("Démo Linux", "Demo", "1.0");

    let info = ComposeInfo::new(identity().with_label("RC-1.0", false), release)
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
fn both_iterators_reach_every_location_in_one_order() {
    let mut expected = Vec::new();
    expected.extend([ArtifactKind::VariantPath; 16]);
    expected.extend([ArtifactKind::Rpm; 9]);
    expected.extend([ArtifactKind::Image; 2]);
    expected.extend([ArtifactKind::ExtraFile; 5]);
    expected.push(ArtifactKind::Module);

    let shared: Vec<_> = demo().artifacts().map(|artifact| artifact.kind).collect();
    let mutable: Vec<_> = demo()
        .artifacts_mut()
        .map(|artifact| artifact.kind)
        .collect();

    assert_eq!(shared, expected);
    assert_eq!(mutable, expected);
}

#[test]
fn a_bundle_of_extra_files_becomes_single_files_in_format_1() {
    let mut files = ExtraFiles::new(identity());
    let boot_files = bundle("os/images", &["pxeboot/vmlinuz", "efiboot.img"]);
    files.add("V", "a", ExtraFile::new(boot_files));

    let text = files.to_json(OutputVersion::V1_2).unwrap();

    let files = ExtraFiles::read(&input(text)).unwrap();
    let paths: Vec<&str> = files
        .iter()
        .map(|(_, _, file)| file.location.local_path().as_str())
        .collect();
    assert_eq!(
        paths,
        ["os/images/pxeboot/vmlinuz", "os/images/efiboot.img"]
    );
}

#[test]
fn a_package_in_a_bundle_is_found_by_its_name_for_format_1() {
    let packages = bundle("Packages", &["a/a-1-1.noarch.rpm", "b/b-1-1.noarch.rpm"]);
    let in_format_1 = |nevra: &str| {
        let mut rpms = Rpms::new(identity());
        rpms.add(
            "V",
            "a",
            Rpm::new(nevra, "s-0:1-1.src", RpmCategory::Binary, packages.clone()),
        );
        rpms.to_json(OutputVersion::V1_2)
    };

    let present = in_format_1("b-0:1-1.noarch").unwrap();
    assert!(present.contains(r#""path": "Packages/b/b-1-1.noarch.rpm""#));

    let absent = in_format_1("c-0:1-1.noarch");
    assert!(
        matches!(absent, Err(WriteError::AmbiguousBundle(_))),
        "{absent:?}"
    );
}

#[test]
fn an_unmeasured_image_has_no_format_1() {
    let mut images = Images::new(identity());
    images.add(
        "V",
        "x86_64",
        Image::new(at("a.iso"), "dvd", "iso", "x86_64", "V"),
    );

    let outcome = images.to_json(OutputVersion::V1_2);

    assert!(
        matches!(outcome, Err(WriteError::UnmeasuredImage(_))),
        "{outcome:?}"
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_package_survives(
        name in "\\PC{1,12}",
        file in "[a-z+^~% #?&:é]{1,12}",
        sigkey in any::<Option<String>>(),
    ) {
        let nevra = format!("{name}-0:1-1.noarch");
        let mut rpm = Rpm::new(nevra, "s-0:1-1.src", RpmCategory::Debug, at(&format!("P/{file}")));
        rpm.sigkey = sigkey;
        let mut rpms = Rpms::new(identity());
        rpms.add(&name, "x86_64", rpm);

        let text = rpms.to_json(OutputVersion::V1_2).unwrap();
        let compose = read(&text).unwrap();

        prop_assert_eq!(&compose.rpms.as_ref().unwrap().entries, &rpms.entries);
        prop_assert_eq!(upgraded_and_downgraded(compose, DocumentKind::Rpms), text);
    }
}
