//! A working folder for the program, with stand-ins for all services.
//!
//! | Folder | What it stands in for |
//! |---|---|
//! | `releases` | openstack/releases, with the series `next`, `epoxy` and `zed` |
//! | `git` | OpenDev's repositories |
//! | `www/tarballs`, `www/pypi`, `www/github` | The three web services, served on loopback |

use std::{fs, io::Write, ops::Deref, path::Path, process::Command};

use artifact_types::{Algorithm, Checksum};
use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};
use test_server::{Reply, Request, Run, Server, tar_of};

use crate::git::{Repository, signature_of};

pub const ANY_COMMIT: &str = "0123456789abcdef0123456789abcdef01234567";
pub const KEYRING: &str = "--keyring keys/test-public.asc";
pub const FETCH_REPORT: &str = "upstreams-fetch-report";
pub const RESOLVE_REPORT: &str = "upstreams-resolve-report";

const SERIES: &str = "\
- {name: next, status: future}
- {name: epoxy, release-id: 2025.10}
- {name: zed}
";

pub struct Scene {
    inner: test_server::Scene,
    pub server: Server,
}

impl Deref for Scene {
    type Target = test_server::Scene;

    fn deref(&self) -> &Self::Target {
        &self.inner
    }
}

impl Scene {
    pub fn new() -> Self {
        Self::answering(|_, _| None)
    }

    /// `special` gets each request and the scene's folder, and may answer in place of the files.
    pub fn answering(
        special: impl Fn(&Request, &Path) -> Option<Reply> + Send + Sync + 'static,
    ) -> Self {
        let inner = test_server::Scene::of(env!("CARGO_BIN_EXE_upstreams"));
        let root = inner.root().to_owned();
        let server = Server::start(move |request| match special(request, &root) {
            Some(reply) => reply,
            None => serve_file(request, &root.join("www")),
        });

        let scene = Self { inner, server };
        scene.write("registry.yaml", "{version: 1, defaults: {}}");
        scene.write("releases/data/series_status.yaml", SERIES);
        scene.write(
            "releases/deliverables/epoxy/devstack.yaml",
            "release-model: untagged",
        );
        scene
    }

    /// Gives `demo` this entry. Unless the entry has a URL, its repository is
    /// `self.repository("demo")`.
    pub fn set_entry(&self, mut entry: Value) {
        if entry["upstream"]["url"].is_null() {
            entry["upstream"]["url"] = json!("git/openstack/demo.git");
        }
        let registry = json!({"version": 1, "defaults": {}, "projects": {"demo": entry}});
        self.write("registry.yaml", registry.to_string());
    }

    /// Gives `demo` an entry that takes its releases from tags such as `v1.0`.
    pub fn set_tagged_entry(&self, prefer: &[&str], signature_mode: &str) {
        self.set_entry(json!({
            "upstream": {"host": "github"},
            "release_source": from_tags(),
            "tarball": {"prefer": prefer},
            "signatures": {"mode": signature_mode},
        }));
    }

    /// The bare repository that stands for `openstack/NAME`.
    pub fn repository(&self, name: &str) -> Repository {
        Repository::at(self.path(&format!("git/openstack/{name}.git")))
    }

    /// Commits `files` to `demo`, tags that as `v1.0`, and returns the commit.
    pub fn tag_demo(&self, files: &[(&str, &str)]) -> String {
        let repository = self.repository("demo");
        let commit = repository.commit(files);
        repository.tag("v1.0", &commit);
        commit
    }

    /// Writes the deliverable `SERIES/NAME`, whose releases are all at `commit`.
    pub fn write_deliverable(&self, place: &str, versions: &[&str], commit: &str) {
        let (_, name) = place.split_once('/').unwrap();

        let mut yaml = "releases:\n".to_owned();
        for version in versions {
            yaml += &format!("- version: {version}\n");
            yaml += &format!("  projects: [{{repo: openstack/{name}, hash: {commit}}}]\n");
        }
        self.write(&format!("releases/deliverables/{place}.yaml"), yaml);
    }

    /// Releases `name` in epoxy with a tag, a deliverable and an official tarball. Returns the
    /// tarball's path.
    pub fn release(&self, name: &str, version: &str) -> String {
        let repository = self.repository(name);
        let commit = repository.commit(&[("requirements.txt", "from-git")]);
        repository.set_ref(&format!("refs/tags/{version}"), &commit);
        self.write_deliverable(&format!("epoxy/{name}"), &[version], &commit);

        let path = format!("www/tarballs/openstack/{name}/{name}-{version}.tar.gz");
        self.write(&path, tarball("from-official"));
        path
    }

    /// Writes the changelog of the packaging tree `tree`. `heading` is like `demo (1.0-1) noble`.
    pub fn write_changelog(&self, tree: &str, heading: &str) {
        let trailer = " -- Test <test@example.com>  Thu, 01 Jan 2026 00:00:00 +0000";
        self.write(
            &format!("{tree}/debian/changelog"),
            format!("{heading}; urgency=low\n\n  * New.\n\n{trailer}\n"),
        );
    }

    /// Puts a signature by the test key beside the file.
    pub fn sign(&self, path: &str) {
        self.write(&format!("{path}.asc"), signature_of(&self.bytes(path)));
    }

    /// Serves a file, and returns how GitHub's API would list it as an asset.
    pub fn publish_asset(&self, name: &str, content: &[u8]) -> Value {
        self.write(&format!("www/assets/{name}"), content);
        json!({
            "name": name,
            "browser_download_url": self.server.url(&format!("assets/{name}")),
            "size": content.len(),
            "digest": format!("sha256:{}", sha256(content)),
        })
    }

    #[track_caller]
    pub fn bytes(&self, path: &str) -> Vec<u8> {
        fs::read(self.path(path)).unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
    }

    /// The names in a folder, sorted. The folder need not exist.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let Ok(entries) = fs::read_dir(self.path(folder)) else {
            return Vec::new();
        };
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// A `resolve` or `fetch` command that uses the scene's services, except those that `line`
    /// names itself.
    pub fn command_with_services(&self, line: &str) -> Command {
        let mut command = self.command(line);
        for (flag, value) in [
            ("--registry", "registry.yaml"),
            ("--releases", "releases"),
            ("--git-url", "git"),
            ("--tarballs-url", &self.server.url("tarballs")),
            ("--pypi-url", &self.server.url("pypi")),
            ("--github-url", &self.server.url("github")),
            ("--retries", "0"),
            ("--format", "json"),
        ] {
            if !line.contains(flag) {
                command.args([flag, value]);
            }
        }
        command
    }

    pub fn resolve(&self, line: &str) -> Run {
        Run::of(&mut self.command_with_services(&format!("resolve {line}")))
    }

    /// The report of a `resolve` that passes.
    #[track_caller]
    pub fn resolved(&self, line: &str) -> Value {
        self.resolve(line).passes().report(RESOLVE_REPORT)
    }

    /// Fetches into the folder `out`.
    pub fn fetch(&self, line: &str) -> Run {
        Run::of(&mut self.command_with_services(&format!("fetch {line} --output out")))
    }

    /// The report of a `fetch` that passes.
    #[track_caller]
    pub fn fetched(&self, line: &str) -> Value {
        self.fetch(line).passes().report(FETCH_REPORT)
    }

    pub fn clear_output(&self) {
        fs::remove_dir_all(self.path("out")).unwrap();
    }
}

/// A folder is answered with its file `index`, as PyPI's pages need.
fn serve_file(request: &Request, root: &Path) -> Reply {
    match fs::read(root.join(&request.path).join("index")) {
        Ok(page) => Reply::new(200, page),
        Err(_) => Reply::from_folder(request, root),
    }
}

/// A release source that takes tags such as `v1.0`.
pub fn from_tags() -> Value {
    json!({"type": "git_tags", "tag_regex": "v(?P<version>.+)"})
}

pub fn sha256(bytes: &[u8]) -> String {
    Checksum::of(Algorithm::Sha256, bytes).hex()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A tarball whose one requirement is `marker`, by which a test can tell it from others in a
/// record.
pub fn tarball(marker: &str) -> Vec<u8> {
    gzip(&tar_of(&[("top/requirements.txt", marker.as_bytes())]))
}

pub fn schema(name: &str) -> Value {
    let path = format!(
        "{}/../../schemas/{name}.schema.json",
        env!("CARGO_MANIFEST_DIR")
    );
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}
