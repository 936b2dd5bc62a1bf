//! Turns the errors of sockets, TLS and HTTP into a sentence that names the cause.

use std::{error::Error as StdError, io, time::Duration};

use rustls::{AlertDescription, CertificateError};

use crate::{
    Error, Event,
    error::{CANNOT_CONNECT, TIMED_OUT},
};

/// Why a connection failed. It has no URL yet, since one connection fails many requests.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    kind: Kind,
    cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// Another try may succeed.
    Transient,
    /// Another try would fail in the same way.
    Permanent,
    /// A setting or a variable of the environment is at fault.
    Setup,
    UntrustedCertificate,
    ClientCertificateRefused,
}

impl Failure {
    pub(super) fn permanent(cause: String) -> Self {
        Self {
            kind: Kind::Permanent,
            cause,
        }
    }

    pub(super) fn setup(cause: String) -> Self {
        Self {
            kind: Kind::Setup,
            cause,
        }
    }

    pub(super) fn transient(cause: String) -> Self {
        Self {
            kind: Kind::Transient,
            cause,
        }
    }

    pub(crate) fn stalled(after: Duration) -> Self {
        Self::transient(format!(
            "{TIMED_OUT}: the server sent nothing for {after:?}"
        ))
    }

    /// A failure to make a connection. `route` is empty, or names the proxy.
    pub(super) fn connecting(route: &str, error: &(dyn StdError + 'static)) -> Self {
        let cause = innermost(error);
        match cause.downcast_ref() {
            Some(tls_error) => Self::of_tls(route, tls_error),
            None => Self::transient(format!("{CANNOT_CONNECT}{route}: {cause}")),
        }
    }

    /// A failure of a connection that had been made.
    pub(crate) fn broken(error: &(dyn StdError + 'static)) -> Self {
        let cause = innermost(error);
        match cause.downcast_ref() {
            // With TLS 1.3 a server judges the client's certificate after the handshake.
            Some(tls_error) => Self::of_tls("", tls_error),
            None => Self::transient(format!("the connection broke: {cause}")),
        }
    }

    fn of_tls(route: &str, error: &rustls::Error) -> Self {
        let mut kind = Kind::Permanent;

        let cause = match error {
            rustls::Error::InvalidMessage(_) => "the server seems to speak plain HTTP; \
                that takes http://, or --plain-http for a registry"
                .to_owned(),

            // We do not accept the server's certificate.
            rustls::Error::InvalidCertificate(
                CertificateError::UnknownIssuer | CertificateError::BadSignature,
            ) => {
                kind = Kind::UntrustedCertificate;
                format!(
                    "{error}: the server's certificate is from no authority that is trusted here"
                )
            }
            rustls::Error::InvalidCertificate(
                CertificateError::ExpiredContext { .. }
                | CertificateError::NotValidYetContext { .. },
            ) => format!("{error}; check this machine's clock, or tell the server's operator"),
            rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                ..
            }) => {
                format!("{error}; use a name that the certificate has as an alternative name")
            }

            // The server does not accept ours.
            rustls::Error::AlertReceived(
                AlertDescription::CertificateRequired
                | AlertDescription::BadCertificate
                | AlertDescription::CertificateExpired
                | AlertDescription::CertificateUnknown
                | AlertDescription::UnknownCA,
            ) => {
                kind = Kind::ClientCertificateRefused;
                format!("{error}: the server wants a client certificate that it trusts")
            }

            rustls::Error::PeerIncompatible(_)
            | rustls::Error::AlertReceived(
                AlertDescription::ProtocolVersion | AlertDescription::HandshakeFailure,
            ) => format!("{error}; the server must offer TLS 1.2 or later, with a modern cipher"),
            _ => error.to_string(),
        };

        Self {
            kind,
            cause: format!("TLS failed{route}: {cause}"),
        }
    }

    pub(crate) fn is_transient(&self) -> bool {
        self.kind == Kind::Transient
    }

    /// The event that lets a program point to the setting that would cure this.
    pub(crate) fn advice(&self) -> Option<Event<'static>> {
        match self.kind {
            Kind::UntrustedCertificate => Some(Event::UntrustedCertificate),
            Kind::ClientCertificateRefused => Some(Event::ClientCertificateRefused),
            Kind::Transient | Kind::Permanent | Kind::Setup => None,
        }
    }

    pub(crate) fn into_error(self, url: String) -> Error {
        match self.kind {
            Kind::Transient => Error::Connection {
                url,
                cause: self.cause,
            },
            Kind::Setup => Error::Setup(self.cause),
            Kind::Permanent | Kind::UntrustedCertificate | Kind::ClientCertificateRefused => {
                Error::Protocol {
                    url,
                    cause: self.cause,
                }
            }
        }
    }
}

/// The error at the bottom. The layers around it only say that a request failed.
fn innermost<'a>(error: &'a (dyn StdError + 'static)) -> &'a (dyn StdError + 'static) {
    // The `source` of an `io::Error` skips the error that it wraps.
    if let Some(wrapped) = error.downcast_ref().and_then(io::Error::get_ref) {
        return innermost(wrapped);
    }
    match error.source() {
        Some(source) => innermost(source),
        None => error,
    }
}
