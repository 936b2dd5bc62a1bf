//! Asks a source how large a file is, without reading it.

use artifact_transfer::{Client, Item, Request};

/// What the source says of a file whose size no metadata states.
pub(crate) enum Answer {
    Size(u64),
    Absent,
    Unknown,
}

pub(crate) fn ask_for_size(client: &Client, item: &Item) -> Answer {
    if let Some(url) = item.source.as_url() {
        return ask_server(client, url, item);
    }
    match item.source.local_size() {
        Some(size) => Answer::Size(size),
        None if item.source.as_path().is_some() => Answer::Absent,
        None => Answer::Unknown,
    }
}

fn ask_server(client: &Client, url: &str, item: &Item) -> Answer {
    let Ok(reply) = Request::new("HEAD", url).and_then(|request| client.send(&request, 0)) else {
        return Answer::Unknown;
    };
    let is_web_page = reply
        .header("content-type")
        .is_some_and(|kind| kind.starts_with("text/html"));
    let size = reply
        .header("content-length")
        .and_then(|text| text.parse().ok());

    match (reply.status, size) {
        (200, _) if is_web_page && item.expected.refuses_web_page => Answer::Absent,
        (200, Some(size)) => Answer::Size(size),
        (404 | 410, _) => Answer::Absent,
        // S3 says this of a missing file, and also of HEAD on a URL that is signed for GET.
        (403, _) if !url.contains('?') => Answer::Absent,
        _ => Answer::Unknown,
    }
}
