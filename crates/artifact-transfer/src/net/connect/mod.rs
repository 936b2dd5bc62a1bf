//! Makes one connection: TCP, then the proxy's handshake, then TLS, then HTTP.

mod tunnel;

use std::{
    env, io,
    net::SocketAddr,
    sync::{Arc, OnceLock},
    time::Duration,
};

use bytes::Bytes;
use http::HeaderValue;
use http_body_util::combinators::UnsyncBoxBody;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use rustls::{ClientConfig, pki_types::ServerName};
use tokio::{
    io::{AsyncRead, AsyncWrite, BufReader},
    time::{Instant, timeout_at},
};
use tokio_rustls::{TlsConnector, client::TlsStream};
use tracing::field;
use url::Url;

use super::{
    dial::Dialer,
    failure::Failure,
    proxy::{Protocol, Proxy, ProxySettings},
    rate_limit::RateLimit,
    socket::{Activity, RateLimits, Socket},
    tls::{ServiceTls, TlsConfigs, TlsFiles},
};
use crate::{
    ClientOptions, Error,
    credentials::basic_header,
    error::{CANNOT_CONNECT, TIMED_OUT},
};

/// How many bytes a server may have on their way over one HTTP/2 connection. A link of 1 Gbit/s
/// with a round trip of 80 ms holds 10 MB. It also bounds the memory that a slow disk can cost.
const HTTP2_WINDOW: u32 = 16 << 20;
const HTTP2_MAX_FRAME_SIZE: u32 = 256 << 10;

/// rustls reads a few KiB at a time, which would be a system call each.
const TLS_READ_BUFFER: usize = 128 << 10;

pub(crate) type RequestBody = UnsyncBoxBody<Bytes, io::Error>;

/// Whether a request may share its connection with others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Sharing {
    /// It uses HTTP/2 where the server offers that.
    #[default]
    Multiplexed,
    /// It needs a connection's bandwidth for itself, and so uses HTTP/1.1.
    Exclusive,
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The settings that all connections of a client are made with.
pub(super) struct Connector {
    proxies: ProxySettings,
    tls_files: TlsFiles,
    tls_configs: OnceLock<Result<TlsConfigs, String>>,
    rate_limits: Option<RateLimits>,
}

impl Connector {
    pub(super) fn new(options: &ClientOptions) -> Result<Self, Error> {
        let variable = |name: &str| Some(env::var_os(name)?.to_string_lossy().into_owned());
        let proxies = ProxySettings::read(options.proxy.as_deref(), variable);

        let rate_limits = options.limit_rate.map(|rate| RateLimits {
            reading: Arc::new(RateLimit::new(rate)),
            writing: Arc::new(RateLimit::new(rate)),
        });
        Ok(Self {
            proxies: proxies.map_err(Error::Setup)?,
            tls_files: TlsFiles::read(options)?,
            tls_configs: OnceLock::new(),
            rate_limits,
        })
    }

    fn tls_config(
        &self,
        sharing: Sharing,
        service: Option<&ServiceTls>,
    ) -> Result<Arc<ClientConfig>, Failure> {
        let configs = match service {
            Some(service) => service.configs(&self.tls_files),
            None => self.tls_configs.get_or_init(|| self.tls_files.configs()),
        };
        let configs = configs
            .as_ref()
            .map_err(|message| Failure::setup(message.clone()))?;
        match sharing {
            Sharing::Multiplexed => Ok(configs.any_http.clone()),
            Sharing::Exclusive => Ok(configs.http1_only.clone()),
        }
    }
}

/// An open connection. A task of its own drives it, and ends when the last sender is dropped.
pub(super) struct Connection {
    pub(super) sender: Sender,
    pub(super) activity: Arc<Activity>,
    pub(super) address: Option<SocketAddr>,
}

pub(super) enum Sender {
    Http1(http1::SendRequest<RequestBody>),
    Http2(http2::SendRequest<RequestBody>),
}

/// The way to one server.
pub(super) struct Route {
    connector: Arc<Connector>,
    /// A name, or an address without brackets.
    host: String,
    port: u16,
    pub(super) is_https: bool,
    proxy: Result<Option<Proxy>, String>,
    /// For messages: empty, or words that name the proxy.
    via: String,
    pub(super) dialer: Dialer,
    service_tls: Option<Arc<ServiceTls>>,
}

impl Route {
    pub(super) fn new(url: &Url, connector: Arc<Connector>) -> Self {
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let is_https = url.scheme() == "https";

        let proxy = connector.proxies.proxy_for(host, is_https);
        let via = match &proxy {
            Ok(Some(proxy)) => format!(" through the proxy {proxy}"),
            _ => String::new(),
        };

        Self {
            connector,
            host: host.to_owned(),
            port: url.port_or_known_default().unwrap_or_default(),
            is_https,
            proxy,
            via,
            dialer: Dialer::default(),
            service_tls: None,
        }
    }

    /// The same way, for a service with its own certificates.
    pub(super) fn with_tls(&self, tls: Arc<ServiceTls>) -> Self {
        Self {
            connector: self.connector.clone(),
            host: self.host.clone(),
            proxy: self.proxy.clone(),
            via: self.via.clone(),
            dialer: Dialer::default(),
            service_tls: Some(tls),
            ..*self
        }
    }

    /// The proxy that is handed whole requests. Any other only relays bytes.
    pub(super) fn forwarding_proxy(&self) -> Option<&Proxy> {
        let proxy = self.proxy.as_ref().ok()?.as_ref()?;
        let speaks_http = matches!(proxy.protocol, Protocol::Http | Protocol::Https);
        if speaks_http && !self.is_https {
            Some(proxy)
        } else {
            None
        }
    }

    /// Connects, and gives up after a silence of `patience`.
    pub(super) async fn connect(
        &self,
        sharing: Sharing,
        patience: Duration,
    ) -> Result<Connection, Failure> {
        let activity = Arc::new(Activity::new());
        let mut address = None;

        let sender = {
            let mut connecting = Box::pin(self.handshake(sharing, &activity, &mut address));
            loop {
                let deadline = activity.last_heard() + patience;
                if deadline <= Instant::now() {
                    let cause = format!(
                        "{CANNOT_CONNECT}{}: {TIMED_OUT} after {patience:?}",
                        self.via
                    );
                    break Err(Failure::transient(cause));
                }
                if let Ok(result) = timeout_at(deadline, &mut connecting).await {
                    break result;
                }
            }
        };

        if sender.is_err()
            && let Some(address) = address
        {
            self.dialer.avoid(address);
        }
        let sender = sender?;

        let protocol = match sender {
            Sender::Http1(_) => "HTTP/1.1",
            Sender::Http2(_) => "HTTP/2",
        };
        tracing::info!(
            address = address.map(field::display),
            protocol,
            "connected{}",
            self.via
        );
        Ok(Connection {
            sender,
            activity,
            address,
        })
    }

    /// Sets `address` as soon as TCP is connected, so that it is known also after a failure.
    async fn handshake(
        &self,
        sharing: Sharing,
        activity: &Arc<Activity>,
        address: &mut Option<SocketAddr>,
    ) -> Result<Sender, Failure> {
        let proxy = self
            .proxy
            .as_ref()
            .map_err(|message| Failure::setup(message.clone()))?;
        let dialed = match proxy {
            Some(proxy) => self.dialer.dial(&proxy.host, proxy.port).await,
            None => self.dialer.dial(&self.host, self.port).await,
        };
        let tcp = dialed.map_err(|error| self.failure(&error))?;
        *address = tcp.peer_addr().ok();

        let socket = Socket::new(tcp, activity.clone(), self.connector.rate_limits.as_ref());
        let mut stream: Box<dyn Stream> = Box::new(socket);
        if let Some(proxy) = proxy {
            stream = self.enter_proxy(proxy, stream).await?;
        }

        if !self.is_https {
            return self.start_http1(stream).await.map(Sender::Http1);
        }
        let stream = self.start_tls(stream, &self.host, sharing).await?;
        let (_, session) = stream.get_ref();
        if session.alpn_protocol() == Some(b"h2") {
            return self.start_http2(stream).await.map(Sender::Http2);
        }
        self.start_http1(Box::new(stream)).await.map(Sender::Http1)
    }

    fn failure(&self, error: &(dyn std::error::Error + 'static)) -> Failure {
        Failure::connecting(&self.via, error)
    }

    async fn start_tls(
        &self,
        stream: Box<dyn Stream>,
        host: &str,
        sharing: Sharing,
    ) -> Result<TlsStream<impl Stream + use<>>, Failure> {
        let Ok(name) = ServerName::try_from(host.to_owned()) else {
            return Err(Failure::permanent(
                "TLS failed: no certificate can name this host".to_owned(),
            ));
        };
        let connector = TlsConnector::from(
            self.connector
                .tls_config(sharing, self.service_tls.as_deref())?,
        );

        let buffered = BufReader::with_capacity(TLS_READ_BUFFER, stream);
        connector
            .connect(name, buffered)
            .await
            .map_err(|error| self.failure(&error))
    }

    async fn start_http1(
        &self,
        stream: Box<dyn Stream>,
    ) -> Result<http1::SendRequest<RequestBody>, Failure> {
        let handshake = http1::handshake(TokioIo::new(stream)).await;
        let (sender, driver) = handshake.map_err(|error| self.failure(&error))?;
        // The driver's errors also reach the request that it was serving.
        tokio::spawn(driver);
        Ok(sender)
    }

    async fn start_http2(
        &self,
        stream: impl Stream + 'static,
    ) -> Result<http2::SendRequest<RequestBody>, Failure> {
        let handshake = http2::Builder::new(TokioExecutor::new())
            .initial_stream_window_size(HTTP2_WINDOW)
            .initial_connection_window_size(HTTP2_WINDOW)
            .max_frame_size(HTTP2_MAX_FRAME_SIZE)
            .handshake(TokioIo::new(stream));
        let (sender, driver) = handshake.await.map_err(|error| self.failure(&error))?;
        tokio::spawn(driver);
        Ok(sender)
    }
}

pub(super) fn proxy_authorization(proxy: &Proxy) -> Option<HeaderValue> {
    let login = proxy.login.as_ref()?;
    basic_header(&login.user, &login.password)
}
