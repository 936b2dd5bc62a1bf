//! Whom the client trusts, and how it shows who it is.

use std::{
    path::Path,
    sync::{Arc, OnceLock},
};

use config_input::Input;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    crypto::{self, CryptoProvider, aws_lc_rs},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};

use crate::{ClientOptions, Error};

pub(super) struct Files {
    authorities: Vec<CertificateDer<'static>>,
    identity: Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)>,
}

impl Files {
    pub(super) fn read(options: &ClientOptions) -> Result<Self, Error> {
        let identity = options.client_certificate.as_deref().map(|chain| {
            let key = options.client_key.as_deref().unwrap_or(chain);
            let no_key = |_| {
                Error::Setup(format!(
                    "{}: found no unencrypted private key in PEM form",
                    key.display()
                ))
            };
            Ok((
                certificates(chain)?,
                PrivateKeyDer::from_pem_slice(read(key)?.as_bytes()).map_err(no_key)?,
            ))
        });
        let authorities = options
            .ca_file
            .as_deref()
            .map(certificates)
            .transpose()?
            .unwrap_or_default();
        Ok(Self {
            authorities,
            identity: identity.transpose()?,
        })
    }

    pub(super) fn config(&self) -> Result<ClientConfig, String> {
        let provider = Arc::new(aws_lc_rs::default_provider());

        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?;
        let verifier = Verifier {
            provider,
            authorities: self.authorities.clone(),
            trust: OnceLock::new(),
        };
        let builder = builder
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match &self.identity {
            Some((chain, key)) => builder
                .with_client_auth_cert(chain.clone(), key.clone_key())
                .map_err(|error| format!("cannot use the client certificate: {error}"))?,
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(config)
    }
}

fn read(path: &Path) -> Result<String, Error> {
    Input::open(path)
        .and_then(|input| input.text())
        .map_err(|problems| Error::Setup(problems.to_string()))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let found = CertificateDer::pem_slice_iter(read(path)?.as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .ok();
    found.filter(|found| !found.is_empty()).ok_or_else(|| {
        Error::Setup(format!(
            "{}: found no certificate in PEM form",
            path.display()
        ))
    })
}

/// Also accepts a server that shows a trusted certificate itself. `openssl req -x509` makes such certificates and
/// curl takes them, while webpki refuses an authority as a server.
#[derive(Debug)]
struct Verifier {
    provider: Arc<CryptoProvider>,
    authorities: Vec<CertificateDer<'static>>,
    /// Reading the system's roots takes longer than many a job over plain HTTP, so it waits for the first handshake.
    trust: OnceLock<Option<Trust>>,
}

#[derive(Debug)]
struct Trust {
    chains: Arc<WebPkiServerVerifier>,
    trusted: Vec<CertificateDer<'static>>,
}

impl Verifier {
    fn load_trust(&self) -> Option<Trust> {
        let mut trusted = rustls_native_certs::load_native_certs().certs;
        trusted.extend(self.authorities.iter().cloned());
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted.iter().cloned());
        let chains =
            WebPkiServerVerifier::builder_with_provider(Arc::new(roots), self.provider.clone())
                .build();
        Some(Trust {
            chains: chains.ok()?,
            trusted,
        })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let trust = self
            .trust
            .get_or_init(|| self.load_trust())
            .as_ref()
            .ok_or(CertificateError::UnknownIssuer)?;
        match trust
            .chains
            .verify_server_cert(own, intermediates, name, ocsp, now)
        {
            // webpki has checked the dates by the time it raises this.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(cause)))
                if matches!(
                    cause.0.downcast_ref(),
                    Some(webpki::Error::CaUsedAsEndEntity)
                ) =>
            {
                if !trust.trusted.contains(own) {
                    return Err(CertificateError::UnknownIssuer.into());
                }
                verify_server_name(&ParsedCertificate::try_from(own)?, name)
                    .map(|()| ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider
            .signature_verification_algorithms
            .supported_schemes()
    }
}
