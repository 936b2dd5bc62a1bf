//! `images`.

use productmd_localize::Filter;
use productmd_model::{Checksum, FileEntry, Location};

use crate::workspace::{DVD, Workspace};

#[test]
fn a_bundle_of_one_image_is_listed_as_that_image() {
    let digest =
        |digit: &str| -> Checksum { format!("sha256:{}", digit.repeat(64)).parse().unwrap() };
    let url = format!("oci://registry.example.com/demo@{}", digest("0"));
    let file = FileEntry::new("dvd.iso".parse().unwrap(), 7, digest("1"), digest("1"));
    let bundle = Location::new("Server/isos".parse().unwrap())
        .with_url(&url)
        .unwrap()
        .with_contents(vec![file])
        .unwrap();

    let workspace = Workspace::new();
    let mut loaded = workspace.open();
    for (_, _, image) in loaded.compose.images.as_mut().unwrap().iter_mut() {
        if image.location.local_path().as_str() == DVD {
            image.location = bundle.clone();
        }
    }

    let report = loaded.images(&Filter::default()).unwrap();

    let image = report.images.iter().find(|image| image.url == url).unwrap();
    assert_eq!(image.summary.path, "Server/isos/dvd.iso");
    assert_eq!(image.summary.size, Some(7));
    assert_eq!(image.summary.checksum, Some(digest("1").to_string()));
}
