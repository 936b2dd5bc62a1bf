//! Asks a Docker credential helper for a login.
//!
//! The helper `NAME` is the program `docker-credential-NAME`. Run with `get`, it reads a registry's
//! name from its standard input, and prints the login as JSON.

use std::{
    fmt::Display,
    io::{self, Read, Write},
    process::{Command, Output, Stdio},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use artifact_transfer::Client;
use serde::de::DeserializeOwned;

use crate::Error;

/// `docker login` saves Docker Hub's login under this name.
const DOCKER_HUB_KEY: &str = "https://index.docker.io/v1/";
/// A login has a few kilobytes.
const MAX_OUTPUT_SIZE: u64 = 1 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// Returns the helper's answer, or `None` if it has no login for `registry`.
pub(crate) fn get<T: DeserializeOwned>(
    helper: &str,
    registry: &str,
    client: &Client,
) -> Result<Option<T>, Error> {
    let program = format!("docker-credential-{helper}");
    let failed = |cause: &dyn Display| {
        Error::Credentials(format!("the credential helper {program} failed: {cause}"))
    };

    // With a slash, the program would be looked for below the current folder and not on PATH.
    if helper.contains('/') {
        return Err(failed(&"its name is a path"));
    }

    tracing::debug!(program, registry, "asking a credential helper");
    let key = if registry == "docker.io" {
        DOCKER_HUB_KEY
    } else {
        registry
    };
    let output = run(&program, key, client);
    client.check_cancelled()?;
    let output = output.map_err(|error| failed(&error))?;

    if output.status.success() {
        // Serde's message could quote the secret.
        return match serde_json::from_slice(&output.stdout) {
            Ok(login) => Ok(Some(login)),
            Err(_) => Err(failed(&"its answer is not the JSON of a login")),
        };
    }

    // Only the text tells a missing login from a failure; the exit code is the same.
    let printed = [output.stdout, output.stderr].concat();
    if String::from_utf8_lossy(&printed).contains("credentials not found") {
        return Ok(None);
    }
    Err(failed(&output.status))
}

fn run(program: &str, key: &str, client: &Client) -> io::Result<Output> {
    let mut child = Command::new(program)
        .arg("get")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;

    if let Some(mut input) = child.stdin.take() {
        // A helper that does not read its input is judged by its answer.
        let _ = input.write_all(key.as_bytes());
    }

    // The pipes are drained while we wait, since a helper would block on a full one.
    let is_too_long = Arc::new(AtomicBool::new(false));
    let stdout = read_in_background(child.stdout.take(), is_too_long.clone())?;
    let stderr = read_in_background(child.stderr.take(), is_too_long.clone())?;

    // The helper may be asking for a passphrase, so it has all the time that it needs.
    while child.try_wait()?.is_none() {
        if let Err(error) = pause(client, &is_too_long) {
            child.kill()?;
            child.wait()?;
            return Err(error);
        }
    }

    let output = Output {
        status: child.wait()?,
        stdout: stdout.join().unwrap_or_default(),
        stderr: stderr.join().unwrap_or_default(),
    };
    check_length(&is_too_long)?;
    Ok(output)
}

fn pause(client: &Client, is_too_long: &AtomicBool) -> io::Result<()> {
    check_length(is_too_long)?;
    client.sleep(POLL_INTERVAL).map_err(io::Error::other)
}

fn check_length(is_too_long: &AtomicBool) -> io::Result<()> {
    if is_too_long.load(Ordering::Relaxed) {
        let limit = MAX_OUTPUT_SIZE >> 20;
        let cause = format!("it prints more than the limit of {limit} MiB");
        return Err(io::Error::other(cause));
    }
    Ok(())
}

fn read_in_background(
    pipe: Option<impl Read + Send + 'static>,
    is_too_long: Arc<AtomicBool>,
) -> io::Result<JoinHandle<Vec<u8>>> {
    thread::Builder::new().spawn(move || {
        let mut bytes = Vec::new();
        if let Some(pipe) = pipe {
            // An answer that is cut short fails to parse, and is reported then.
            let _ = pipe.take(MAX_OUTPUT_SIZE + 1).read_to_end(&mut bytes);
        }
        is_too_long.fetch_or(bytes.len() as u64 > MAX_OUTPUT_SIZE, Ordering::Relaxed);
        bytes
    })
}
