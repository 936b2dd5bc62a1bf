//! apt and dnf install from mirrors that have crossed an air gap, and from MinIO.

use std::{fs, thread, time::Duration};

use repo_mirror::Kind;
use test_server::{Daemon, Run};

use crate::Site;

/// Gives upstream one deb and one RPM of `tool` in this version, and mirrors both.
fn release(site: &Site, version: &str) {
    let _ = fs::remove_dir_all(site.path("up/debs/pool"));
    let _ = fs::remove_dir_all(site.path("up/rpms/Packages"));
    site.build_deb("up/debs/pool", "tool", version, "gzip", "");
    site.build_rpm("up/rpms/Packages", "tool", version, "", "");

    for (name, kind) in [("debs", Kind::Deb), ("rpms", Kind::Rpm)] {
        site.index(name, kind);
        let _ = site.mirror(name, kind);
    }
}

/// Has apt and dnf install `tool` from below `url`, and returns the version that each got.
fn install_from(site: &Site, url: &str) -> [String; 2] {
    site.write("etc/site.list", format!("deb [trusted=yes] {url}/debs /\n"));
    site.write(
        "etc/site.repo",
        format!("[site]\nbaseurl={url}/rpms\ngpgcheck=0\n"),
    );
    let _ = fs::remove_dir_all(site.path("root"));

    site.update_apt();
    site.shell("apt-get install -y tool").passes();
    site.dnf("root", "install tool").passes();
    ["apt", "root"].map(|root| site.text(&format!("{root}/usr/share/tool/version")))
}

fn push(site: &Site, server: &Daemon, more: &str) -> Run {
    let mut command = site.command(&format!(
        "push mirror s3://packages/site --format json {more}"
    ));
    Run::of(command.envs(server.aws_variables()))
}

#[test]
fn clients_install_from_a_whole_bundle_and_from_a_difference() {
    let site = Site::new();
    let nginx = Daemon::nginx(site.root(), None);
    release(&site, "1.0-1");
    site.run("export mirror -o 1.tar --sign-key keys/test-secret.asc")
        .passes();
    release(&site, "2.0-1");
    site.run("export mirror -o 2.tar --since 1.tar").passes();

    site.run("import 1.tar inside").passes();
    assert_eq!(install_from(&site, &nginx.url("inside")), ["1.0-1"; 2]);

    site.run("import 2.tar inside").passes();
    assert_eq!(install_from(&site, &nginx.url("inside")), ["2.0-1"; 2]);
}

#[test]
fn tar_sha256sum_and_gpgv_can_check_a_bundle_and_tar_may_pack_it_again() {
    let site = Site::with_mirror(&["tool"]);
    site.run("export mirror -o bundle.tar --sign-key keys/test-secret.asc")
        .passes();

    site.shell(
        "mkdir -m 700 gnupg; gpg --dearmor < keys/test-public.asc > key.gpg
        mkdir unpacked; cd unpacked; tar -xf ../bundle.tar
        sha256sum -c SHA256SUMS
        gpgv --keyring ../key.gpg manifest.json.asc manifest.json
        tar -cf ../again.tar .",
    )
    .passes();

    site.run("import again.tar inside --keyring keys/test-public.asc")
        .passes();
}

#[test]
fn clients_install_from_a_bucket_also_while_a_push_runs() {
    let site = Site::new();
    let minio = Daemon::minio(&site.path("storage"));
    let url = minio.url("packages/site");
    release(&site, "1.0-1");
    push(&site, &minio, "--prune").passes();
    assert_eq!(install_from(&site, &url), ["1.0-1"; 2]);

    // Many new packages, sent one at a time, make a push that can be stopped half way.
    for number in 0..500 {
        site.write_deb("up/debs/more", &format!("filler{number} 1 all"), "");
    }
    release(&site, "2.0-1");
    let mut command = site.command("push mirror s3://packages/site --prune -q -j 1");
    let mut pushing = command.envs(minio.aws_variables()).spawn().unwrap();
    let first_object = site.path("storage/packages/site/debs/more");
    while !first_object.exists() {
        assert!(pushing.try_wait().unwrap().is_none());
        thread::sleep(Duration::from_millis(2));
    }
    site.shell(&format!("kill -STOP {}", pushing.id())).passes();

    let meanwhile = install_from(&site, &url);
    site.shell(&format!("kill -CONT {}", pushing.id())).passes();

    assert_eq!(meanwhile, ["1.0-1"; 2]);
    assert!(pushing.wait().unwrap().success());
    assert_eq!(install_from(&site, &url), ["2.0-1"; 2]);
    site.shell(&format!(
        "! curl --fail {url}/debs/pool/tool_1.0-1_amd64.deb"
    ))
    .passes();
}

#[test]
fn an_unchanged_push_takes_under_ten_requests() {
    let names: Vec<String> = (0..30).map(|number| format!("tool{number}")).collect();
    let site = Site::with_mirror(&Vec::from_iter(names.iter().map(String::as_str)));
    let minio = Daemon::minio(&site.path("storage"));
    push(&site, &minio, "--prune").passes();
    let counter = Daemon::nginx_proxy(&minio.address());

    let report = push(&site, &counter, "--prune")
        .passes()
        .report("artifact-tree-push-report");

    assert_eq!(report["sent"], 0);
    let requests = counter.log().lines().count();
    assert!((1..10).contains(&requests), "{}", counter.log());
}

#[test]
fn two_pushes_take_turns_and_a_large_file_arrives_whole() {
    let site = Site::new();
    let content = "large ".repeat(4 << 20);
    let control = "Package: large\nVersion: 1\nArchitecture: all\n";
    let package = test_server::deb(control, &[("file", content.as_bytes())]);
    site.write("up/debs/large.deb", &package);
    site.night(&["c++tool"]);
    let minio = Daemon::minio(&site.path("storage"));

    let sent = thread::scope(|scope| {
        let pushes = [(); 2].map(|()| scope.spawn(|| push(&site, &minio, "--verify").passes()));
        pushes.map(|push| push.join().unwrap().report("artifact-tree-push-report")["sent"].clone())
    });

    assert_eq!(
        sent.iter().filter(|count| **count == 0).count(),
        1,
        "{sent:?}"
    );
    let url = minio.url("packages/site/debs");
    site.shell(&format!(
        "curl --fail {url}/large.deb | cmp - up/debs/large.deb
        curl --fail {url}/pool/c%2B%2Btool_1_all.deb | cmp - up/debs/pool/c++tool_1_all.deb
        curl --fail --head {url}/Release | grep -i 'cache-control: no-cache'"
    ))
    .passes();
}

#[test]
fn a_wrong_secret_and_a_missing_bucket_are_named() {
    let site = Site::with_mirror(&["tool"]);
    let minio = Daemon::minio(&site.path("storage"));
    let mut wrong_secret = site.command("push mirror s3://packages");
    wrong_secret
        .envs(minio.aws_variables())
        .env("AWS_SECRET_ACCESS_KEY", "not-the-secret");
    let mut no_bucket = site.command("push mirror s3://absent");

    let refused = Run::of(&mut wrong_secret).ends(1, "SignatureDoesNotMatch");
    Run::of(no_bucket.envs(minio.aws_variables())).ends(1, "NoSuchBucket");

    assert!(!refused.stderr.contains("not-the-secret"));
}
