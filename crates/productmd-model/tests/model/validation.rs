//! The rules that span several values or files.

use productmd_model::{Compose, DocumentKind, Image, RpmCategory, Severity, Variant, VariantType};

use crate::fixture::demo;

/// Returns the fields that have an error.
fn errors_in(compose: &Compose) -> Vec<String> {
    compose
        .validate()
        .iter()
        .filter(|finding| finding.severity == Severity::Error)
        .map(|finding| finding.problem.field.to_string())
        .collect()
}

fn demo_with_variant(uid: &str, change: impl FnOnce(&mut Variant)) -> Compose {
    let mut compose = demo();
    change(
        compose
            .info
            .as_mut()
            .unwrap()
            .variants
            .get_mut(uid)
            .unwrap(),
    );
    compose
}

fn demo_with_images(change: impl FnOnce(&mut [Image])) -> Compose {
    let mut compose = demo();
    let by_arch = compose
        .images
        .as_mut()
        .unwrap()
        .entries
        .get_mut("Server")
        .unwrap();
    change(by_arch.get_mut("x86_64").unwrap());
    compose
}

#[test]
fn a_sound_compose_has_no_finding() {
    assert_eq!(demo().validate(), []);
}

#[test]
fn all_files_must_have_one_compose_id() {
    let mut compose = demo();
    compose.images.as_mut().unwrap().compose.id = "Demo-1.0-20260102.0".to_owned();

    assert_eq!(errors_in(&compose), ["payload.compose.id"]);
    assert_eq!(compose.validate()[0].document, DocumentKind::Images);
}

#[test]
fn a_child_has_only_arches_of_its_parent() {
    let compose = demo_with_variant("Server-HA", |addon| addon.arches.push("s390x".to_owned()));

    assert_eq!(errors_in(&compose), ["payload.variants.Server-HA.arches"]);
}

#[test]
fn a_listed_child_must_exist() {
    let compose = demo_with_variant("Server", |server| server.children.push("Gone".to_owned()));

    assert_eq!(errors_in(&compose), ["payload.variants.Server.variants"]);
}

#[test]
fn a_uid_must_follow_from_the_id() {
    let compose = demo_with_variant("Server", |server| server.id = "Client".to_owned());

    assert_eq!(errors_in(&compose), ["payload.variants.Server.uid"]);
}

#[test]
fn a_layered_product_needs_a_release() {
    let compose = demo_with_variant("Server-HA", |addon| {
        addon.variant_type = VariantType::LayeredProduct;
    });

    assert_eq!(errors_in(&compose), ["payload.variants.Server-HA.type"]);
}

#[test]
fn values_set_in_code_are_checked_too() {
    let mut compose = demo();
    compose.info.as_mut().unwrap().release.is_layered = true;
    compose.rpms.as_mut().unwrap().compose.date = "today".to_owned();

    assert_eq!(
        errors_in(&compose),
        ["payload.release.is_layered", "payload.compose.date"]
    );
}

#[test]
fn two_images_must_be_told_apart() {
    let compose = demo_with_images(|images| {
        images[1].image_type = images[0].image_type.clone();
        images[1].format = images[0].format.clone();
    });

    assert_eq!(errors_in(&compose), ["payload.images.Server.x86_64[1]"]);
}

#[test]
fn only_a_unified_image_has_additional_variants() {
    let compose =
        demo_with_images(|images| images[0].additional_variants.push("Client".to_owned()));

    assert_eq!(
        errors_in(&compose),
        ["payload.images.Server.x86_64[0].additional_variants"]
    );
}

#[test]
fn a_source_package_must_have_the_source_category() {
    let mut compose = demo();
    for (_, _, rpm) in compose.rpms.as_mut().unwrap().iter_mut() {
        rpm.category = RpmCategory::Binary;
    }

    let errors = errors_in(&compose);

    // The one source package is listed under two arches.
    assert_eq!(errors.len(), 2);
    assert!(
        errors.iter().all(|field| field.ends_with(".src\"]")),
        "{errors:?}"
    );
}
