use crate::*;

fn errors(change: impl FnOnce(&mut Compose)) -> Vec<String> {
    let mut compose = demo();
    change(&mut compose);
    let findings = compose
        .validate()
        .into_iter()
        .filter(|finding| finding.severity == Severity::Error);
    findings
        .map(|finding| finding.problem.field.to_string())
        .collect()
}

fn variant<'a>(compose: &'a mut Compose, uid: &str) -> &'a mut Variant {
    compose
        .info
        .as_mut()
        .unwrap()
        .variants
        .get_mut(uid)
        .unwrap()
}

fn images(compose: &mut Compose) -> &mut Vec<Image> {
    compose
        .images
        .as_mut()
        .unwrap()
        .entries
        .get_mut("Server")
        .unwrap()
        .get_mut("x86_64")
        .unwrap()
}

#[test]
fn a_sound_compose_has_no_finding() {
    assert_eq!(demo().validate(), []);
}

#[test]
fn variants_must_fit_their_family() {
    assert_eq!(
        errors(|c| variant(c, "Server-HA").arches.push("s390x".into())),
        ["payload.variants.Server-HA.arches"]
    );
    assert_eq!(
        errors(|c| variant(c, "Server").children.push("Gone".into())),
        ["payload.variants.Server.variants"]
    );
    assert_eq!(
        errors(|c| variant(c, "Server").id = "Client".into()),
        ["payload.variants.Server.uid"]
    );
    let layered =
        |c: &mut Compose| variant(c, "Server-HA").variant_type = VariantType::LayeredProduct;
    assert_eq!(errors(layered), ["payload.variants.Server-HA.type"]);
}

#[test]
fn values_set_in_code_are_checked_too() {
    assert_eq!(
        errors(|c| c.info.as_mut().unwrap().release.is_layered = true),
        ["payload.release.is_layered"]
    );
    assert_eq!(
        errors(|c| c.rpms.as_mut().unwrap().compose.date = "today".into()),
        ["payload.compose.date"]
    );
}

#[test]
fn images_must_be_told_apart() {
    let twins = |c: &mut Compose| {
        let images = images(c);
        (images[1].image_type, images[1].format) =
            (images[0].image_type.clone(), images[0].format.clone());
    };
    assert_eq!(errors(twins), ["payload.images.Server.x86_64[1]"]);
    let not_unified = |c: &mut Compose| images(c)[0].additional_variants.push("Client".into());
    assert_eq!(
        errors(not_unified),
        ["payload.images.Server.x86_64[0].additional_variants"]
    );
}

#[test]
fn only_source_packages_have_the_source_category() {
    let found = errors(|c| {
        c.rpms
            .as_mut()
            .unwrap()
            .iter_mut()
            .for_each(|(_, _, rpm)| rpm.category = RpmCategory::Binary)
    });
    assert_eq!(found.len(), 2);
}

#[test]
fn an_attachment_with_a_relative_url_does_not_fit_a_remote_core() {
    let in_format_2 =
        |compose: &Compose, kind| read(written(compose, kind, OutputVersion::V2_0)).unwrap();
    let attachment = in_format_2(&demo(), DocumentKind::Images);
    let mut core = in_format_2(&demo(), DocumentKind::ComposeInfo);
    assert_eq!(core.clone().merge(attachment.clone()), Ok(()));
    core.assign_urls(&UrlMap::from_base_url("https://cdn.example.com").unwrap())
        .unwrap();
    assert!(
        core.merge(attachment).unwrap_err()[0]
            .message
            .contains("relative URL")
    );
}
