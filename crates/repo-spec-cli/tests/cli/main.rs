//! Runs the real program on repositories that the tests write.

mod clone;
mod closure;
#[cfg(feature = "interop")]
mod interop;

use std::{fs, io::Write};

use artifact_types::{Algorithm, Checksum};
use serde_json::{Value, json};
use test_server::{Reply, Server};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

struct Scene(test_server::Scene);

impl std::ops::Deref for Scene {
    type Target = test_server::Scene;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

fn sha256(bytes: &[u8]) -> String {
    Checksum::of(Algorithm::Sha256, bytes).hex()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

impl Scene {
    fn new() -> Self {
        Self(test_server::Scene::of(env!("CARGO_BIN_EXE_repo-spec")))
    }

    /// Writes the suite `s` of an apt repository, and returns its entry. A package is `name version; Field: value; …`.
    /// Its `Release` claims by-hash and an uncompressed index, neither of which is there, and its gzip is padded.
    fn apt(&self, name: &str, packages: &[&str]) -> Value {
        let stanza = |package: &&str| {
            let (head, fields) = package
                .split_once("; ")
                .map_or((*package, String::new()), |(head, rest)| {
                    (head, rest.replace("; ", "\n") + "\n")
                });
            let ((own, version), file) = (
                head.split_once(' ').unwrap(),
                format!("pool/{}.deb", head.replace(' ', "_")),
            );
            self.write(&format!("{name}/{file}"), package);
            let (size, digest) = (package.len(), sha256(package.as_bytes()));
            format!(
                "Package: {own}\nVersion: {version}\nArchitecture: amd64\n{fields}Filename: {file}\nSize: {size}\nSHA256: {digest}\n\n"
            )
        };
        let index: String = packages.iter().map(stanza).collect();
        let packed = [gzip(&index), vec![0; 9]].concat();
        self.write(
            &format!("{name}/dists/s/main/binary-amd64/Packages.gz"),
            &packed,
        );
        let lines = [("", index.as_bytes()), (".gz", &packed)].map(|(suffix, bytes)| {
            format!(
                " {} {} main/binary-amd64/Packages{suffix}\n",
                sha256(bytes),
                bytes.len()
            )
        });
        let fields = "Suite: s\nDate: Thu, 01 Jan 2026 00:00:00 UTC\nComponents: main\nArchitectures: amd64\nAcquire-By-Hash: yes";
        self.write(
            &format!("{name}/dists/s/Release"),
            format!("Origin: {name}\n{fields}\nSHA256:\n{}", lines.concat()),
        );
        json!({"name": name, "type": "deb", "uri": name, "suite": "s", "section": "main"})
    }

    /// Writes an RPM repository. A package is `name version; requires: dependency; provides: …; file: …; href: …`.
    fn yum(&self, name: &str, packages: &[&str]) -> Value {
        let (mut primary, mut filelists) = (String::new(), String::new());
        for package in packages {
            let mut parts = package.split("; ");
            let ((own, version), id) = (
                parts.next().unwrap().split_once(' ').unwrap(),
                sha256(package.as_bytes()),
            );
            let (mut href, mut format, mut files) =
                (format!("{own}-{version}.rpm"), String::new(), String::new());
            for (key, value) in parts
                .map(|part| part.split_once(": ").unwrap())
                .chain([("provides", &*format!("{own} EQ {version}"))])
            {
                match (key, &value.split(' ').collect::<Vec<_>>()[..]) {
                    ("file", _) => files += &format!("<file>{value}</file>"),
                    ("href", _) => href = value.to_owned(),
                    (_, [name, flags, version]) if flags.len() == 2 && !name.starts_with('(') => {
                        format += &format!(
                            r#"<rpm:{key}><rpm:entry name="{name}" flags="{flags}" ver="{version}"/></rpm:{key}>"#
                        )
                    }
                    _ => {
                        format += &format!(
                            r#"<rpm:{key}><rpm:entry name="{}"/></rpm:{key}>"#,
                            value.replace('<', "&lt;")
                        )
                    }
                }
            }
            self.write(&format!("{name}/{href}"), package);
            primary += &format!(
                r#"<package type="rpm"><name>{own}</name><arch>x86_64</arch><version epoch="0" ver="{version}" rel="1"/><checksum type="sha256">{id}</checksum><location href="{href}"/><format>{format}</format></package>"#
            );
            filelists += &format!(r#"<package pkgid="{id}" name="{own}">{files}</package>"#);
        }
        let record = |(kind, text): (&str, String)| {
            self.write(&format!("{name}/repodata/{kind}.xml"), &text);
            format!(
                r#"<data type="{kind}"><checksum type="sha256">{}</checksum><location href="repodata/{kind}.xml"/></data>"#,
                sha256(text.as_bytes())
            )
        };
        let indexes = [
            ("primary", format!("<metadata>{primary}</metadata>")),
            ("filelists", format!("<filelists>{filelists}</filelists>")),
            ("group", "<comps/>".into()),
        ];
        self.write(
            &format!("{name}/repodata/repomd.xml"),
            format!("<repomd>{}</repomd>", indexes.map(record).concat()),
        );
        json!({"name": name, "type": "rpm", "uri": name})
    }

    fn describe(&self, repositories: &[Value], requirements: Value) {
        self.write("r.yaml", json!(repositories).to_string());
        self.write("R.yaml", requirements.to_string());
    }

    /// `name version` of each selected package.
    fn selection(&self, flags: &str) -> Vec<String> {
        let report = self
            .run(&format!(
                "packages -r r.yaml -R R.yaml --format json{flags}"
            ))
            .passes()
            .report("repo-spec-packages");
        report
            .as_array()
            .unwrap()
            .iter()
            .map(|own| {
                format!(
                    "{} {}",
                    own["name"].as_str().unwrap(),
                    own["version"].as_str().unwrap()
                )
            })
            .collect()
    }
}

fn with(mut repository: Value, key: &str, value: impl Into<Value>) -> Value {
    repository[key] = value.into();
    repository
}

#[test]
fn every_command_has_an_example() {
    Scene::new().assert_help_has_examples();
}
