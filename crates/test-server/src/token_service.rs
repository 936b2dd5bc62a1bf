//! A token service whose tokens docker-registry accepts. openssl makes its key and its signatures.

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::{SystemTime, UNIX_EPOCH},
};

use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD},
};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Reply, Request, Server};

const ISSUER: &str = "test";
const AUDIENCE: &str = "registry";
const LIFETIME_SECONDS: u64 = 300;

/// Gives the user `writer` what is asked for, and the user `reader` only the right to pull. The
/// password of both is `sesame`.
pub struct TokenService {
    server: Server,
    folder: TempDir,
}

impl TokenService {
    /// Makes a key, and starts the service.
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let make_key = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=tokens \
                        -keyout key.pem -out certificate.pem";
        openssl(folder.path(), make_key, b"");
        let certificate = openssl(folder.path(), "x509 -in certificate.pem -outform DER", b"");

        let signer = Signer {
            folder: folder.path().to_owned(),
            certificate: BASE64_STANDARD.encode(certificate),
        };
        Self {
            server: Server::start(move |request| signer.answer(request)),
            folder,
        }
    }

    /// The section `auth` of the configuration of a docker-registry that trusts this service.
    pub fn registry_config(&self) -> Value {
        json!({"token": {
            "realm": self.server.url("token"),
            "service": AUDIENCE,
            "issuer": ISSUER,
            "rootcertbundle": self.folder.path().join("certificate.pem"),
        }})
    }
}

struct Signer {
    folder: PathBuf,
    /// In DER and Base64.
    certificate: String,
}

impl Signer {
    fn answer(&self, request: &Request) -> Reply {
        let is_user = |user: &str| {
            let login = BASE64_STANDARD.encode(format!("{user}:sesame"));
            request.header("authorization") == Some(&format!("Basic {login}"))
        };
        if !is_user("writer") && !is_user("reader") {
            return Reply::new(401, r#"{"details": "unknown user"}"#);
        }

        let mut access = Vec::new();
        for scope in request.queries("scope") {
            let parts: Vec<&str> = scope.split(':').collect();
            let mut actions: Vec<&str> = parts[2].split(',').collect();
            actions.retain(|action| *action == "pull" || is_user("writer"));
            access.push(json!({"type": parts[0], "name": parts[1], "actions": actions}));
        }
        Reply::new(200, json!({"token": self.token(&access)}).to_string())
    }

    /// Makes a JSON Web Token with RS256.
    fn token(&self, access: &[Value]) -> String {
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap()
            .as_secs();
        let header = json!({"typ": "JWT", "alg": "RS256", "x5c": [self.certificate]});
        let claims = json!({
            "iss": ISSUER,
            "aud": AUDIENCE,
            "nbf": now,
            "exp": now + LIFETIME_SECONDS,
            "access": access,
        });

        let encode = |value: Value| BASE64_URL_SAFE_NO_PAD.encode(value.to_string());
        let signed = format!("{}.{}", encode(header), encode(claims));
        let signature = openssl(
            &self.folder,
            "dgst -sha256 -sign key.pem",
            signed.as_bytes(),
        );
        format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature))
    }
}

fn openssl(folder: &Path, line: &str, input: &[u8]) -> Vec<u8> {
    let mut command = Command::new("openssl");
    command.args(line.split_whitespace()).current_dir(folder);
    command.stdin(Stdio::piped());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());

    let mut child = command.spawn().expect("openssl is needed");
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();

    assert!(output.status.success(), "openssl {line}: {output:?}");
    output.stdout
}
