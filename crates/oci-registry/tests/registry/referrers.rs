//! Listing referrers, through the API and through the fallback tags.

use artifact_transfer::Error as TransferError;
use artifact_types::Checksum;

use crate::*;

fn listed(repository: &Repository, subject: &Sealed, filter: Option<&str>) -> Vec<Checksum> {
    let referrers = repository.referrers(subject.digest(), filter).unwrap();
    referrers
        .into_iter()
        .map(|referrer| referrer.digest)
        .collect()
}

#[test]
fn all_pages_are_read_and_filtered_with_or_without_the_api() {
    for registry in [Registry::new(), Registry::without_referrers()] {
        let repository = repository(&registry.start(), vec![]);
        let subject = push_note(&repository, NOTE, "subject", None).unwrap();
        assert_eq!(listed(&repository, &subject, None), []);

        // The last note is pushed twice, and must be listed once.
        let mut notes = Vec::new();
        for text in ["a", "b", "c", "d", "e", "e"] {
            let note = push_note(&repository, NOTE, text, Some(&subject)).unwrap();
            notes.push(note.digest().clone());
        }
        let other_type = "application/vnd.example.other";
        push_note(&repository, other_type, "f", Some(&subject)).unwrap();

        notes.sort();
        notes.dedup();
        assert_eq!(listed(&repository, &subject, Some(NOTE)), notes);
        assert_eq!(listed(&repository, &subject, None).len(), 6);
    }
}

#[test]
fn a_referrer_that_another_client_dropped_from_the_index_is_still_found_and_put_back() {
    let registry = Registry::without_referrers();
    let repository = repository(&registry.start(), vec![]);
    let subject = push_note(&repository, NOTE, "subject", None).unwrap();
    push_note(&repository, NOTE, "ours", Some(&subject)).unwrap();

    // Another client overwrites the index with its entry alone, and a signing tool adds its tag.
    let tag = format!("sha256-{}", subject.digest().hex());
    let foreign = push_note(&repository, NOTE, "foreign", None).unwrap();
    let foreign_index = Manifest::index(vec![foreign.descriptor()]).seal();
    repository
        .push_manifest(&foreign_index, Some(&tag))
        .unwrap();
    repository
        .push_manifest(&foreign, Some(&format!("{tag}.sig")))
        .unwrap();
    assert_eq!(listed(&repository, &subject, None).len(), 2);

    push_note(&repository, NOTE, "later", Some(&subject)).unwrap();

    let index = registry.tagged(&tag).unwrap();
    assert_eq!(index["manifests"].as_array().unwrap().len(), 3);
}

#[test]
fn a_listing_that_fails_is_never_an_empty_one() {
    const SECOND_PAGE: &str = "from=2";

    for (registry, broken_target) in [
        (Registry::new(), "referrers/"),
        (Registry::new(), SECOND_PAGE),
        (Registry::without_referrers(), "manifests/sha256-"),
        (Registry::without_referrers(), "tags/list"),
    ] {
        let healthy = repository(&registry.start(), vec![]);
        let subject = push_note(&healthy, NOTE, "subject", None).unwrap();
        for text in ["a", "b", "c"] {
            push_note(&healthy, NOTE, text, Some(&subject)).unwrap();
        }

        let mut replies = vec![(403, ""), (429, ""), (500, "")];
        // At the start of the API and in the fallback tag, what is no index means that there is none.
        if matches!(broken_target, SECOND_PAGE | "tags/list") {
            replies.extend([(200, "<html>"), (200, "{}")]);
        }
        if broken_target == SECOND_PAGE {
            replies.extend([(400, ""), (404, "")]);
        }
        if broken_target == "referrers/" {
            replies.push((200, r#"{"manifests": [{"dig"#));
        }

        for (status, body) in replies {
            let registry = registry.clone();
            let server = Server::start(move |request| {
                if request.target.contains(broken_target) {
                    Reply::new(status, body)
                } else {
                    registry.answer(request)
                }
            });

            let error = repository(&server, vec![])
                .referrers(subject.digest(), None)
                .unwrap_err();

            assert_eq!(
                status_behind(&error),
                Some(status),
                "{broken_target}: {error}"
            );
        }
    }
}

/// The status of the reply that caused `error`.
fn status_behind(error: &Error) -> Option<u16> {
    match error {
        Error::Refused { status, .. } | Error::Transfer(TransferError::Status { status, .. }) => {
            Some(*status)
        }
        Error::Malformed { .. } => Some(200),
        _ => None,
    }
}

#[test]
fn pages_that_go_in_a_circle_are_an_error() {
    let server = Server::start(|_| {
        Reply::new(200, r#"{"manifests": []}"#).header("link", "<?again>; rel=next")
    });
    let subject = Blob::empty().descriptor.digest;

    let error = repository(&server, vec![])
        .referrers(&subject, None)
        .unwrap_err();

    assert!(error.to_string().contains("never end"), "{error}");
}

/// Serves `registry`, and answers the referrers API with `answer`.
fn with_api_answer(
    registry: Registry,
    answer: impl Fn() -> Reply + Send + Sync + 'static,
) -> Server {
    Server::start(move |request| {
        if request.path.contains("/referrers/") {
            return answer();
        }
        registry.answer(request)
    })
}

#[test]
fn tags_are_used_when_the_api_is_absent_or_keeps_nothing() {
    for (status, body) in [
        (400, ""),
        (404, ""),
        (406, ""),
        (200, "<html>"),
        (200, "{}"),
        (200, r#"{"layers": []}"#),
        (200, r#"{"manifests": []}"#),
    ] {
        // This registry also sends the header that promises a listing.
        let server = with_api_answer(Registry::new(), move || Reply::new(status, body));
        let writer = repository(&server, vec![]);
        let subject = push_note(&writer, NOTE, "subject", None).unwrap();

        let note = push_note(&writer, NOTE, "note", Some(&subject)).unwrap();

        let found = listed(&repository(&server, vec![]), &subject, None);
        assert_eq!(found, [note.digest().clone()], "{status} {body}");
    }
}

#[test]
fn a_fallback_tag_that_is_no_index_lists_nothing_and_is_left_alone() {
    let registry = Registry::without_referrers();
    let repository = repository(&registry.start(), vec![]);
    let subject = push_note(&repository, NOTE, "subject", None).unwrap();
    let tag = format!("sha256-{}", subject.digest().hex());
    repository.push_manifest(&subject, Some(&tag)).unwrap();
    assert_eq!(listed(&repository, &subject, None), []);

    let note = push_note(&repository, NOTE, "note", Some(&subject)).unwrap();

    assert_eq!(listed(&repository, &subject, None), [note.digest().clone()]);
    assert_eq!(registry.tagged(&tag).unwrap()["artifactType"], NOTE);
}

#[test]
fn a_referrer_that_no_reader_would_find_is_an_error() {
    let registry = Registry::new();
    let server = Server::start(move |request| {
        if request.path.contains("/referrers/") {
            Reply::new(200, r#"{"manifests": []}"#)
        } else if request.method == "PUT" && request.path.contains("manifests/sha256-") {
            Reply::new(if request.path.contains('.') { 201 } else { 403 }, "")
        } else {
            registry.answer(request)
        }
    });
    let repository = repository(&server, vec![]);
    let subject = push_note(&repository, NOTE, "subject", None).unwrap();

    let error = push_note(&repository, NOTE, "note", Some(&subject)).unwrap_err();

    assert!(matches!(error, Error::NotKept { .. }), "{error}");
}
