//! Goes past each limit of docs/limits.md on size, nesting and expansion, with little memory.

mod counts;
mod git;

use serde_json::json;
use test_server::{Registry, Reply, Server, tar_of};

use super::*;

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const MEMORY_LIMIT: u64 = 512 * MIB;

/// Lists the packages of the repository in the folder `r`.
const LIST_DEBS: &str =
    "echo '[{name: r, type: deb, uri: r}]' > r.yaml; repo-spec packages -r r.yaml";
const LIST_RPMS: &str =
    "echo '[{name: r, type: rpm, uri: r}]' > r.yaml; repo-spec packages -r r.yaml";
/// Adds the tarball that follows it to a new collection.
const ADD_ENVIRONMENT: &str = "deb-collections --store db create e@debian:environments; \
                               deb-collections --store db add e@debian:environments";
const SIGNATURE_FILE: &str = "crates/openpgp-signing/tests/keys/by-sha1.asc";

/// Runs `script` with limited memory. A program that wants more aborts, and does not exit with 1.
fn within(bytes: u64, scene: &Scene, script: &str) -> Run {
    shell(scene, &format!("ulimit -d {}; {script}", bytes / 1024))
}

#[track_caller]
fn refuses(scene: &Scene, script: &str, saying: &str) {
    within(MEMORY_LIMIT, scene, script).ends(1, saying);
}

fn compress(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// zstd frames that unpack to `size` bytes of one value.
fn bomb(byte: u8, size: u64) -> Vec<u8> {
    compress(&vec![byte; MIB as usize]).repeat((size / MIB) as usize)
}

fn tar_header(name: &str, kind: tar::EntryType, size: u64) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.set_path(name).unwrap();
    header.set_entry_type(kind);
    header.set_size(size);
    header.set_cksum();
    header.as_bytes().to_vec()
}

fn file_header(name: &str, size: u64) -> Vec<u8> {
    tar_header(name, tar::EntryType::Regular, size)
}

/// A reply that announces `size` bytes and sends one, so that only the announcement can be judged.
fn claiming(size: u64) -> Reply {
    Reply::new(200, "{")
        .without_length()
        .header("content-length", &size.to_string())
        .header("content-type", "application/json")
}

fn localize_from(registry: &Registry, digest: &str) -> String {
    let address = registry.start().address();
    format!("productmd localize oci://{address}/a@{digest} -o out --plain-http")
}

/// Writes an RPM repository with this primary index into the folder `r`.
fn write_repodata(scene: &Scene, primary: &[u8]) {
    let digest = artifact_types::Checksum::of(artifact_types::Algorithm::Sha256, primary).hex();
    let record = format!(
        r#"<checksum type="sha256">{digest}</checksum><location href="repodata/primary.xml"/>"#
    );
    scene.write(
        "r/repodata/repomd.xml",
        format!(r#"<repomd><data type="primary">{record}</data></repomd>"#),
    );
    scene.write("r/repodata/primary.xml", primary);
}

#[test]
fn huge_text_files_are_refused() {
    let scene = Scene::of(XTASK);

    for (script, message) in [
        (
            "truncate -s 5G f.yaml; repo-spec validate -r f.yaml",
            "limit of 4096 MiB",
        ),
        (
            "truncate -s 3G f.yaml; repo-spec validate -r f.yaml",
            "limit of 64 MiB",
        ),
        ("yes | repo-spec validate -r /dev/stdin", "limit of 64 MiB"),
        (
            "truncate -s 5G rpms.json; productmd verify rpms.json",
            "limit of 4",
        ),
    ] {
        refuses(&scene, script, message);
    }
}

#[test]
fn deep_json_and_long_paths_are_refused() {
    let scene = Scene::of(XTASK);
    let deep = format!(r#"{{"a": {}"#, "[".repeat(1 << 20));
    let images = read("fixtures/metadata-1.2/images.json");
    let long_paths = images.replace("Server/x86_64/iso", &"a/".repeat(3000));

    for (text, message) in [(deep, "recursion limit"), (long_paths, "4096")] {
        scene.write("images.json", text);
        refuses(&scene, "productmd verify images.json", message);
    }
}

#[test]
fn yaml_that_is_too_deep_or_expands_too_far_is_refused() {
    let scene = Scene::of(XTASK);

    // Each level has ten aliases of the level before.
    let mut nested_aliases = "- &a0 x\n".to_owned();
    for level in 0..12 {
        let aliases = format!("*a{level}, ").repeat(10);
        nested_aliases += &format!("- &a{} [{aliases}]\n", level + 1);
    }
    let long_aliases = format!("- &a {}\n{}", "x".repeat(1 << 20), "- *a\n".repeat(100_000));

    for (text, message) in [
        ("- ".repeat(100_000), "deeper than the limit"),
        (nested_aliases, "with its aliases written out"),
        (long_aliases, "with its aliases written out"),
        ("- a\n".repeat(15 << 20), "2000000 values"),
    ] {
        scene.write("f.yaml", text);
        refuses(&scene, "repo-spec validate -R f.yaml", message);
    }
}

#[test]
fn a_regex_that_expands_too_far_is_refused() {
    let scene = Scene::of(XTASK);
    let source = json!({"tag_regex": "(?P<version>((a{999}){999}){999})"});
    let registry = json!({"version": 1, "defaults": {"release_source": source}});
    scene.write("f.yaml", registry.to_string());

    refuses(&scene, "upstreams validate --registry f.yaml", "limit");
}

#[test]
fn huge_debian_indexes_are_refused() {
    let scene = Scene::of(XTASK);

    // This index is held in memory up to its limit, so the program needs more than usual.
    scene.write("r/Packages.zst", bomb(b'\n', 100 * GIB));
    within(3 * GIB, &scene, LIST_DEBS).ends(1, "limit of 1 GiB");

    let huge_release = format!("truncate -s 1G r/Release; {LIST_DEBS}");
    refuses(&scene, &huge_release, "that it may have");
}

#[test]
fn rpm_indexes_that_need_too_much_memory_are_refused() {
    let scene = Scene::of(XTASK);

    let endless_package = [compress(b"<metadata><package>"), bomb(b'x', 100 * GIB)].concat();
    write_repodata(&scene, &endless_package);
    refuses(&scene, LIST_RPMS, "limit of 64 MiB");

    write_repodata(&scene, &xz_asking_for_memory());
    refuses(&scene, LIST_RPMS, "memory limit");
}

#[test]
fn a_deeply_nested_rich_dependency_is_refused() {
    let scene = Scene::of(XTASK);
    let deep = format!("{}a{}", "(a or ".repeat(100_000), ")".repeat(100_000));
    let names =
        r#"<name>p</name><arch>noarch</arch><version ver="1" rel="1"/><location href="p.rpm"/>"#;
    let requires =
        format!(r#"<format><rpm:requires><rpm:entry name="{deep}"/></rpm:requires></format>"#);
    let primary =
        format!(r#"<metadata><package type="rpm">{names}{requires}</package></metadata>"#);
    write_repodata(&scene, primary.as_bytes());
    scene.write("p.yaml", "[p]");

    refuses(&scene, &format!("{LIST_RPMS} -R p.yaml"), "(a or");
}

/// The headers of an xz stream whose dictionary has 1.5 GiB.
fn xz_asking_for_memory() -> Vec<u8> {
    let with_crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        [bytes, &crc.sum().to_le_bytes()].concat()
    };

    let magic = b"\xfd7zXZ\0".to_vec();
    let stream_flags = with_crc(&[0, 1]);
    // 0x21 is the LZMA2 filter, and 37 encodes the size of its dictionary.
    let block_header = with_crc(&[2, 0, 0x21, 1, 37, 0, 0, 0]);
    [magic, stream_flags, block_header, vec![0; 32]].concat()
}

#[test]
fn an_endless_primary_index_is_refused() {
    let scene = Scene::of(XTASK);
    // Each comment stays below the limit for one element, so only the total can stop the reader.
    let comment = [compress(b"<!--"), bomb(b'x', 32 * MIB), compress(b"-->")].concat();
    write_repodata(
        &scene,
        &[compress(b"<metadata>"), comment.repeat(1000)].concat(),
    );
    scene.write(
        "r/.treeinfo",
        "[general]\nfamily = a\nversion = 1\narch = x86_64\nvariant = a\nrepository = .\n",
    );

    refuses(&scene, "productmd verify r", "limit of 8 GiB");
}

#[test]
fn tarballs_past_a_limit_are_refused() {
    let scene = Scene::of(XTASK);
    let many_members = compress(&file_header("a", 0).repeat(1000)).repeat(2000);

    for (tarball, message) in [
        (tar_with_huge_name(), "headers over the limit of 1 MiB"),
        (file_header("a", 65 * GIB), "limit of 64 GiB"),
        (many_members, "1000000 members"),
    ] {
        scene.write("e.tar", tarball);
        refuses(
            &scene,
            &format!("rm -rf db; {ADD_ENVIRONMENT} e.tar"),
            message,
        );
    }
}

#[test]
fn packages_whose_control_archive_is_past_a_limit_are_refused() {
    let scene = Scene::of(XTASK);
    let header = compress(&file_header("control", 200 * MIB));
    let huge_control_file = [header, bomb(b'a', 200 * MIB)].concat();

    for (control, message) in [
        (tar_with_huge_name(), "headers over the limit of 1 MiB"),
        (file_header("postinst", GIB), "limit of 256 MiB"),
        (huge_control_file, "limit of 16 MiB"),
    ] {
        scene.write("debs/a.deb", deb_with_control_archive(control));

        refuses(&scene, "repo-spec create debs", message);
        refuses(&scene, "mos lint debs", message);
    }
}

fn tar_with_huge_name() -> Vec<u8> {
    let header = tar_header("n", tar::EntryType::GNULongName, 4 * GIB);
    [compress(&header), bomb(b'a', 4 * GIB)].concat()
}

fn deb_with_control_archive(control: Vec<u8>) -> Vec<u8> {
    let mut deb = ar::Builder::new(Vec::new());
    for (name, bytes) in [("control.tar", control), ("data.tar", tar_of(&[]))] {
        let header = ar::Header::new(name.into(), bytes.len() as u64);
        deb.append(&header, &bytes[..]).unwrap();
    }
    deb.into_inner().unwrap()
}

#[test]
fn a_layer_that_unpacks_too_far_is_refused() {
    let scene = Scene::of(XTASK);
    let registry = Registry::new();
    let media_type = "application/vnd.oci.image.layer.v1.tar";
    let layer = registry.add_blob(&file_header("a", 65 * GIB), media_type, None);
    let digest = registry.add_manifest(&json!({"schemaVersion": 2, "layers": [layer]}));

    refuses(
        &scene,
        &localize_from(&registry, &digest),
        "limit of 64 GiB",
    );
}

#[test]
fn a_huge_attachment_is_refused() {
    let scene = Scene::of(XTASK);
    let registry = Registry::new();
    let reference = format!("oci://{}/a:1 --plain-http", registry.start().address());
    let push = format!("oci-attach push {reference} --compose $FIXTURES/Demo-1.0");
    let core_digest = shell(&scene, &push).passes().stdout;

    let artifact_type = "application/vnd.productmd.images+json";
    let mut layer = registry.add_blob(b"{}", artifact_type, Some("images.json"));
    layer["size"] = GIB.into();
    registry.add_manifest(&json!({
        "schemaVersion": 2,
        "mediaType": "",
        "artifactType": artifact_type,
        "layers": [layer],
        "subject": {"digest": core_digest.trim(), "size": 1, "mediaType": ""},
    }));

    refuses(&scene, &format!("productmd verify {reference}"), "256 MiB");
}

#[test]
fn a_huge_token_is_refused() {
    let server = Server::start(|request| {
        if request.path == "token" {
            return claiming(GIB);
        }
        let host = request.header("host").unwrap();
        let challenge = format!("Bearer realm=\"http://{host}/token\"");
        Reply::new(401, "").header("www-authenticate", &challenge)
    });

    let show = format!("oci-attach show {}/a:1 --plain-http", server.address());

    refuses(&Scene::of(XTASK), &show, "that it may have");
}

#[test]
fn every_program_refuses_a_huge_reply() {
    let scene = Scene::of(XTASK);
    let server = Server::start(|_| claiming(5 * GIB));
    let url = server.url("a");
    let address = server.address();
    let mirrors =
        format!("--pypi-url {url} --git-url {url} --tarballs-url {url} --github-url {url}");

    for command in [
        format!("productmd localize {url} -o out"),
        format!("oci-attach show {address}/a:1 --plain-http"),
        format!("mos status check {url} --timeout 20s"),
        format!(
            "echo '[{{name: r, type: rpm, uri: {url}}}]' > r.yaml; repo-spec packages -r r.yaml"
        ),
        format!("upstreams resolve git-review {mirrors}"),
        format!("upstreams resolve nova --releases {url} {mirrors}"),
    ] {
        refuses(&scene, &command, "that it may have");
    }
}

#[test]
fn endless_redirects_are_given_up() {
    let server = Server::start(|request| {
        Reply::new(302, "").header("location", &format!("{}a", request.target))
    });

    let localize = format!("productmd localize {} -o out", server.url("a"));

    refuses(&Scene::of(XTASK), &localize, "redirect");
}

#[test]
fn upstream_tarballs_past_a_limit_are_refused() {
    // Without its end marker, an archive can be repeated to make a longer one.
    let long_name = tar_of(&[(&"a".repeat(1_000_000), b"")]);
    let long_names = gzip(&long_name[..long_name.len() - 1024]).repeat(1000);
    let padded = [small_tarball(), gzip(&[0; 1 << 20]).repeat(9000)].concat();

    for (tarball, message) in [
        (
            Served::Bytes(long_names),
            "names are over the limit of 256 MiB",
        ),
        (Served::Claimed(5 * GIB), "that it may have"),
        (
            Served::Bytes(gzip(&file_header("a/b", 17 * GIB))),
            "limit of 16 GiB",
        ),
        (Served::Bytes(padded), "padding over the limit"),
    ] {
        fetch_is_refused(tarball, Served::Absent, "", message);
    }
}

#[test]
fn a_huge_signature_is_refused() {
    let tarball = Served::Bytes(small_tarball());
    let flags = "--keyring keys/test-public.asc";

    fetch_is_refused(tarball, Served::Claimed(GIB), flags, "that it may have");
}

#[test]
fn a_huge_keyring_is_refused() {
    let tarball = Served::Bytes(small_tarball());
    let signature = Served::Bytes(read(SIGNATURE_FILE).into());

    fetch_is_refused(tarball, signature, "--keyring huge.asc", "limit of 64 MiB");
}

/// What a server has at one URL.
enum Served {
    Absent,
    Bytes(Vec<u8>),
    /// Only the announcement of this many bytes.
    Claimed(u64),
}

impl Served {
    fn reply(&self) -> Reply {
        match self {
            Self::Absent => Reply::new(404, ""),
            Self::Bytes(bytes) => Reply::new(200, bytes.clone()),
            Self::Claimed(size) => claiming(*size),
        }
    }
}

/// Fetches a release from a server with this tarball and signature, beside a file `huge.asc`.
#[track_caller]
fn fetch_is_refused(tarball: Served, signature: Served, flags: &str, message: &str) {
    let scene = Scene::of(XTASK);
    let project = json!({"repo": "openstack/a", "hash": "0a".repeat(20)});
    let deliverable = json!({"releases": [{"version": "1.0.0", "projects": [project]}]});
    scene.write(
        "releases/deliverables/epoxy/a.yaml",
        deliverable.to_string(),
    );
    shell(&scene, "truncate -s 3G huge.asc").passes();

    let server = Server::start(move |request| {
        if request.path.ends_with(".asc") {
            signature.reply()
        } else {
            tarball.reply()
        }
    });
    let url = server.url("");
    let mirrors = format!("--releases releases --git-url git --tarballs-url {url}");

    let fetch = format!("upstreams fetch a -s epoxy -o out {mirrors} {flags}");
    refuses(&scene, &fetch, message);
}

fn small_tarball() -> Vec<u8> {
    gzip(&tar_of(&[("a/b", b"")]))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
