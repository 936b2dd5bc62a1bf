//! Merging an attachment into the core compose.

use productmd_model::{Compose, DocumentKind, Image, Images, OutputVersion};

use crate::fixture::{at, demo, read, with_urls, written};

const DVD: &str = "Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso";

/// Returns one file of the fixture, as it is read from format 2.0.
fn in_format_2(kind: DocumentKind) -> Compose {
    read(written(&demo(), kind, OutputVersion::V2_0)).unwrap()
}

fn core_with_images() -> Compose {
    let mut core = in_format_2(DocumentKind::ComposeInfo);
    core.images = in_format_2(DocumentKind::Images).images;
    core
}

fn attachment_with_image(variant: &str, subvariant: &str, path: &str) -> Compose {
    let location = at(path)
        .with_url("https://other.example.com/image")
        .unwrap();
    let mut images = Images::new(demo().identity().unwrap().clone());
    images.add(
        variant,
        "x86_64",
        Image::new(location, "dvd", "iso", "x86_64", subvariant),
    );

    let mut attachment = Compose::default();
    attachment.images = Some(images);
    attachment
}

#[test]
fn the_order_of_attachments_does_not_matter_and_a_repeated_one_counts_once() {
    let first = attachment_with_image("Server", "A", "a.iso");
    let second = attachment_with_image("Server", "B", "b.iso");

    let mut forwards = core_with_images();
    for attachment in [&first, &second] {
        forwards.merge(attachment.clone()).unwrap();
    }
    let mut backwards = core_with_images();
    for attachment in [&second, &first, &second] {
        backwards.merge(attachment.clone()).unwrap();
    }

    assert_eq!(forwards, backwards);
    assert_eq!(forwards.images.unwrap().iter().count(), 4);
}

#[test]
fn an_attachment_that_does_not_fit_changes_nothing() {
    for (variant, subvariant, path, message) in [
        ("Cloud", "A", "a.iso", "found the variant \"Cloud\""),
        ("Server", "Server", "a.iso", "an image has the identity of"),
        ("Server", "A", DVD, "found another file for"),
        (
            "Server",
            "A",
            &format!("{DVD}/a.iso"),
            "both a file and a folder",
        ),
        (
            "Server",
            "A",
            "metadata/rpms.json",
            "a folder or an index of the compose",
        ),
    ] {
        let mut core = core_with_images();

        let problems = core
            .merge(attachment_with_image(variant, subvariant, path))
            .unwrap_err();

        assert!(problems[0].message.contains(message), "{problems:?}");
        assert_eq!(core, core_with_images());
    }
}

#[test]
fn an_attachment_with_a_relative_url_does_not_fit_a_remote_core() {
    let attachment = in_format_2(DocumentKind::Images);
    let mut local_core = in_format_2(DocumentKind::ComposeInfo);
    let mut remote_core = with_urls(local_core.clone());

    assert_eq!(local_core.merge(attachment.clone()), Ok(()));

    let problems = remote_core.merge(attachment).unwrap_err();
    assert!(problems[0].message.contains("relative URL"), "{problems:?}");
}
