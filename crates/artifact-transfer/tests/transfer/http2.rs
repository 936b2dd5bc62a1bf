//! TLS and HTTP/2, against a small server that can misbehave as real ones do.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use artifact_transfer::{Client, Error, Source};
use bytes::Bytes;
use h2::server::SendResponse;
use rustls::{ServerConfig, crypto::aws_lc_rs, pki_types::PrivateKeyDer};
use tempfile::NamedTempFile;
use tokio::{
    net::{TcpListener, TcpStream},
    runtime::Runtime,
    time::sleep,
};
use tokio_rustls::TlsAcceptor;

use crate::fixtures::{
    Recorder, client, client_with, fill_scratch, numbered_files, read_unchecked,
};

const LATENCY: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, PartialEq)]
enum Quirk {
    None,
    /// It ends each connection after this many requests, as nginx's `keepalive_requests` does.
    GoesAwayAfter(usize),
    /// Its first connection stays open and silent from its second request on.
    FirstConnectionDies,
}

#[derive(Default)]
struct Counts {
    connections: AtomicUsize,
    at_once: AtomicUsize,
    most_at_once: AtomicUsize,
}

/// A distant server whose files hold their own path.
pub struct Http2Server {
    pub port: u16,
    certificate: NamedTempFile,
    counts: Arc<Counts>,
    _runtime: Runtime,
}

impl Http2Server {
    pub fn well_behaved() -> Self {
        Self::start(Quirk::None)
    }

    fn start(quirk: Quirk) -> Self {
        let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let certificate = NamedTempFile::new().unwrap();
        fs::write(&certificate, identity.cert.pem()).unwrap();

        let key = PrivateKeyDer::Pkcs8(identity.signing_key.serialize_der().into());
        let mut config =
            ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
                .with_safe_default_protocol_versions()
                .unwrap()
                .with_no_client_auth()
                .with_single_cert(vec![identity.cert.der().clone()], key)
                .unwrap();
        config.alpn_protocols = vec![b"h2".to_vec()];
        let acceptor = TlsAcceptor::from(Arc::new(config));

        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let port = listener.local_addr().unwrap().port();
        let counts = Arc::new(Counts::default());

        let shared = counts.clone();
        runtime.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serve_connection(
                    stream,
                    acceptor.clone(),
                    quirk,
                    shared.clone(),
                ));
            }
        });
        Self {
            port,
            certificate,
            counts,
            _runtime: runtime,
        }
    }

    pub fn url(&self, path: &str) -> String {
        format!("https://127.0.0.1:{}/{path}", self.port)
    }

    pub fn certificate(&self) -> std::path::PathBuf {
        self.certificate.path().to_owned()
    }

    fn trusting_client(&self, retries: u32) -> Client {
        client_with(|options| {
            options.ca_file = Some(self.certificate());
            options.retries = retries;
            options.stall_timeout = Duration::from_secs(3);
        })
    }
}

async fn serve_connection(
    stream: TcpStream,
    acceptor: TlsAcceptor,
    quirk: Quirk,
    counts: Arc<Counts>,
) -> Option<()> {
    let number = counts.connections.fetch_add(1, Ordering::SeqCst);
    let stream = acceptor.accept(stream).await.ok()?;
    let mut connection = h2::server::handshake(stream).await.ok()?;

    let mut served = 0;
    while let Some(Ok((request, mut responder))) = connection.accept().await {
        served += 1;
        match quirk {
            Quirk::FirstConnectionDies if number == 0 && served == 2 => {
                std::future::pending().await
            }
            Quirk::GoesAwayAfter(limit) if served > limit => {
                responder.send_reset(h2::Reason::REFUSED_STREAM);
                connection.graceful_shutdown();
            }
            _ => {
                let body = request.uri().path()[1..].to_owned();
                tokio::spawn(answer(responder, body, counts.clone()));
            }
        }
    }
    Some(())
}

async fn answer(
    mut responder: SendResponse<Bytes>,
    body: String,
    counts: Arc<Counts>,
) -> Option<()> {
    let at_once = counts.at_once.fetch_add(1, Ordering::SeqCst) + 1;
    counts.most_at_once.fetch_max(at_once, Ordering::SeqCst);
    sleep(LATENCY).await;
    counts.at_once.fetch_sub(1, Ordering::SeqCst);

    let mut stream = responder
        .send_response(http::Response::new(()), false)
        .ok()?;
    stream.send_data(body.into(), true).ok()
}

#[test]
fn many_files_share_few_connections() {
    let server = Http2Server::well_behaved();

    let plan = numbered_files(&Source::url(server.url("")), 400);
    fill_scratch(&server.trusting_client(0), &plan).unwrap();

    let most_at_once = server.counts.most_at_once.load(Ordering::SeqCst);
    assert!(most_at_once > 20, "{most_at_once}");
    assert!(server.counts.connections.load(Ordering::SeqCst) <= 4);
}

#[test]
fn requests_that_a_closing_connection_turns_away_cost_no_try() {
    let server = Http2Server::start(Quirk::GoesAwayAfter(10));

    let plan = numbered_files(&Source::url(server.url("")), 150);
    let placed = fill_scratch(&server.trusting_client(0), &plan).unwrap();

    assert_eq!(placed.len(), 150);
}

#[test]
fn a_retry_does_not_use_the_connection_that_fell_silent() {
    let server = Http2Server::start(Quirk::FirstConnectionDies);
    let client = server.trusting_client(1);
    read_unchecked(&client, &server.url("first")).unwrap();

    assert_eq!(
        read_unchecked(&client, &server.url("second")).unwrap(),
        b"second"
    );
    assert_eq!(server.counts.connections.load(Ordering::SeqCst), 2);
}

#[test]
fn an_unknown_authority_is_named_and_not_tried_again() {
    let server = Http2Server::well_behaved();
    let recorder = Arc::new(Recorder::default());

    let error = read_unchecked(
        &client().with_observer(recorder.clone()),
        &server.url("file"),
    )
    .unwrap_err();

    assert!(
        matches!(&error, Error::Protocol { cause, .. } if cause.contains("authority")),
        "{error}"
    );
    assert!(recorder.record().met_untrusted_certificate);
    assert_eq!(server.counts.connections.load(Ordering::SeqCst), 1);
}
