//! Bodies that come with a `Content-Encoding`.

use std::io::Write;

use artifact_transfer::{Error, Expected, Source};
use flate2::{Compression, write::GzEncoder};
use test_server::{Reply, Server};

use crate::fixtures::{client, client_without_retries, content, exactly, fetch, read_unchecked};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn serve_labelled(encoding: &'static str, body: Vec<u8>) -> Server {
    Server::start(move |_| Reply::new(200, body.clone()).header("content-encoding", encoding))
}

#[test]
fn a_text_file_without_a_checksum_is_decoded() {
    let server = serve_labelled("gzip", gzip(b"text"));

    assert_eq!(
        read_unchecked(&client(), &server.url(".discinfo")).unwrap(),
        b"text"
    );
}

#[test]
fn a_gzip_file_is_stored_as_it_is_sent() {
    let compressed = gzip(b"text");
    let server = serve_labelled("gzip", compressed.clone());

    assert_eq!(
        read_unchecked(&client(), &server.url("Packages.gz")).unwrap(),
        compressed
    );

    let by_hash = Source::url(server.url("by-hash/0123"));
    assert_eq!(
        client().read(&by_hash, &exactly(&compressed)).unwrap(),
        compressed
    );
}

#[test]
fn a_file_whose_checksum_is_of_its_text_is_decoded_at_the_second_try() {
    let server = serve_labelled("gzip", gzip(&content()));

    assert_eq!(fetch(&server).unwrap(), content());
}

#[test]
fn a_label_on_bytes_that_are_not_encoded_is_ignored() {
    for label in ["gzip", "UTF-8"] {
        let server = serve_labelled(label, b"text".to_vec());

        assert_eq!(
            read_unchecked(&client(), &server.url("file")).unwrap(),
            b"text"
        );
    }
}

#[test]
fn an_encoding_that_is_unknown_or_damaged_is_an_error() {
    let brotli = serve_labelled("br", b"\x0b\x01".to_vec());
    let error = read_unchecked(&client(), &brotli.url("file")).unwrap_err();
    assert!(
        matches!(&error, Error::Protocol { cause, .. } if cause.contains("encoding br")),
        "{error}"
    );

    let mut truncated = gzip(&content());
    truncated.truncate(truncated.len() - 10);
    let damaged = serve_labelled("gzip", truncated);
    let error = read_unchecked(&client_without_retries(), &damaged.url("file")).unwrap_err();
    assert!(
        error.to_string().contains("gzip encoding is damaged"),
        "{error}"
    );
}

#[test]
fn the_limit_holds_for_the_decoded_bytes() {
    let server = serve_labelled("gzip", gzip(&vec![0; 10 << 20]));

    let read = client().read(
        &Source::url(server.url("file")),
        &Expected::default().document(1 << 20),
    );

    assert!(matches!(read, Err(Error::TooLong { limit, .. }) if limit == 1 << 20));
}
