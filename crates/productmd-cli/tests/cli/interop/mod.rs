//! Tests against real peers and the corpus; `cargo xtask interop` runs them.

mod corpus;
mod peers;
mod registries;

use std::{path::Path, process::Command};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use crate::*;

fn program(sandbox: &Sandbox, name: &str, arguments: &[&str]) -> Run {
    Run::of(
        Command::new(name)
            .args(arguments)
            .current_dir(sandbox.path("")),
    )
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// Writes `ca.pem`, and `ca`, `server` and `client` as `.pem` and `.key`, all for 127.0.0.1.
fn write_certificates(sandbox: &Sandbox) {
    let params = |name: &str| {
        let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        params
            .distinguished_name
            .push(rcgen::DnType::CommonName, name);
        params
    };
    let mut authority = params("ca");
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    sandbox.write("ca.pem", authority.pem());
    sandbox.write("ca.key", authority.key().serialize_pem());
    for name in ["server", "client"] {
        let key = KeyPair::generate().unwrap();
        sandbox.write(
            &format!("{name}.pem"),
            params(name).signed_by(&key, &authority).unwrap().pem(),
        );
        sandbox.write(&format!("{name}.key"), key.serialize_pem());
    }
}
