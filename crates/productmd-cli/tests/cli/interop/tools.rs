//! Runs other programs in a sandbox, and makes certificates for their servers.

use std::{path::PathBuf, process::Command};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use test_server::{Run, Tls};

use crate::sandbox::Sandbox;

/// Runs a program that must succeed. `line` is split at spaces, and `more` is passed as it is.
#[track_caller]
pub fn run_peer(sandbox: &Sandbox, line: &str, more: &[&str]) -> Run {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap());
    command.args(words).args(more).current_dir(sandbox.path(""));
    Run::of(&mut command).passes()
}

/// Installs `demo-hello` with dnf from the x86_64 tree of the copy in `out`.
#[track_caller]
pub fn assert_dnf_installs(sandbox: &Sandbox) {
    let root = sandbox.path("root");
    let tree = sandbox.path("out/compose/Server/x86_64/os");
    let dnf = "dnf -y --noplugins --releasever=1 --nogpgcheck --forcearch=x86_64 --repo=demo";
    let arguments = [
        &format!("--installroot={}", root.display()),
        &format!("--repofrompath=demo,{}", tree.display()),
        "install",
        "demo-hello",
    ];

    run_peer(sandbox, dnf, &arguments);

    // This file is from a dependency of the package.
    assert_eq!(
        sandbox.text("root/usr/share/demo/demo-data.txt"),
        "demo-data\n"
    );
}

/// The files of one certificate.
pub struct Identity {
    pub certificate: PathBuf,
    key: PathBuf,
}

impl Identity {
    /// Names the files that [`write_certificates`] has written for `name`.
    pub fn of(sandbox: &Sandbox, name: &str) -> Self {
        Self {
            certificate: sandbox.path(format!("{name}.pem")),
            key: sandbox.path(format!("{name}.key")),
        }
    }

    pub fn tls(&self) -> Tls<'_> {
        Tls {
            certificate: &self.certificate,
            key: &self.key,
            client_authority: None,
        }
    }
}

/// Writes a `.pem` and a `.key` file each for `ca`, `server` and `client`, all for 127.0.0.1.
pub fn write_certificates(sandbox: &Sandbox) {
    let mut authority = certificate_params("ca");
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    sandbox.write("ca.pem", authority.pem());
    sandbox.write("ca.key", authority.key().serialize_pem());

    for name in ["server", "client"] {
        let key = KeyPair::generate().unwrap();
        let certificate = certificate_params(name)
            .signed_by(&key, &authority)
            .unwrap();
        sandbox.write(format!("{name}.pem"), certificate.pem());
        sandbox.write(format!("{name}.key"), key.serialize_pem());
    }
}

fn certificate_params(name: &str) -> CertificateParams {
    let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    params.distinguished_name.push(DnType::CommonName, name);
    params
}
