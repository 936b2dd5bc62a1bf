//! Runs the real program on repositories and servers that the tests set up. Every service is pointed at loopback.

mod fetch;
mod git;
#[cfg(feature = "interop")]
mod interop;
mod methods;
mod registry;
mod resolve;
mod signatures;

use std::{fs, io::Write, path::Path, process::Command};

use artifact_types::{Algorithm, Checksum};
use openpgp_signing::SigningKey;
use serde_json::{Value, json};
use test_server::{Reply, Request, Run, Server, tar_of};

const ANY_COMMIT: &str = "0123456789abcdef0123456789abcdef01234567";
const KEYRING: &str = "--keyring keys/test-public.asc";

struct Scene {
    inner: test_server::Scene,
    /// It serves the folder `www`.
    server: Server,
}

impl std::ops::Deref for Scene {
    type Target = test_server::Scene;

    fn deref(&self) -> &Self::Target {
        &self.inner
    }
}

fn sha256(bytes: &[u8]) -> String {
    Checksum::of(Algorithm::Sha256, bytes).hex()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// A tarball that requires `marker`, by which a test can tell it from others.
fn tarball(marker: &str) -> Vec<u8> {
    gzip(&tar_of(&[("top/requirements.txt", marker.as_bytes())]))
}

fn schema(name: &str) -> Value {
    let path = format!(
        "{}/../../schemas/{name}.schema.json",
        env!("CARGO_MANIFEST_DIR")
    );
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

impl Scene {
    fn new() -> Self {
        Self::answering(|_, _| None)
    }

    /// `special` gets each request and the scene's folder, and may answer in place of the files.
    fn answering(
        special: impl Fn(&Request, &Path) -> Option<Reply> + Send + Sync + 'static,
    ) -> Self {
        let inner = test_server::Scene::of(env!("CARGO_BIN_EXE_upstreams"));
        let root = inner.root().to_owned();
        let server = Server::start(move |request| {
            let index = || {
                Some(Reply::new(
                    200,
                    fs::read(root.join("www").join(&request.path).join("index")).ok()?,
                ))
            };
            special(request, &root)
                .or_else(index)
                .unwrap_or_else(|| Reply::from_folder(request, &root.join("www")))
        });
        let scene = Self { inner, server };
        scene.write("registry.yaml", "{version: 1, defaults: {}}");
        let series =
            "- {name: next, status: future}\n- {name: epoxy, release-id: 2025.10}\n- {name: zed}\n";
        scene.write("releases/data/series_status.yaml", series);
        scene.write(
            "releases/deliverables/epoxy/devstack.yaml",
            "release-model: untagged",
        );
        scene
    }

    /// Gives `demo` this entry. Its repository is the one that [`Scene::repository`] makes, unless the entry says so.
    fn entry(&self, mut entry: Value) {
        if entry["upstream"]["url"].is_null() {
            entry["upstream"]["url"] = json!("git/openstack/demo.git");
        }
        self.write(
            "registry.yaml",
            json!({"version": 1, "defaults": {}, "projects": {"demo": entry}}).to_string(),
        );
    }

    /// Gives `demo` an entry that takes its releases from tags such as `v1.0`.
    fn tagged_entry(&self, prefer: &[&str], mode: &str) {
        let source = json!({"type": "git_tags", "tag_regex": "v(?P<version>.+)"});
        let upstream = json!({"host": "github"});
        self.entry(json!({"upstream": upstream, "release_source": source, "tarball": {"prefer": prefer}, "signatures": {"mode": mode}}));
    }

    /// Writes the deliverable `series/name`, whose releases are all at `commit`.
    fn deliverable(&self, place: &str, versions: &[&str], commit: &str) {
        let name = place.split_once('/').unwrap().1;
        let release = |version| {
            format!(
                "- version: {version}\n  projects: [{{repo: openstack/{name}, hash: {commit}}}]\n"
            )
        };
        let releases: String = versions.iter().map(release).collect();
        self.write(
            &format!("releases/deliverables/{place}.yaml"),
            format!("releases:\n{releases}"),
        );
    }

    /// Releases `name` in epoxy: a tag, a deliverable and an official tarball, whose path it returns.
    fn release(&self, name: &str, version: &str) -> String {
        let repository = self.repository(name);
        let commit = repository.commit(&[("requirements.txt", "from-git")], false);
        repository.point(&format!("refs/tags/{version}"), &commit);
        self.deliverable(&format!("epoxy/{name}"), &[version], &commit);
        let path = format!("www/tarballs/openstack/{name}/{name}-{version}.tar.gz");
        self.write(&path, tarball("from-official"));
        path
    }

    fn signature_of(&self, content: &[u8]) -> String {
        let key = SigningKey::parse(self.text("keys/test-secret.asc").as_bytes(), None).unwrap();
        key.sign_detached(content, 0).unwrap()
    }

    fn bytes(&self, path: &str) -> Vec<u8> {
        fs::read(self.path(path)).unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
    }

    fn sign(&self, path: &str) {
        self.write(&format!("{path}.asc"), self.signature_of(&self.bytes(path)));
    }

    /// The names in a folder, which need not exist.
    fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `resolve` or `fetch`, with the scene's own services but for those that `line` names.
    fn mirrored(&self, line: &str) -> Command {
        let mut command = self.command(line);
        let [tarballs, pypi, github] =
            ["tarballs", "pypi", "github"].map(|path| self.server.url(path));
        let flags = [
            ("--registry", "registry.yaml"),
            ("--releases", "releases"),
            ("--git-url", "git"),
            ("--tarballs-url", &tarballs),
            ("--pypi-url", &pypi),
            ("--github-url", &github),
            ("--retries", "0"),
            ("--format", "json"),
        ];
        command.args(
            flags
                .into_iter()
                .filter(|(flag, _)| !line.contains(flag))
                .flat_map(<[_; 2]>::from),
        );
        command
    }

    fn resolve(&self, line: &str) -> Run {
        Run::of(&mut self.mirrored(&format!("resolve {line}")))
    }

    #[track_caller]
    fn resolved(&self, line: &str) -> Value {
        self.resolve(line)
            .passes()
            .report("upstreams-resolve-report")
    }

    fn fetch(&self, line: &str) -> Run {
        Run::of(&mut self.mirrored(&format!("fetch {line} --output out")))
    }

    #[track_caller]
    fn fetched(&self, line: &str) -> Value {
        self.fetch(line).passes().report("upstreams-fetch-report")
    }

    fn clear_output(&self) {
        fs::remove_dir_all(self.path("out")).unwrap();
    }
}
