//! Names the flag that cures a failure. The libraries know the cause, and only a program its flags.

use std::sync::{Mutex, PoisonError};

use artifact_transfer::Event;

static HINTS: Mutex<Vec<&str>> = Mutex::new(Vec::new());

/// Remembers the cure for `event`, if there is one. It is printed only if the command fails.
pub(crate) fn note(event: &Event<'_>) {
    let cure = match event {
        Event::UntrustedCertificate => {
            "if the server's certificate is from a private authority, name that authority's PEM file with --cacert"
        }
        Event::ClientCertificateRefused => {
            "name a client certificate with --cert, and its key with --key"
        }
        Event::PruningRefused => "if the source is meant to be this small, add --force",
        _ => return,
    };
    hint(cure);
}

/// Has `hint` printed after the errors, if the command fails.
pub fn hint(hint: &'static str) {
    let mut hints = HINTS.lock().unwrap_or_else(PoisonError::into_inner);
    if !hints.contains(&hint) {
        hints.push(hint);
    }
}

pub(crate) fn take() -> Vec<&'static str> {
    std::mem::take(&mut HINTS.lock().unwrap_or_else(PoisonError::into_inner))
}
