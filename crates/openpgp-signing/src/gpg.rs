//! Signs through the `gpg` program, whose agent reaches smartcards and asks for PINs.

use std::{
    io::Write,
    process::{Command, Stdio},
    thread,
};

use pgp::packet::{Signature, SignatureType};

use crate::{Error, armor};

/// Keys in the user's GnuPG home, by anything that `gpg --local-user` takes.
#[derive(Clone, Debug)]
pub(crate) struct GpgKeys {
    pub(crate) names: Vec<String>,
}

impl GpgKeys {
    /// Returns the public keys, in binary.
    pub(crate) fn export(&self) -> Result<Vec<u8>, Error> {
        let mut exported = Vec::new();
        for name in &self.names {
            let arguments = ["--export-options=export-minimal", "--export", "--", name];
            let key = run_gpg(&arguments, &[])?;
            // gpg exits with 0 when nothing matches.
            if key.is_empty() {
                return Err(Error::Gpg {
                    cause: format!("it has no key {name:?}; see gpg --list-secret-keys"),
                });
            }
            exported.extend(key);
        }
        Ok(exported)
    }

    /// Returns one signature for each key. gpg dates them by its own clock.
    pub(crate) fn sign(&self, kind: SignatureType, data: &[u8]) -> Result<Vec<Signature>, Error> {
        // gpg.conf may ask for armor or for a hash that apt refuses.
        let mut arguments = vec!["--no-armor", "--digest-algo=SHA512", "--detach-sign"];
        arguments.push(match kind {
            SignatureType::Text => "--textmode",
            _ => "--no-textmode",
        });
        for name in &self.names {
            arguments.extend(["--local-user", name]);
        }

        let signatures = armor::signatures(&run_gpg(&arguments, data)?);
        if signatures.is_empty() {
            return Err(Error::Gpg {
                cause: "it printed no signature".to_owned(),
            });
        }
        Ok(signatures)
    }
}

fn run_gpg(arguments: &[&str], input: &[u8]) -> Result<Vec<u8>, Error> {
    let cannot_run = |error| Error::Gpg {
        cause: format!("it cannot be run: {error}; install GnuPG"),
    };
    let mut child = Command::new("gpg")
        .arg("--batch")
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(cannot_run)?;

    let stdin = child.stdin.take();
    let output = thread::scope(|scope| {
        // If gpg stops reading, its exit status tells why.
        scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
        child.wait_with_output()
    });
    let output = output.map_err(cannot_run)?;

    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        return Err(Error::Gpg {
            cause: message.trim().replace("gpg: ", "").replace('\n', "; "),
        });
    }
    Ok(output.stdout)
}
