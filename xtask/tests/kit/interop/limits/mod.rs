//! Goes past each limit of docs/limits.md on size, nesting and expansion, with little memory.

mod counts;
mod git;

use serde_json::json;
use test_server::{Registry, Reply, Server, tar_of};

use super::*;

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const DEB: &str = "echo '[{name: r, type: deb, uri: r}]' > r.yaml; repo-spec packages -r r.yaml";
const RPM: &str = "echo '[{name: r, type: rpm, uri: r}]' > r.yaml; repo-spec packages -r r.yaml";
const ADD: &str = "deb-collections --store db create e@debian:environments; deb-collections --store db add e@debian:environments";

/// A program that wants more memory than this is aborted, which is not exit code 1.
fn within(bytes: u64, scene: &Scene, script: &str) -> Run {
    shell(scene, &format!("ulimit -d {}; {script}", bytes / 1024))
}

#[track_caller]
fn refuses(scene: &Scene, script: &str, saying: &str) {
    within(512 * MIB, scene, script).ends(1, saying);
}

fn packed(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// zstd frames that unpack to `size` bytes of one value.
fn bomb(byte: u8, size: u64) -> Vec<u8> {
    packed(&vec![byte; MIB as usize]).repeat((size / MIB) as usize)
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

/// The start of an answer of `size` bytes.
fn claiming(size: u64) -> Reply {
    Reply::new(200, "{")
        .without_length()
        .header("content-length", &size.to_string())
        .header("content-type", "application/json")
}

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
fn text_and_json() {
    let scene = Scene::of(XTASK);
    refuses(
        &scene,
        "truncate -s 5G f.yaml; repo-spec validate -r f.yaml",
        "limit of 4096 MiB",
    );
    refuses(
        &scene,
        "truncate -s 3G f.yaml; repo-spec validate -r f.yaml",
        "limit of 64 MiB",
    );
    refuses(
        &scene,
        "yes | repo-spec validate -r /dev/stdin",
        "limit of 64 MiB",
    );
    refuses(
        &scene,
        "truncate -s 5G rpms.json; productmd verify rpms.json",
        "limit of 4",
    );
    scene.write("images.json", format!(r#"{{"a": {}"#, "[".repeat(1 << 20)));
    refuses(&scene, "productmd verify images.json", "recursion limit");
    let long =
        read("fixtures/metadata-1.2/images.json").replace("Server/x86_64/iso", &"a/".repeat(3000));
    scene.write("images.json", long);
    refuses(&scene, "productmd verify images.json", "4096");
}

#[test]
fn yaml() {
    let scene = Scene::of(XTASK);
    let level = |n: usize| format!("- &a{} [{}]\n", n + 1, format!("*a{n}, ").repeat(10));
    for (text, saying) in [
        ("- ".repeat(100_000), "deeper than the limit"),
        (
            format!("- &a0 x\n{}", String::from_iter((0..12).map(level))),
            "with its aliases written out",
        ),
        (
            format!("- &a {}\n{}", "x".repeat(1 << 20), "- *a\n".repeat(100_000)),
            "with its aliases written out",
        ),
        ("- a\n".repeat(15 << 20), "2000000 values"),
    ] {
        scene.write("f.yaml", text);
        refuses(&scene, "repo-spec validate -R f.yaml", saying);
    }
    scene.write("f.yaml", "{version: 1, defaults: {release_source: {tag_regex: '(?P<version>((a{999}){999}){999})'}}}");
    refuses(&scene, "upstreams validate --registry f.yaml", "limit");
}

#[test]
fn indexes() {
    let scene = Scene::of(XTASK);
    scene.write("r/Packages.zst", bomb(b'\n', 100 * GIB));
    within(3 * GIB, &scene, DEB).ends(1, "limit of 1 GiB");
    refuses(
        &scene,
        &format!("truncate -s 1G r/Release; {DEB}"),
        "that it may have",
    );

    write_repodata(
        &scene,
        &[packed(b"<metadata><package>"), bomb(b'x', 100 * GIB)].concat(),
    );
    refuses(&scene, RPM, "limit of 64 MiB");
    // The headers of an xz stream whose dictionary has 1.5 GiB.
    write_repodata(&scene, &xz_asking_for_memory());
    refuses(&scene, RPM, "memory limit");
    let deep = format!("{}a{}", "(a or ".repeat(100_000), ")".repeat(100_000));
    let names =
        r#"<name>p</name><arch>noarch</arch><version ver="1" rel="1"/><location href="p.rpm"/>"#;
    let needs =
        format!(r#"<format><rpm:requires><rpm:entry name="{deep}"/></rpm:requires></format>"#);
    write_repodata(
        &scene,
        format!(r#"<metadata><package type="rpm">{names}{needs}</package></metadata>"#).as_bytes(),
    );
    refuses(
        &scene,
        &format!("echo '[p]' > p.yaml; {RPM} -R p.yaml"),
        "(a or",
    );
}

fn xz_asking_for_memory() -> Vec<u8> {
    let checked = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        [bytes, &crc.sum().to_le_bytes()].concat()
    };
    [
        b"\xfd7zXZ\0".to_vec(),
        checked(&[0, 1]),
        checked(&[2, 0, 0x21, 1, 37, 0, 0, 0]),
        vec![0; 32],
    ]
    .concat()
}

#[test]
fn an_endless_primary_index() {
    let scene = Scene::of(XTASK);
    let comment = [packed(b"<!--"), bomb(b'x', 32 * MIB), packed(b"-->")].concat();
    write_repodata(
        &scene,
        &[packed(b"<metadata>"), comment.repeat(1000)].concat(),
    );
    scene.write(
        "r/.treeinfo",
        "[general]\nfamily = a\nversion = 1\narch = x86_64\nvariant = a\nrepository = .\n",
    );
    refuses(&scene, "productmd verify r", "limit of 8 GiB");
}

#[test]
fn archives() {
    let scene = Scene::of(XTASK);
    let long_name = [
        packed(&tar_header("n", tar::EntryType::GNULongName, 4 * GIB)),
        bomb(b'a', 4 * GIB),
    ]
    .concat();
    for (tarball, saying) in [
        (long_name.clone(), "headers over the limit of 1 MiB"),
        (file_header("a", 65 * GIB), "limit of 64 GiB"),
        (
            packed(&file_header("a", 0).repeat(1000)).repeat(2000),
            "1000000 members",
        ),
    ] {
        scene.write("e.tar", tarball);
        refuses(&scene, &format!("rm -rf db; {ADD} e.tar"), saying);
    }
    for (control, saying) in [
        (long_name, "headers over the limit of 1 MiB"),
        (file_header("postinst", GIB), "limit of 256 MiB"),
        (
            [
                packed(&file_header("control", 200 * MIB)),
                bomb(b'a', 200 * MIB),
            ]
            .concat(),
            "limit of 16 MiB",
        ),
    ] {
        let mut deb = ar::Builder::new(Vec::new());
        for (name, bytes) in [("control.tar", control), ("data.tar", tar_of(&[]))] {
            deb.append(
                &ar::Header::new(name.into(), bytes.len() as u64),
                &bytes[..],
            )
            .unwrap();
        }
        scene.write("debs/a.deb", deb.into_inner().unwrap());
        for command in ["repo-spec create debs", "mos lint debs"] {
            refuses(&scene, command, saying);
        }
    }
}

#[test]
fn layers() {
    let (scene, registry) = (Scene::of(XTASK), Registry::new());
    let layer = registry.add_blob(
        &file_header("a", 65 * GIB),
        "application/vnd.oci.image.layer.v1.tar",
        None,
    );
    let digest = registry.add_manifest(&json!({"schemaVersion": 2, "layers": [layer]}));
    let localize = format!(
        "productmd localize oci://{}/a@{digest} -o out --plain-http",
        registry.start().address()
    );
    refuses(&scene, &localize, "limit of 64 GiB");
}

#[test]
fn attachments_and_tokens() {
    let (scene, registry) = (Scene::of(XTASK), Registry::new());
    let reference = format!("oci://{}/a:1 --plain-http", registry.start().address());
    let core = shell(
        &scene,
        &format!("oci-attach push {reference} --compose $FIXTURES/Demo-1.0"),
    )
    .passes()
    .stdout;
    let (kind, subject) = (
        "application/vnd.productmd.images+json",
        json!({"digest": core.trim(), "size": 1, "mediaType": ""}),
    );
    let mut layer = registry.add_blob(b"{}", kind, Some("images.json"));
    layer["size"] = GIB.into();
    registry.add_manifest(
        &json!({"schemaVersion": 2, "mediaType": "", "artifactType": kind, "layers": [layer], "subject": subject}),
    );
    refuses(&scene, &format!("productmd verify {reference}"), "256 MiB");

    let guarded = Server::start(|request| match (&*request.path, request.header("host")) {
        ("token", _) => claiming(GIB),
        (_, host) => Reply::new(401, "").header(
            "www-authenticate",
            &format!("Bearer realm=\"http://{}/token\"", host.unwrap()),
        ),
    });
    refuses(
        &scene,
        &format!("oci-attach show {}/a:1 --plain-http", guarded.address()),
        "that it may have",
    );
}

#[test]
fn answers_of_servers() {
    let (scene, server) = (Scene::of(XTASK), Server::start(|_| claiming(5 * GIB)));
    let (url, address) = (server.url("a"), server.address());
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
    let circle = Server::start(|request| {
        Reply::new(302, "").header("location", &format!("{}a", request.target))
    });
    refuses(
        &scene,
        &format!("productmd localize {} -o out", circle.url("a")),
        "redirect",
    );
}

#[test]
fn upstream_releases() {
    let scene = Scene::of(XTASK);
    let release = format!(
        "releases: [{{version: 1.0.0, projects: [{{repo: openstack/a, hash: {}}}]}}]",
        "0a".repeat(20)
    );
    scene.write("releases/deliverables/epoxy/a.yaml", release);
    let gzip = |bytes: &[u8]| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut packer, bytes).unwrap();
        packer.finish().unwrap()
    };
    let small = gzip(&tar_of(&[("a/b", b"")]));
    let long_name = tar_of(&[(&"a".repeat(1_000_000), b"")]);
    let long_names = gzip(&long_name[..long_name.len() - 1024]).repeat(1000);
    for (tarball, signature, flags, saying) in [
        (
            Some(long_names),
            None,
            "",
            "names are over the limit of 256 MiB",
        ),
        (None, None, "", "that it may have"),
        (
            Some(gzip(&file_header("a/b", 17 * GIB))),
            None,
            "",
            "limit of 16 GiB",
        ),
        (
            Some([small.clone(), gzip(&[0; 1 << 20]).repeat(9000)].concat()),
            None,
            "",
            "padding over the limit",
        ),
        (
            Some(small.clone()),
            Some(GIB),
            "--keyring keys/test-public.asc",
            "that it may have",
        ),
        (
            Some(small.clone()),
            Some(1),
            "--keyring huge.asc",
            "limit of 64 MiB",
        ),
    ] {
        let server = Server::start(move |request| {
            match (request.path.ends_with(".asc"), &tarball, signature) {
                (true, _, None) => Reply::new(404, ""),
                (true, _, Some(1)) => {
                    Reply::new(200, read("crates/openpgp-signing/tests/keys/by-sha1.asc"))
                }
                (true, _, Some(size)) => claiming(size),
                (false, Some(bytes), _) => Reply::new(200, bytes.clone()),
                (false, None, _) => claiming(5 * GIB),
            }
        });
        let mirrors = format!(
            "--releases releases --git-url git --tarballs-url {}",
            server.url("")
        );
        refuses(
            &scene,
            &format!(
                "truncate -s 3G huge.asc; upstreams fetch a -s epoxy -o out {mirrors} {flags}"
            ),
            saying,
        );
    }
}
