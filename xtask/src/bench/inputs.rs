//! Inputs that several groups of rows need.

use std::{
    fmt::Write as _,
    io::Write as _,
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::Result;
use artifact_types::RelativePath;
use fastrand::Rng;
use serde_json::json;
use test_server::{Daemon, Tls};

use super::race::Bench;
use crate::{synthetic::package_size, workspace::create_file};

/// Fetches the files that [`list_for_curl`] has listed.
pub const CURL: &str = "curl --parallel --fail --no-progress-meter --create-dirs --config urls";

/// Writes the file `urls`, which has curl fetch `files` from below `base` into `out`.
pub fn list_for_curl(bench: &Bench<'_>, base: &str, files: &[RelativePath]) -> Result<()> {
    let mut config = String::new();
    for path in files {
        writeln!(config, "url = \"{base}/{}\"", path.to_url_path())?;
        writeln!(config, "output = \"out/{path}\"")?;
    }
    bench.write("urls", config)
}

/// A certificate for 127.0.0.1, in `cert.pem`.
pub struct Certificate {
    certificate: PathBuf,
    key: PathBuf,
}

impl Certificate {
    pub fn create(bench: &Bench<'_>) -> Result<Self> {
        bench.run(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
             -keyout key.pem -out cert.pem 2> /dev/null",
        )?;
        Ok(Self {
            certificate: bench.path("cert.pem"),
            key: bench.path("key.pem"),
        })
    }

    pub fn tls(&self) -> Tls<'_> {
        Tls {
            certificate: &self.certificate,
            key: &self.key,
            client_authority: None,
        }
    }
}

pub fn random_payload(rng: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; package_size(rng) as usize];
    rng.fill(&mut bytes);
    bytes
}

/// What a generated package holds.
#[derive(Clone, Copy)]
pub enum Payload {
    Empty,
    Random,
}

/// Writes `pN_1_amd64.deb` for each number.
pub fn write_debs(folder: &Path, numbers: Range<usize>, payload: Payload) -> Result<()> {
    let mut rng = Rng::with_seed(1);

    for number in numbers {
        let control = format!(
            "Package: p{number}\nVersion: 1\nArchitecture: amd64\nSection: misc\n\
             Priority: optional\nMaintainer: bench@example.com\nDescription: bench\n"
        );
        let content = match payload {
            Payload::Empty => Vec::new(),
            Payload::Random => random_payload(&mut rng),
        };

        let package = test_server::deb(&control, &[("file", &content)]);
        create_file(&folder.join(format!("p{number}_1_amd64.deb")))?.write_all(&package)?;
    }
    Ok(())
}

/// A shell line that prints the largest index that apt holds on this machine, `copies` times. Each
/// further copy has other names for its packages.
pub fn print_machine_index(copies: usize) -> String {
    let largest = "ls -S /var/lib/apt/lists/*_Packages* | head -1";
    let index = format!("{largest} | xargs /usr/lib/apt/apt-helper cat-file");
    format!("for copy in '' $(seq 2 {copies}); do {index} | sed \"s/^Package: /&$copy/\"; done")
}

/// Serves the suite `s` in `deb/`, whose index the shell line `print_index` prints, and describes it
/// in `repos.json`.
pub fn serve_deb_repository(bench: &Bench<'_>, print_index: &str) -> Result<Daemon> {
    bench.run(&format!(
        "set -e
        mkdir -p deb/dists/s/main/binary-amd64
        ({print_index}) > deb/dists/s/main/binary-amd64/Packages
        cd deb/dists/s
        gzip -1kf main/binary-amd64/Packages
        apt-ftparchive release . > ../Release \
            -o APT::FTPArchive::Release::Suite=s \
            -o APT::FTPArchive::Release::Codename=s \
            -o APT::FTPArchive::Release::Components=main \
            -o APT::FTPArchive::Release::Architectures=amd64
        mv ../Release ."
    ))?;

    let nginx = Daemon::nginx(bench.folder, None);
    let repository = json!({
        "name": "bench",
        "type": "deb",
        "uri": nginx.url("deb"),
        "suite": "s",
        "section": "main",
    });
    bench.write("repos.json", json!([repository]))?;
    Ok(nginx)
}
