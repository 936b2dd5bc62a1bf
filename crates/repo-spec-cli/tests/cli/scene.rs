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

        let index = self.deb_index(name, packages);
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

    /// Writes the suite `s` with exactly these indexes, each given by its path and its content.
    /// `fields` are the first lines of `Release`. Returns its entry.
    pub fn apt_suite(&self, name: &str, fields: &str, indexes: &[(&str, &[u8])]) -> Value {
        let mut release = format!("Suite: s\n{fields}SHA256:\n");
        for (path, content) in indexes {
            self.write(&format!("{name}/dists/s/{path}"), content);
            release += &checksum_line(path, content);
        }
        self.write(&format!("{name}/dists/s/Release"), release);

        json!({"name": name, "type": "deb", "uri": name, "suite": "s", "section": "main"})
    }

    /// Writes the packages into the pool, and returns the text of their index.
    pub fn deb_index(&self, repository: &str, packages: &[&str]) -> String {
        let stanzas = packages.iter();
        stanzas
            .map(|package| self.write_deb_stanza(repository, package))
            .collect()
    }

    /// Writes the package into the pool, and returns its stanza.
    fn write_deb_stanza(&self, repository: &str, package: &str) -> String {
        let Description {
            name,
            version,
            fields,
        } = Description::parse(package);
        let arch = fields.iter().find(|(key, _)| *key == "Architecture");
        let file = match arch {
            Some((_, arch)) => format!("pool/{name}_{version}_{arch}.deb"),
            None => format!("pool/{name}_{version}.deb"),
        };
        self.write(&format!("{repository}/{file}"), package);

        let mut stanza = format!("Package: {name}\nVersion: {version}\n");
        if arch.is_none() {
            stanza += "Architecture: amd64\n";
        }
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

    /// Writes an RPM repository, and returns its entry. A package's keys are `arch`, `file`,
    /// `href`, or a kind of dependency such as `requires`.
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
            let mut arch = "x86_64";
            let mut dependencies = String::new();
            let mut files = String::new();
            for (key, value) in fields {
                match key {
                    "arch" => {
                        arch = value;
                        href = format!("{name}-{version}.{arch}.rpm");
                    }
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
                     <name>{name}</name><arch>{arch}</arch><version epoch="0" ver="{version}" rel="1"/>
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

    /// Gives an RPM repository another index, in place of any of its type.
    pub fn add_rpm_index(&self, repository: &str, kind: &str, text: &str) {
        let path = format!("{repository}/repodata/repomd.xml");
        let old = self.text(&path).replace("<repomd>", "");
        let mut records: Vec<&str> = old.split_inclusive("</data>").collect();
        records.retain(|record| !record.contains(&format!(r#"type="{kind}""#)));

        let record = self.write_rpm_index(repository, kind, text);
        self.write(&path, format!("<repomd>{record}{}", records.concat()));
    }

    /// The text of an index in an RPM mirror, if `repomd.xml` lists it.
    pub fn rpm_index(&self, folder: &str, kind: &str) -> Option<String> {
        let repomd = self.bytes(&format!("{folder}/repodata/repomd.xml"));
        let repomd = rpm_md::Repomd::read(&repomd[..]).unwrap();
        let stored = self.bytes(&format!("{folder}/{}", repomd.find(kind)?.href));
        Some(rpm_md::read_text(&stored[..]).unwrap())
    }

    /// The paths of the packages below `folder`.
    pub fn packages_below(&self, folder: &str) -> Vec<String> {
        let paths = self.files_below(folder).into_keys();
        paths
            .filter(|path| path.ends_with(".deb") || path.ends_with(".rpm"))
            .collect()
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

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}
