//! The limits that a real nginx puts on its clients.

use std::fs;

use artifact_transfer::{Client, FillOptions, Item, Source};
use tempfile::TempDir;
use test_server::{Daemon, Tls};

use crate::fixtures::{
    client_with, complete, content_of_size, exactly, fill_scratch, numbered_files, plan_of,
};

/// nginx with HTTP/2, on the files that `numbered_files` expects.
struct Mirror {
    folder: TempDir,
    nginx: Daemon,
}

impl Mirror {
    fn start(files: usize, directives: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for number in 0..files {
            fs::write(folder.path().join(number.to_string()), number.to_string()).unwrap();
        }

        let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let certificate = folder.path().join("cert.pem");
        let key = folder.path().join("key.pem");
        fs::write(&certificate, identity.cert.pem()).unwrap();
        fs::write(&key, identity.signing_key.serialize_pem()).unwrap();

        let tls = Tls {
            certificate: &certificate,
            key: &key,
            client_authority: None,
        };
        let nginx = Daemon::nginx_with(folder.path(), Some(tls), "http2", directives);
        Self { folder, nginx }
    }

    /// It has no retries, so whatever it survives has cost it none.
    fn client(&self) -> Client {
        client_with(|options| {
            options.retries = 0;
            options.ca_file = Some(self.folder.path().join("cert.pem"));
        })
    }

    fn fetch_numbered(&self, count: usize) {
        let plan = numbered_files(&Source::url(self.nginx.url("")), count);
        assert_eq!(fill_scratch(&self.client(), &plan).unwrap().len(), count);
    }

    fn logged(&self, text: &str) -> usize {
        self.nginx.log().matches(text).count()
    }
}

#[test]
fn connections_that_end_after_few_requests_and_allow_few_streams() {
    let mirror = Mirror::start(
        1000,
        "keepalive_requests 20; http2_max_concurrent_streams 8;",
    );

    mirror.fetch_numbered(1000);

    assert!(mirror.logged("HTTP/2.0 200") >= 1000);
}

#[test]
fn a_limit_on_requests_a_second() {
    let directives = "limit_req_zone $binary_remote_addr zone=clients:1m rate=100r/s;
        limit_req zone=clients burst=20 nodelay;
        limit_req_status 429;";
    let mirror = Mirror::start(200, directives);

    mirror.fetch_numbered(200);

    let refused = mirror.logged("HTTP/2.0 429");
    assert!(
        (1..200).contains(&refused),
        "{refused} requests were refused"
    );
}

#[test]
fn a_limit_on_connections_while_a_large_file_is_split() {
    let directives = "limit_conn_zone $binary_remote_addr zone=clients:1m;
        limit_conn clients 3;
        limit_rate 4m;";
    let mirror = Mirror::start(0, directives);
    let image = content_of_size(32 << 20);
    fs::write(mirror.folder.path().join("image"), &image).unwrap();
    let output = tempfile::tempdir().unwrap();

    let item = Item::new(
        "image".parse().unwrap(),
        Source::url(mirror.nginx.url("image")),
        exactly(&image),
    );
    complete(
        output.path(),
        &mirror.client(),
        &plan_of([item]),
        &FillOptions::default(),
    )
    .unwrap();

    assert!(fs::read(output.path().join("image")).unwrap() == image);
    assert!(mirror.logged(" 206 /image") >= 2);
    assert!(mirror.logged(" 503 /image") >= 1);
}
