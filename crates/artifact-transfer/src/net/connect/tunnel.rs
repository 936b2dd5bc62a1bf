//! The handshake with a proxy: `CONNECT` for an HTTP proxy, or SOCKS 4 or 5.

use std::{io, net::SocketAddr};

use bytes::Bytes;
use http::header;
use http_body_util::Empty;
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use tokio::net::lookup_host;
use tokio_socks::{
    IntoTargetAddr, TargetAddr,
    tcp::{Socks4Stream, Socks5Stream},
};

use super::{Route, Sharing, Stream, proxy_authorization};
use crate::{
    error::{CANNOT_CONNECT, is_transient_status},
    net::{
        failure::Failure,
        proxy::{Protocol, Proxy, Resolver},
    },
};

impl Route {
    /// Turns a connection to the proxy into one that requests for the server can be sent on.
    pub(super) async fn enter_proxy(
        &self,
        proxy: &Proxy,
        mut stream: Box<dyn Stream>,
    ) -> Result<Box<dyn Stream>, Failure> {
        match proxy.protocol {
            Protocol::Socks4(resolver) => return self.enter_socks4(proxy, resolver, stream).await,
            Protocol::Socks5(resolver) => return self.enter_socks5(proxy, resolver, stream).await,
            Protocol::Https => {
                stream = Box::new(
                    self.start_tls(stream, &proxy.host, Sharing::Exclusive)
                        .await?,
                );
            }
            Protocol::Http => {}
        }

        // Plain HTTP needs no tunnel: the proxy is sent each request with its whole URL.
        if self.is_https {
            self.open_tunnel(proxy, stream).await
        } else {
            Ok(stream)
        }
    }

    async fn open_tunnel(
        &self,
        proxy: &Proxy,
        stream: Box<dyn Stream>,
    ) -> Result<Box<dyn Stream>, Failure> {
        let server = if self.host.contains(':') {
            format!("[{}]:{}", self.host, self.port)
        } else {
            format!("{}:{}", self.host, self.port)
        };
        let mut request = http::Request::connect(&server).header(header::HOST, &server);
        if let Some(login) = proxy_authorization(proxy) {
            request = request.header(header::PROXY_AUTHORIZATION, login);
        }
        let request = request
            .body(Empty::<Bytes>::new())
            .map_err(|error| self.failure(&error))?;

        let handshake = http1::handshake(TokioIo::new(stream)).await;
        let (mut sender, driver) = handshake.map_err(|error| self.failure(&error))?;
        tokio::spawn(driver.with_upgrades());
        let response = sender
            .send_request(request)
            .await
            .map_err(|error| self.failure(&error))?;

        let status = response.status();
        if !status.is_success() {
            let cause = format!("{CANNOT_CONNECT}{}: the proxy answered {status}", self.via);
            if is_transient_status(status.as_u16()) {
                return Err(Failure::transient(cause));
            }
            return Err(Failure::permanent(cause));
        }

        let tunnel = hyper::upgrade::on(response)
            .await
            .map_err(|error| self.failure(&error))?;
        Ok(Box::new(TokioIo::new(tunnel)))
    }

    async fn enter_socks4(
        &self,
        proxy: &Proxy,
        resolver: Resolver,
        stream: Box<dyn Stream>,
    ) -> Result<Box<dyn Stream>, Failure> {
        let target = self.socks_target(resolver).await?;
        let tunnel = match &proxy.login {
            Some(login) => {
                Socks4Stream::connect_with_userid_and_socket(stream, target, &login.user).await
            }
            None => Socks4Stream::connect_with_socket(stream, target).await,
        };

        Ok(tunnel.map_err(|error| self.failure(&error))?.into_inner())
    }

    async fn enter_socks5(
        &self,
        proxy: &Proxy,
        resolver: Resolver,
        stream: Box<dyn Stream>,
    ) -> Result<Box<dyn Stream>, Failure> {
        let target = self.socks_target(resolver).await?;
        let tunnel = match &proxy.login {
            Some(login) => {
                Socks5Stream::connect_with_password_and_socket(
                    stream,
                    target,
                    &login.user,
                    &login.password,
                )
                .await
            }
            None => Socks5Stream::connect_with_socket(stream, target).await,
        };

        Ok(tunnel.map_err(|error| self.failure(&error))?.into_inner())
    }

    async fn socks_target(&self, resolver: Resolver) -> Result<TargetAddr<'_>, Failure> {
        let server = (self.host.as_str(), self.port);
        if resolver == Resolver::Proxy {
            return server
                .into_target_addr()
                .map_err(|error| self.failure(&error));
        }

        // SOCKS4 knows no IPv6, and many a SOCKS5 proxy has none.
        let addresses = lookup_host(server)
            .await
            .map_err(|error| self.failure(&error))?;
        match addresses.min_by_key(SocketAddr::is_ipv6) {
            Some(address) => Ok(TargetAddr::Ip(address)),
            None => Err(self.failure(&io::Error::other("the name has no address"))),
        }
    }
}
