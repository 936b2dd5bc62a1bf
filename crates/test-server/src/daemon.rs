//! Real servers, for the interop tests and the benchmark.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use tempfile::TempDir;

/// The PEM files of a server.
#[derive(Clone, Copy)]
pub struct Tls<'a> {
    /// Its certificate.
    pub certificate: &'a Path,
    /// Its key.
    pub key: &'a Path,
    /// The authority whose certificate clients must show.
    pub client_authority: Option<&'a Path>,
}

/// A server program on loopback, which is stopped when dropped.
pub struct Daemon {
    process: Child,
    folder: TempDir,
    scheme: &'static str,
    port: u16,
}

impl Daemon {
    /// Runs nginx on the files below `root`; with `tls` it offers HTTP/2.
    pub fn nginx(root: &Path, tls: Option<Tls<'_>>) -> Self {
        Self::start(tls.is_some(), |folder, port| {
            let security = tls.map_or_else(
                || ";".to_owned(),
                |Tls { certificate, key, client_authority }| {
                    let clients =
                        client_authority.map(|file| format!("ssl_client_certificate {file:?}; ssl_verify_client on;"));
                    format!(
                        " ssl http2; ssl_certificate {certificate:?}; ssl_certificate_key {key:?}; {}",
                        clients.unwrap_or_default()
                    )
                },
            );
            let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
                .map(|kind| format!("{kind}_temp_path {kind};"));
            let config = format!(
                "daemon off; master_process off; pid pid; error_log log; events {{}}
                http {{ sendfile on; {} log_format short '$server_protocol $status $uri'; access_log log short buffer=64k flush=50ms;
                server {{ root {root:?}; listen 127.0.0.1:{port}{security} }} }}",
                temporary.concat()
            );
            fs::write(folder.join("nginx.conf"), config).unwrap();
            let mut command = Command::new("nginx");
            command
                .arg("-p")
                .arg(folder)
                .args(["-c", "nginx.conf", "-e", "log"]);
            command
        })
    }

    /// Runs Debian's docker-registry, which keeps its content in `storage`. `passwords` is an htpasswd file.
    pub fn registry(storage: &Path, tls: Option<Tls<'_>>, passwords: Option<&Path>) -> Self {
        Self::start(tls.is_some(), |folder, port| {
            let config = serde_json::json!({
                "version": "0.1",
                "log": {"level": "error", "accesslog": {"disabled": true}},
                "storage": {"filesystem": {"rootdirectory": storage}},
                "http": {"addr": format!("127.0.0.1:{port}"), "tls": tls.map(|tls| serde_json::json!({"certificate": tls.certificate, "key": tls.key}))},
                "auth": passwords.map(|path| serde_json::json!({"htpasswd": {"realm": "test", "path": path}})),
            });
            fs::write(folder.join("config.yml"), config.to_string()).unwrap();
            let mut command = Command::new("docker-registry");
            command.arg("serve").arg(folder.join("config.yml"));
            command
        })
    }

    fn start(is_secure: bool, command: impl Fn(&Path, u16) -> Command) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let mut command = command(folder.path(), port);
        let log = fs::File::options()
            .create(true)
            .append(true)
            .open(folder.path().join("log"))
            .unwrap();
        let process = command.stdout(Stdio::null()).stderr(log).spawn();
        let process = process
            .unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
        let daemon = Self {
            process,
            folder,
            scheme: if is_secure { "https" } else { "http" },
            port,
        };
        let is_up = (0..500).any(|_| {
            TcpStream::connect(daemon.address())
                .inspect_err(|_| thread::sleep(Duration::from_millis(20)))
                .is_ok()
        });
        assert!(
            is_up,
            "{:?} did not start: {}",
            command.get_program(),
            daemon.log()
        );
        daemon
    }

    /// Its host and port.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// The URL of `path`.
    pub fn url(&self, path: &str) -> String {
        format!("{}://{}/{path}", self.scheme, self.address())
    }

    /// What it has logged.
    pub fn log(&self) -> String {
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
