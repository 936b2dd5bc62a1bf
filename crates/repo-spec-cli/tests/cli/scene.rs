//! A working folder for the program, and small repositories that are described in one line a
//! package.
//!
//! The packages are no real archives. The content of each is its description, which is enough to
//! mirror it.

use std::{io::Write, ops::Deref};

use artifact_types::{Algorithm, Checksum};
use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};

/// A repository of real RPMs, made by rpmbuild and createrepo_c.
pub const DEMO_RPMS: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../fixtures/Demo-1.0/compose/Server/x86_64/os"
);
pub const SIGN: &str = "--sign-key keys/test-secret.asc";

pub struct Scene(test_server::Scene);

impl Deref for Scene {
    type Target = test_server::Scene;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// A package as tests describe it: `name version; key: value; key: value`.
struct Description<'a> {
    name: &'a str,
    version: &'a str,
    fields: Vec<(&'a str, &'a str)>,
}

impl<'a> Description<'a> {
    fn parse(text: &'a str) -> Self {
        let mut parts = text.split("; ");
        let (name, version) = parts.next().unwrap().split_once(' ').unwrap();
        let fields = parts.map(|part| part.split_once(": ").unwrap()).collect();
        Self {
            name,
            version,
            fields,
        }
    }
}

impl Scene {
    pub fn new() -> Self {
        Self(test_server::Scene::of(env!("CARGO_BIN_EXE_repo-spec")))
    }

    /// Writes the suite `s` of an apt repository, and returns its entry. A package's keys are deb
    /// fields.
    ///
    /// The suite has the quirks of real ones: its `Release` claims by-hash and an uncompressed
    /// index, neither of which is there, and its gzip is padded.
    pub fn apt(&self, name: &str, packages: &[&str]) -> Value {
        const INDEX: &str = "main/binary-amd64/Packages";

        let index: String = packages
            .iter()
            .map(|package| self.write_deb_stanza(name, package))
            .collect();
        let padded = [gzip(&index), vec![0; 9]].concat();
        self.write(&format!("{name}/dists/s/{INDEX}.gz"), &padded);

        let mut release = format!(
            "Origin: {name}\nSuite: s\nDate: Thu, 01 Jan 2026 00:00:00 UTC\nComponents: main\n\
             Architectures: amd64\nAcquire-By-Hash: yes\nSHA256:\n"
        );
        release += &checksum_line(INDEX, &index);
        release += &checksum_line(&format!("{INDEX}.gz"), &padded);
        self.write(&format!("{name}/dists/s/Release"), release);

        json!({"name": name, "type": "deb", "uri": name, "suite": "s", "section": "main"})
    }

    /// Writes the package into the pool, and returns its stanza.
    fn write_deb_stanza(&self, repository: &str, package: &str) -> String {
        let Description {
            name,
            version,
            fields,
        } = Description::parse(package);
        let file = format!("pool/{name}_{version}.deb");
        self.write(&format!("{repository}/{file}"), package);

        let mut stanza = format!("Package: {name}\nVersion: {version}\nArchitecture: amd64\n");
        for (key, value) in fields {
            stanza += &format!("{key}: {value}\n");
        }
        stanza
            + &format!(
                "Filename: {file}\nSize: {}\nSHA256: {}\n\n",
                package.len(),
                sha256(package)
            )
    }

    /// Writes an RPM repository, and returns its entry. A package's keys are `file`, `href`, or a
    /// kind of dependency such as `requires`.
    pub fn yum(&self, repository: &str, packages: &[&str]) -> Value {
        let mut primary = String::new();
        let mut filelists = String::new();

        for package in packages {
            let Description {
                name,
                version,
                fields,
            } = Description::parse(package);
            let mut href = format!("{name}-{version}.rpm");
            let mut dependencies = String::new();
            let mut files = String::new();
            for (key, value) in fields {
                match key {
                    "href" => href = value.to_owned(),
                    "file" => files += &format!("<file>{value}</file>"),
                    _ => dependencies += &rpm_dependency(key, value),
                }
            }
            dependencies += &rpm_dependency("provides", &format!("{name} EQ {version}"));
            self.write(&format!("{repository}/{href}"), package);

            let id = sha256(package);
            primary += &format!(
                r#"<package type="rpm">
                     <name>{name}</name><arch>x86_64</arch><version epoch="0" ver="{version}" rel="1"/>
                     <checksum type="sha256">{id}</checksum><location href="{href}"/>
                     <format>{dependencies}</format>
                   </package>"#
            );
            filelists += &format!(r#"<package pkgid="{id}" name="{name}">{files}</package>"#);
        }

        let records = [
            self.write_rpm_index(
                repository,
                "primary",
                &format!("<metadata>{primary}</metadata>"),
            ),
            self.write_rpm_index(
                repository,
                "filelists",
                &format!("<filelists>{filelists}</filelists>"),
            ),
            self.write_rpm_index(repository, "group", "<comps/>"),
        ];
        self.write(
            &format!("{repository}/repodata/repomd.xml"),
            format!("<repomd>{}</repomd>", records.concat()),
        );
        json!({"name": repository, "type": "rpm", "uri": repository})
    }

    /// Writes an index, and returns its record for `repomd.xml`.
    fn write_rpm_index(&self, repository: &str, kind: &str, xml: &str) -> String {
        self.write(&format!("{repository}/repodata/{kind}.xml"), xml);

        let checksum = format!(r#"<checksum type="sha256">{}</checksum>"#, sha256(xml));
        format!(r#"<data type="{kind}">{checksum}<location href="repodata/{kind}.xml"/></data>"#)
    }

    /// Writes `r.yaml`, for `-r`.
    pub fn set_repositories(&self, repositories: &[Value]) {
        self.write("r.yaml", json!(repositories).to_string());
    }

    /// Writes `R.yaml`, for `-R`.
    pub fn set_requirements(&self, requirements: Value) {
        self.write("R.yaml", requirements.to_string());
    }

    /// `name version` of each package that the two files select.
    #[track_caller]
    pub fn selection(&self) -> Vec<String> {
        self.selection_with("")
    }

    #[track_caller]
    pub fn selection_with(&self, flags: &str) -> Vec<String> {
        let line = format!("packages -r r.yaml -R R.yaml --format json {flags}");
        let report = self
            .run(line.trim_end())
            .passes()
            .report("repo-spec-packages");

        let mut selection = Vec::new();
        for package in report.as_array().unwrap() {
            let name = package["name"].as_str().unwrap();
            let version = package["version"].as_str().unwrap();
            selection.push(format!("{name} {version}"));
        }
        selection
    }

    pub fn has(&self, path: &str) -> bool {
        self.path(path).exists()
    }

    #[track_caller]
    pub fn bytes(&self, path: &str) -> Vec<u8> {
        std::fs::read(self.path(path)).unwrap()
    }
}

/// `value` is a name, `name GE version` or a rich dependency.
fn rpm_dependency(kind: &str, value: &str) -> String {
    let words: Vec<&str> = value.split(' ').collect();
    let attributes = match words[..] {
        [name, flags, version] if !name.starts_with('(') => {
            format!(r#"name="{name}" flags="{flags}" ver="{version}""#)
        }
        _ => format!(r#"name="{}""#, value.replace('<', "&lt;")),
    };
    format!("<rpm:{kind}><rpm:entry {attributes}/></rpm:{kind}>")
}

/// The entry of a repository, with one key set.
pub fn with(mut repository: Value, key: &str, value: impl Into<Value>) -> Value {
    repository[key] = value.into();
    repository
}

pub fn sha256(content: impl AsRef<[u8]>) -> String {
    Checksum::of(Algorithm::Sha256, content.as_ref()).hex()
}

/// A line of the `SHA256` field of `Release`.
pub fn checksum_line(path: &str, content: impl AsRef<[u8]>) -> String {
    format!(" {} {} {path}\n", sha256(&content), content.as_ref().len())
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}
