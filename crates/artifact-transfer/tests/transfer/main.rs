mod credentials;
mod downloads;
mod trees;

use std::time::Duration;

use artifact_transfer::*;
use artifact_types::{Algorithm, Checksum};
use test_server::{Reply, Server};

fn content() -> Vec<u8> {
    (0..100_000u32).map(|number| (number % 251) as u8).collect()
}

fn exactly(bytes: &[u8]) -> Expected {
    Expected::new(
        Some(bytes.len() as u64),
        Some(Checksum::of(Algorithm::Sha256, bytes)),
    )
}

fn client_with(change: impl FnOnce(&mut ClientOptions)) -> Client {
    let mut options = ClientOptions::default();
    options.retries = 1;
    change(&mut options);
    Client::new(options).unwrap()
}

fn client() -> Client {
    client_with(|_| ())
}

fn fetch(server: &Server) -> Result<Vec<u8>, Error> {
    client().read(&Source::url(server.url("file")), &exactly(&content()))
}

fn ranges(server: &Server) -> Vec<String> {
    server
        .requests()
        .iter()
        .map(|request| request.header("range").unwrap_or("all").to_owned())
        .collect()
}
