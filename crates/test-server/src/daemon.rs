//! Real servers, for the interop tests and the benchmark.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use serde_json::{Value, json};
use tempfile::TempDir;

/// The PEM files of a server.
#[derive(Clone, Copy)]
pub struct Tls<'a> {
    /// The server's certificate.
    pub certificate: &'a Path,
    /// The server's key.
    pub key: &'a Path,
    /// The authority whose certificate clients must show.
    pub client_authority: Option<&'a Path>,
}

/// A server program on loopback, which is stopped when dropped.
pub struct Daemon {
    process: Child,
    /// Holds its configuration and its log.
    folder: TempDir,
    scheme: &'static str,
    port: u16,
}

impl Daemon {
    /// Runs nginx on the files below `root`. With `tls` it offers HTTP/2.
    pub fn nginx(root: &Path, tls: Option<Tls<'_>>) -> Self {
        let protocol = if tls.is_some() { "http2" } else { "" };
        Self::nginx_with(root, tls, protocol, "")
    }

    /// Runs nginx with more words for its `listen` line, and more directives for its `http` block.
    pub fn nginx_with(root: &Path, tls: Option<Tls<'_>>, listen: &str, directives: &str) -> Self {
        Self::start(tls.is_some(), |folder, port| {
            let mut server = format!("root {root:?}; listen 127.0.0.1:{port} {listen}");
            match tls {
                Some(tls) => server += &format!(" ssl; {}", nginx_tls_directives(tls)),
                None => server += ";",
            }
            nginx_command(folder, &nginx_config(directives, &server))
        })
    }

    /// Runs nginx in front of the server at `address`. By default it refuses a body above 1 MiB.
    pub fn nginx_proxy(address: &str) -> Self {
        Self::start(false, |folder, port| {
            let relay = format!("proxy_pass http://{address}; proxy_set_header Host $http_host;");
            let server = format!("listen 127.0.0.1:{port}; location / {{ {relay} }}");
            nginx_command(folder, &nginx_config("", &server))
        })
    }

    /// Runs Debian's docker-registry, which keeps its content in `storage`. `passwords` is an
    /// htpasswd file.
    pub fn registry(storage: &Path, tls: Option<Tls<'_>>, passwords: Option<&Path>) -> Self {
        let auth = passwords.map(|path| json!({"htpasswd": {"realm": "test", "path": path}}));
        Self::registry_with_auth(storage, tls, &auth.into())
    }

    /// Runs docker-registry with `auth` as that section of its configuration.
    pub fn registry_with_auth(storage: &Path, tls: Option<Tls<'_>>, auth: &Value) -> Self {
        Self::start(tls.is_some(), |folder, port| {
            let tls = tls.map(|tls| {
                let clients = Vec::from_iter(tls.client_authority);
                json!({"certificate": tls.certificate, "key": tls.key, "clientcas": clients})
            });
            let config = json!({
                "version": "0.1",
                "log": {"level": "error", "accesslog": {"disabled": true}},
                "storage": {"filesystem": {"rootdirectory": storage}, "delete": {"enabled": true}},
                "http": {"addr": format!("127.0.0.1:{port}"), "tls": tls},
                "auth": auth,
            });
            let config_path = folder.join("config.yml");
            fs::write(&config_path, config.to_string()).unwrap();

            let mut command = Command::new("docker-registry");
            command.arg("serve").arg(config_path);
            command
        })
    }

    /// Runs ferro-oci-server, a registry with the referrers API that keeps its content in memory.
    pub fn ferro() -> Self {
        Self::start(false, |folder, port| {
            let mut command = Command::new("ferro-oci-server");
            command.env("FERRO_OCI_LISTEN", format!("127.0.0.1:{port}"));
            command.current_dir(folder);
            command
        })
    }

    /// `prepare` writes the configuration for a folder and a port, and returns the command to run.
    pub(crate) fn start(is_secure: bool, prepare: impl Fn(&Path, u16) -> Command) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let port = free_port();
        let mut command = prepare(folder.path(), port);

        let log = fs::File::options()
            .create(true)
            .append(true)
            .open(folder.path().join("log"));
        let process = match command.stdout(Stdio::null()).stderr(log.unwrap()).spawn() {
            Ok(process) => process,
            Err(error) => panic!("cannot run {:?}: {error}", command.get_program()),
        };
        let scheme = if is_secure { "https" } else { "http" };
        let daemon = Self {
            process,
            folder,
            scheme,
            port,
        };

        for _ in 0..500 {
            if TcpStream::connect(daemon.address()).is_ok() {
                return daemon;
            }
            thread::sleep(Duration::from_millis(20));
        }
        panic!(
            "{:?} did not start: {}",
            command.get_program(),
            daemon.log()
        );
    }

    /// The server's host and port.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// The URL of `path`.
    pub fn url(&self, path: &str) -> String {
        format!("{}://{}/{path}", self.scheme, self.address())
    }

    /// What the server has logged.
    pub fn log(&self) -> String {
        // nginx buffers its log for a moment.
        thread::sleep(Duration::from_millis(200));
        fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn free_port() -> u16 {
    let probe = TcpListener::bind("127.0.0.1:0").unwrap();
    probe.local_addr().unwrap().port()
}

fn nginx_command(folder: &Path, config: &str) -> Command {
    fs::write(folder.join("nginx.conf"), config).unwrap();

    let mut command = Command::new("nginx");
    command.arg("-p").arg(folder);
    command.args(["-c", "nginx.conf", "-e", "log"]);
    command
}

/// One process that keeps all its files in its own folder, so that it needs no root.
fn nginx_config(directives: &str, server: &str) -> String {
    let mut temporary_paths = String::new();
    for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"] {
        temporary_paths += &format!("{kind}_temp_path {kind}; ");
    }

    format!(
        "daemon off; master_process off; pid pid; error_log log;
        events {{}}
        http {{
            sendfile on;
            {temporary_paths}
            log_format short '$server_protocol $status $uri';
            access_log log short buffer=64k flush=50ms;
            {directives}
            server {{ {server} }}
        }}"
    )
}

fn nginx_tls_directives(tls: Tls<'_>) -> String {
    let Tls {
        certificate,
        key,
        client_authority,
    } = tls;
    let mut directives = format!("ssl_certificate {certificate:?}; ssl_certificate_key {key:?};");
    if let Some(authority) = client_authority {
        directives += &format!(" ssl_client_certificate {authority:?}; ssl_verify_client on;");
    }
    directives
}
