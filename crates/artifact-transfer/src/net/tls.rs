//! Whom the client trusts, and how it shows who it is.

use std::{
    env,
    path::{Path, PathBuf},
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

/// The certificates and the key that the options name.
#[derive(Default)]
pub(super) struct TlsFiles {
    authorities: Vec<CertificateDer<'static>>,
    identity: Option<Identity>,
}

/// What one service trusts and shows, on top of the client's settings.
pub(crate) struct ServiceTls {
    files: TlsFiles,
    configs: OnceLock<Result<TlsConfigs, String>>,
}

impl ServiceTls {
    pub(crate) fn read(
        authorities: &[PathBuf],
        identity: Option<&(PathBuf, PathBuf)>,
    ) -> Result<Self, Error> {
        let mut files = TlsFiles::default();
        for path in authorities {
            files.authorities.extend(read_certificates(path)?);
        }
        if let Some((chain_path, key_path)) = identity {
            files.identity = Some(Identity::read(chain_path, key_path)?);
        }

        Ok(Self {
            files,
            configs: OnceLock::new(),
        })
    }

    pub(super) fn configs(&self, client_files: &TlsFiles) -> &Result<TlsConfigs, String> {
        self.configs
            .get_or_init(|| client_files.configs_with(&self.files))
    }
}

/// A client certificate.
struct Identity {
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
}

impl Identity {
    fn read(chain_path: &Path, key_path: &Path) -> Result<Self, Error> {
        Ok(Self {
            chain: read_certificates(chain_path)?,
            key: read_key(key_path)?,
        })
    }
}

/// One configuration for each set of protocols that a connection may offer.
pub(super) struct TlsConfigs {
    pub(super) any_http: Arc<ClientConfig>,
    pub(super) http1_only: Arc<ClientConfig>,
}

impl TlsFiles {
    pub(super) fn read(options: &ClientOptions) -> Result<Self, Error> {
        let mut files = Self::default();

        if let Some(path) = &options.ca_file {
            files.authorities = read_certificates(path)?;
        }
        if let Some(chain_path) = &options.client_certificate {
            let key_path = options.client_key.as_ref().unwrap_or(chain_path);
            files.identity = Some(Identity::read(chain_path, key_path)?);
        }
        Ok(files)
    }

    /// Reads the system's roots, which takes longer than many a job over plain HTTP.
    pub(super) fn configs(&self) -> Result<TlsConfigs, String> {
        self.configs_with(&Self::default())
    }

    fn configs_with(&self, more: &Self) -> Result<TlsConfigs, String> {
        let provider = Arc::new(aws_lc_rs::default_provider());

        let mut trusted = system_roots()?;
        trusted.extend(self.authorities.iter().cloned());
        trusted.extend(more.authorities.iter().cloned());
        let verifier = Verifier::new(trusted, provider.clone());

        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut any_http = match more.identity.as_ref().or(self.identity.as_ref()) {
            Some(Identity { chain, key }) => builder
                .with_client_auth_cert(chain.clone(), key.clone_key())
                .map_err(|error| format!("cannot use the client certificate: {error}"))?,
            None => builder.with_no_client_auth(),
        };

        let mut http1_only = any_http.clone();
        any_http.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        http1_only.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(TlsConfigs {
            any_http: Arc::new(any_http),
            http1_only: Arc::new(http1_only),
        })
    }
}

/// The system's roots, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name in their place.
fn system_roots() -> Result<Vec<CertificateDer<'static>>, String> {
    // The loader would pass over a mistyped path, and every server would then get the blame.
    if let Some(path) = env::var_os("SSL_CERT_FILE")
        && !path.is_empty()
        && let Err(error) = std::fs::File::open(&path)
    {
        return Err(format!(
            "cannot read {}, which SSL_CERT_FILE names: {error}",
            path.display()
        ));
    }

    let loaded = rustls_native_certs::load_native_certs();
    for error in &loaded.errors {
        tracing::info!(%error, "some trusted certificates were not read");
    }
    Ok(loaded.certs)
}

fn read_text(path: &Path) -> Result<String, Error> {
    let text = Input::open(path).and_then(|input| input.text());
    text.map_err(|problems| Error::Setup(problems.to_string()))
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let text = read_text(path)?;
    let parsed: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();

    match parsed {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(Error::Setup(format!(
            "{}: found no certificate in PEM form",
            path.display()
        ))),
    }
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    let text = read_text(path)?;
    PrivateKeyDer::from_pem_slice(text.as_bytes()).map_err(|_| {
        Error::Setup(format!(
            "{}: found no unencrypted private key in PEM form",
            path.display()
        ))
    })
}

/// Verifies chains as usual, and also accepts a server that shows a trusted certificate itself.
///
/// `openssl req -x509` makes such certificates and curl takes them, while webpki refuses an
/// authority as a server.
#[derive(Debug)]
struct Verifier {
    provider: Arc<CryptoProvider>,
    trusted: Vec<CertificateDer<'static>>,
    /// `None` on a machine that trusts nobody, as a bare container does.
    chains: Option<Arc<WebPkiServerVerifier>>,
}

impl Verifier {
    fn new(trusted: Vec<CertificateDer<'static>>, provider: Arc<CryptoProvider>) -> Self {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted.iter().cloned());

        let builder =
            WebPkiServerVerifier::builder_with_provider(Arc::new(roots), provider.clone());
        Self {
            provider,
            trusted,
            chains: builder.build().ok(),
        }
    }
}

/// webpki has checked the certificate's dates by the time that it raises this.
fn is_authority_as_server(error: &rustls::Error) -> bool {
    let rustls::Error::InvalidCertificate(CertificateError::Other(cause)) = error else {
        return false;
    };
    matches!(
        cause.0.downcast_ref(),
        Some(webpki::Error::CaUsedAsEndEntity)
    )
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let chains = self
            .chains
            .as_ref()
            .ok_or(CertificateError::UnknownIssuer)?;
        let verdict = chains.verify_server_cert(certificate, intermediates, name, ocsp, now);
        if !verdict.as_ref().is_err_and(is_authority_as_server) {
            return verdict;
        }

        if !self.trusted.contains(certificate) {
            return Err(CertificateError::UnknownIssuer.into());
        }
        verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        crypto::verify_tls12_signature(message, certificate, signature, algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        crypto::verify_tls13_signature(message, certificate, signature, algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider
            .signature_verification_algorithms
            .supported_schemes()
    }
}
