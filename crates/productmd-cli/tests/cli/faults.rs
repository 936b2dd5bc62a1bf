use std::{
    process::{Child, Stdio},
    thread,
    time::Duration,
};

use crate::*;

/// Serves the source, and falls silent in the middle of the first download of one package.
fn stalling(sandbox: &Sandbox) -> Server {
    let root = sandbox.path("source");
    Server::start(move |request| match Reply::from_folder(request, &root) {
        reply if request.path.ends_with(HELLO) && request.repeat == 0 => reply.stall_after(3000),
        reply => reply,
    })
}

fn start_until_stalled(sandbox: &Sandbox, line: &str) -> Child {
    let child = sandbox
        .command(line)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let is_stalled = || {
        sandbox
            .files("out/compose/.distrokit-partial")
            .values()
            .any(|bytes| bytes.len() == 3000)
    };
    let mut looks = (0..3000).inspect(|_| thread::sleep(Duration::from_millis(10)));
    assert!(looks.any(|_| is_stalled()));
    child
}

#[test]
fn after_kill_9_a_rerun_resumes_and_tidies_up() {
    let sandbox = Sandbox::new();
    let server = stalling(&sandbox);
    let line = format!(
        "productmd localize {} --output out --skip-existing",
        server.url("")
    );
    let mut child = start_until_stalled(&sandbox, &line);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        !sandbox.path("out/compose/metadata").exists()
            && !sandbox.path(&format!("out/compose/{HELLO}")).exists()
    );
    sandbox.run(&line).passes();
    sandbox.assert_copy("out");
    assert!(
        server
            .requests()
            .iter()
            .any(|request| request.header("range") == Some("bytes=3000-"))
    );
}

#[test]
fn a_second_run_waits_for_the_first() {
    let sandbox = Sandbox::new();
    let line = format!(
        "productmd localize {} --output out --stall-timeout 600",
        stalling(&sandbox).url("")
    );
    let mut first = start_until_stalled(&sandbox, &line);
    let mut second = sandbox
        .command(&line)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = String::new();
    std::io::BufRead::read_line(
        &mut std::io::BufReader::new(second.stderr.take().unwrap()),
        &mut said,
    )
    .unwrap();
    assert!(said.contains("another run is writing"), "{said}");
    rustix::process::kill_process(
        rustix::process::Pid::from_child(&first),
        rustix::process::Signal::INT,
    )
    .unwrap();
    assert_eq!(
        [first.wait().unwrap().code(), second.wait().unwrap().code()],
        [Some(130), Some(0)]
    );
    sandbox.assert_copy("out");
}

#[test]
fn a_failed_update_leaves_the_old_compose_whole() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output out")
        .passes();
    let before = sandbox.files("out");
    sandbox.write(&format!("source/compose/{DVD}"), "tomorrow's image");
    sandbox.edit("source/compose/metadata/images.json", |payload| {
        let image = &mut payload["images"]["Server"]["x86_64"][1];
        let checksum =
            artifact_types::Checksum::of(artifact_types::Algorithm::Sha256, b"tomorrow's image");
        (image["size"], image["checksums"]) = (json!(16), json!({"sha256": checksum.hex()}));
    });
    sandbox.damage(&format!("source/compose/{HELLO}"));
    sandbox
        .run("productmd localize source --output out --no-fail-fast")
        .ends(1, HELLO);
    assert!(
        before
            .iter()
            .all(|(path, bytes)| std::fs::read(sandbox.path("out").join(path)).unwrap() == *bytes)
    );
    sandbox.damage(&format!("source/compose/{HELLO}"));
    sandbox
        .run("productmd localize source --output out --skip-existing")
        .passes();
    assert_eq!(
        sandbox.text(&format!("out/compose/{DVD}")),
        "tomorrow's image"
    );
}

#[test]
fn no_fail_fast_reports_every_file_and_fetches_the_rest() {
    let sandbox = Sandbox::new();
    sandbox.damage(&format!("source/compose/{HELLO}"));
    std::fs::remove_file(sandbox.path(&format!("source/compose/{DVD}"))).unwrap();
    let run = sandbox
        .run("productmd localize source --output out --no-fail-fast --format json")
        .ends(1, DVD);
    assert_eq!(run.report("productmd-localize-report")["failed"], 2);
    assert!(sandbox.path(&format!("out/compose/{OS}/LICENSE")).exists());
}

#[test]
fn no_verify_takes_a_damaged_file() {
    let sandbox = Sandbox::new();
    sandbox.damage(&format!("source/compose/{HELLO}"));
    sandbox
        .run("productmd localize source --output out --no-verify-checksums")
        .passes();
    sandbox.assert_copy("out");
}

#[test]
fn hostile_metadata_is_refused_before_anything_is_written() {
    for (key, value, saying) in [
        ("local_path", "../../escape", "does not leave its tree"),
        ("local_path", "/tmp/escape", "absolute path"),
        ("local_path", HELLO, "two different files"),
        ("local_path", "Server/x86_64", "both a file and a folder"),
        (
            "local_path",
            "metadata/composeinfo.json",
            "the path of the metadata",
        ),
        ("url", "file:///etc/hostname", "found the scheme \"file\""),
        ("url", "../../secret", "does not leave its tree"),
    ] {
        let sandbox = Sandbox::new();
        let server = sandbox.serve();
        sandbox.upgrade(&server.url("source/compose"));
        sandbox.edit("v2/images.json", |payload| {
            payload["images"]["Server"]["x86_64"][0]["location"][key] = value.into()
        });
        sandbox
            .run(&format!(
                "productmd localize {} --output out",
                server.url("v2")
            ))
            .ends(1, saying);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn a_treeinfo_cannot_reach_out_of_the_compose() {
    let sandbox = Sandbox::new().with_treeinfo("[images-x86_64]\nloot = ../../../../../secret\n");
    sandbox.write("secret", "secret");
    assert!(
        sandbox
            .run("productmd localize source --output out")
            .passes()
            .stderr
            .contains("outside the compose")
    );
    sandbox.assert_copy("out");
}

#[test]
fn a_failing_server_is_not_taken_for_a_missing_file() {
    for broken in ["rpms.json", ".treeinfo", "repomd.xml"] {
        let sandbox = Sandbox::new();
        let root = sandbox.path("source");
        let server = Server::start(move |request| {
            if request.path.ends_with(broken) {
                Reply::new(500, "")
            } else {
                Reply::from_folder(request, &root)
            }
        });
        sandbox
            .run(&format!(
                "productmd localize {} --output out --retries 0",
                server.url("")
            ))
            .ends(1, "500");
    }
}

#[test]
fn a_write_that_fails_leaves_no_part_and_a_rerun_completes() {
    let sandbox = Sandbox::new();
    let server = stalling(&sandbox);
    let line = format!(
        "productmd localize {} --output out --skip-existing --stall-timeout 1",
        server.url("")
    );
    let child = start_until_stalled(&sandbox, &line);
    let limit = rustix::process::Rlimit {
        current: Some(4000),
        maximum: Some(4000),
    };
    rustix::process::prlimit(
        Some(rustix::process::Pid::from_child(&child)),
        rustix::process::Resource::Fsize,
        limit,
    )
    .unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(1));
    assert!(!sandbox.path(&format!("out/compose/{HELLO}")).exists());
    sandbox.run(&line).passes();
    sandbox.assert_copy("out");
}

#[test]
fn a_withheld_index_warns_and_does_not_damage_the_output() {
    for (withheld, code) in [
        ("images.json", 1),
        ("x86_64/os/repodata/repomd.xml", 1),
        ("x86_64/os/.treeinfo", 0),
    ] {
        let sandbox = Sandbox::new().with_treeinfo("[vendor]\nkey = value\n");
        sandbox
            .run("productmd localize source --output out")
            .passes();
        let root = sandbox.path("source");
        let server = Server::start(move |request| {
            if request.path.ends_with(withheld) {
                Reply::new(403, "")
            } else {
                Reply::from_folder(request, &root)
            }
        });
        sandbox
            .run(&format!(
                "productmd localize {} --output out",
                server.url("")
            ))
            .ends(code, "403");
        sandbox.assert_copy("out");
        sandbox
            .run(&format!(
                "productmd localize {} --output fresh",
                server.url("")
            ))
            .ends(0, "taken as absent");
    }
}

#[test]
fn a_signature_goes_with_the_repodata_that_it_signed() {
    let sandbox = Sandbox::new();
    let [repomd, signature] =
        ["", ".asc"].map(|suffix| format!("compose/{OS}/repodata/repomd.xml{suffix}"));
    sandbox
        .run("productmd localize source --output out")
        .passes();
    sandbox.write(&format!("out/{signature}"), "signed here");
    sandbox
        .run("productmd localize source --output out")
        .passes();
    assert!(sandbox.path(&format!("out/{signature}")).exists());
    sandbox.write(
        &format!("source/{repomd}"),
        sandbox.text(&format!("source/{repomd}")) + "\n",
    );
    sandbox
        .run("productmd localize source --output out")
        .passes();
    sandbox.assert_copy("out");
}
