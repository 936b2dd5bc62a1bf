//! Metalinks, mirror lists and several keyrings.

use std::fs;

use serde_json::json;
use test_server::Server;

use crate::scene::{SIGN, Scene, sha256, with};

fn metalink(repomd: &[u8], urls: &[String]) -> String {
    let mut resources = String::new();
    for url in urls {
        resources += &format!("<url>{url}/repodata/repomd.xml</url>");
    }
    format!(
        r#"<metalink><files><file name="repomd.xml">
             <verification><hash type="sha256">{}</hash></verification>
             <resources>{resources}</resources>
           </file></files></metalink>"#,
        sha256(repomd)
    )
}

#[test]
fn a_metalink_passes_over_mirrors_that_are_gone_or_behind() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    scene.yum("behind", &["x 1"]);
    scene.yum("partial", &["x 2"]);
    scene.yum("current", &["x 2"]);
    fs::remove_file(scene.path("partial/x-2.rpm")).unwrap();

    let repomd = scene.bytes("current/repodata/repomd.xml");
    let urls = ["gone", "behind", "partial", "current"].map(|name| server.url(name));
    scene.write("metalink", metalink(&repomd, &urls));
    scene.set_repositories(&[
        json!({"name": "y", "type": "rpm", "metalink": server.url("metalink")}),
    ]);

    scene.run("clone -r r.yaml -d out").passes();
    assert_eq!(scene.packages_below("out/y"), ["x-2.rpm"]);

    scene.write("metalink", metalink(&repomd, &urls[..2]));
    let run = scene.run("packages -r r.yaml");
    run.ends(1, "its checksum is none of those that the metalink states");
}

#[test]
fn a_mirror_list_on_a_server_cannot_name_a_folder() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    scene.apt("a", &["x 1"]);
    let entry = json!({
        "name": "a", "type": "deb", "mirrorlist": server.url("list"), "suite": "s", "section": "main",
    });
    scene.set_repositories(&[entry]);

    scene.write("list", format!("file://{}\n", scene.path("a").display()));
    scene
        .run("packages -r r.yaml")
        .ends(1, "it lists no http or https mirror");

    scene.write(
        "list",
        format!("# near\n{}\n{}\n", server.url("gone"), server.url("a")),
    );
    scene.run("clone -r r.yaml -d out").passes();
    assert_eq!(scene.packages_below("out/a"), ["pool/x_1.deb"]);
}

#[test]
fn a_key_of_any_keyring_counts() {
    let scene = Scene::new();
    let upstream = scene.apt("a", &["x 1"]);
    scene.set_repositories(std::slice::from_ref(&upstream));
    scene.set_requirements(json!(["x"]));
    scene
        .run(&format!("clone -r r.yaml -R R.yaml -d signed {SIGN}"))
        .passes();
    let signed = with(upstream, "uri", "signed/a");

    let key = openpgp_signing::SigningKey::open(&scene.path("keys/test-secret.asc"), None).unwrap();
    scene.write("keys/other-public.asc", include_str!("other-public.asc"));
    scene.write("binary.gpg", key.public_key(false).unwrap());
    let run = |key: &str, value| {
        scene.set_repositories(&[with(signed.clone(), key, value)]);
        scene.run("packages -r r.yaml")
    };

    run("signed_by", json!(["keys/other-public.asc", "binary.gpg"])).passes();
    run("signed_by_key", json!(scene.text("keys/test-public.asc"))).passes();
    run("signed_by", json!(["keys/other-public.asc"])).ends(1, "no valid signature");
    run("signed_by", json!(["binary.gpg", "r.yaml"])).ends(1, "r.yaml");
}

#[test]
fn a_lock_outlives_the_mirror_that_it_was_made_from() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    scene.yum("first", &["x 1"]);
    scene.yum("second", &["x 1"]);
    scene.write(
        "list",
        format!("{}\n{}\n", server.url("first"), server.url("second")),
    );
    scene
        .set_repositories(&[json!({"name": "y", "type": "rpm", "mirrorlist": server.url("list")})]);
    scene.run("lock -r r.yaml --output a.lock").passes();
    fs::remove_dir_all(scene.path("first")).unwrap();

    scene.run("lock -r r.yaml --output a.lock --check").passes();
    scene.run("clone --locked a.lock -d out").passes();
    let requests = server.requests().len();
    scene.run("clone --locked a.lock -d out").passes();

    assert_eq!(scene.packages_below("out/y"), ["x-1.rpm"]);
    assert_eq!(server.requests().len(), requests);
}
