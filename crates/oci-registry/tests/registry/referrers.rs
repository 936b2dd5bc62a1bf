use crate::*;

const NOTE: &str = "application/vnd.example.note+json";

#[test]
fn all_pages_are_read_and_filtered_with_or_without_the_api() {
    for registry in [Registry::new(), Registry::without_referrers()] {
        let repository = repository(&registry.start(), vec![]);
        let subject = push_note(&repository, NOTE, "subject", None).unwrap();
        assert_eq!(repository.referrers(subject.digest(), None).unwrap(), []);
        let mut notes: Vec<_> = ["a", "b", "c", "d", "e", "e"]
            .map(|text| {
                push_note(&repository, NOTE, text, Some(&subject))
                    .unwrap()
                    .digest()
                    .clone()
            })
            .into();
        push_note(
            &repository,
            "application/vnd.example.other",
            "f",
            Some(&subject),
        )
        .unwrap();
        notes.sort();
        notes.dedup();
        let listed = |filter| {
            repository
                .referrers(subject.digest(), filter)
                .unwrap()
                .into_iter()
                .map(|found| found.digest)
                .collect::<Vec<_>>()
        };
        assert_eq!((listed(Some(NOTE)), listed(None).len()), (notes, 6));
    }
}

#[test]
fn a_referrer_that_another_client_dropped_from_the_index_is_still_found_and_put_back() {
    let registry = Registry::without_referrers();
    let repository = repository(&registry.start(), vec![]);
    let subject = push_note(&repository, NOTE, "subject", None).unwrap();
    let tag = format!("sha256-{}", subject.digest().hex());
    push_note(&repository, NOTE, "ours", Some(&subject)).unwrap();
    let foreign = push_note(&repository, NOTE, "foreign", None).unwrap();
    repository
        .push_manifest(
            &Manifest::index(vec![foreign.descriptor()]).seal(),
            Some(&tag),
        )
        .unwrap();
    repository
        .push_manifest(&foreign, Some(&format!("{tag}.sig")))
        .unwrap();
    assert_eq!(
        repository.referrers(subject.digest(), None).unwrap().len(),
        2
    );
    push_note(&repository, NOTE, "later", Some(&subject)).unwrap();
    assert_eq!(
        registry.tagged(&tag).unwrap()["manifests"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
}

#[test]
fn a_listing_that_fails_is_never_an_empty_one() {
    for (registry, broken) in [
        (Registry::new(), "referrers/"),
        (Registry::new(), "from=2"),
        (Registry::without_referrers(), "manifests/sha256-"),
        (Registry::without_referrers(), "tags/list"),
    ] {
        let sound = repository(&registry.start(), vec![]);
        let subject = push_note(&sound, NOTE, "subject", None).unwrap();
        ["a", "b", "c"]
            .iter()
            .for_each(|text| drop(push_note(&sound, NOTE, text, Some(&subject)).unwrap()));
        let not_found = (broken == "from=2").then_some((404, ""));
        for (status, body) in [
            (403, ""),
            (429, ""),
            (500, ""),
            (200, "<html>"),
            (200, "{}"),
        ]
        .into_iter()
        .chain(not_found)
        {
            let registry = registry.clone();
            let server = Server::start(move |request| {
                if request.target.contains(broken) {
                    Reply::new(status, body)
                } else {
                    registry.answer(request)
                }
            });
            assert!(
                repository(&server, vec![])
                    .referrers(subject.digest(), None)
                    .is_err(),
                "{broken} {status} {body}"
            );
        }
    }
}

#[test]
fn pages_that_go_in_a_circle_are_an_error() {
    let server = Server::start(|_| {
        Reply::new(200, r#"{"manifests": []}"#).header("link", "<?again>; rel=next")
    });
    let error = repository(&server, vec![])
        .referrers(&Blob::empty().descriptor.digest, None)
        .unwrap_err();
    assert!(error.to_string().contains("never end"));
}
