//! Kills, failing servers, full disks and hostile metadata.

use std::{
    io::{BufRead, BufReader},
    os::unix::process::ExitStatusExt,
    process::{Child, Stdio},
    thread,
    time::Duration,
};

use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process, prlimit};
use test_server::{Reply, Server};

use crate::sandbox::{DVD, HELLO, REPOMD, Sandbox, copy, source};

const STALL_AFTER: usize = 3000;

fn localize_from(server: &Server, flags: &str) -> String {
    format!("productmd localize {} {flags}", server.url(""))
}

/// Serves the source, and falls silent in the middle of the first download of one package.
fn serve_stalling(sandbox: &Sandbox) -> Server {
    let root = sandbox.path("source");
    Server::start(move |request| {
        let reply = Reply::from_folder(request, &root);
        if request.path.ends_with(HELLO) && request.repeat == 0 {
            return reply.stall_after(STALL_AFTER);
        }
        reply
    })
}

fn start_until_stalled(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();

    for _ in 0..3000 {
        let partial_files = sandbox.files(copy(".distrokit-partial"));
        if partial_files
            .values()
            .any(|bytes| bytes.len() == STALL_AFTER)
        {
            return child;
        }
        thread::sleep(Duration::from_millis(10));
    }

    child.kill().unwrap();
    child.wait().unwrap();
    panic!("the download never stalled");
}

#[test]
fn after_kill_9_a_rerun_resumes_and_tidies_up() {
    let sandbox = Sandbox::new();
    let server = serve_stalling(&sandbox);
    let line = localize_from(&server, "--output out --skip-existing");

    let mut child = start_until_stalled(&sandbox, &line);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!sandbox.exists(copy("metadata")));
    assert!(!sandbox.exists(copy(HELLO)));

    sandbox.passes(&line);
    sandbox.assert_copy("out");
    let requests = server.requests();
    assert!(
        requests
            .iter()
            .any(|request| request.header("range") == Some("bytes=3000-"))
    );
}

#[test]
fn a_second_run_waits_for_the_first() {
    let sandbox = Sandbox::new();
    let line = localize_from(
        &serve_stalling(&sandbox),
        "--output out --stall-timeout 600",
    );
    let mut first = start_until_stalled(&sandbox, &line);

    let mut command = sandbox.command(&line);
    let mut second = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut first_line = String::new();
    BufReader::new(second.stderr.take().unwrap())
        .read_line(&mut first_line)
        .unwrap();
    assert!(
        first_line.contains("another run is writing"),
        "{first_line}"
    );

    kill_process(Pid::from_child(&first), Signal::INT).unwrap();
    assert_eq!(first.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    assert_eq!(second.wait().unwrap().code(), Some(0));
    sandbox.assert_copy("out");
}

#[test]
fn a_failed_update_leaves_the_old_compose_whole() {
    let sandbox = Sandbox::new();
    sandbox.passes("productmd localize source --output out");
    let before = sandbox.files("out");

    sandbox.replace_dvd(b"tomorrow's image");
    sandbox.damage(source(HELLO));
    sandbox.fails(
        "productmd localize source --output out --no-fail-fast",
        HELLO,
    );
    sandbox.assert_kept("out", &before);

    sandbox.damage(source(HELLO));
    sandbox.passes("productmd localize source --output out --skip-existing");
    assert_eq!(sandbox.text(copy(DVD)), "tomorrow's image");
}

#[test]
fn no_fail_fast_reports_every_file_and_fetches_the_rest() {
    let sandbox = Sandbox::new();
    sandbox.damage(source(HELLO));
    sandbox.remove(source(DVD));

    let run = sandbox.fails(
        "productmd localize source --output out --no-fail-fast --format json",
        DVD,
    );

    assert_eq!(run.report("productmd-localize-report")["failed"], 2);
    assert!(sandbox.exists(copy("Server/x86_64/os/LICENSE")));
}

#[test]
fn no_verify_takes_a_damaged_file() {
    let sandbox = Sandbox::new();
    sandbox.damage(source(HELLO));

    sandbox.passes("productmd localize source --output out --no-verify-checksums");

    sandbox.assert_copy("out");
}

#[test]
fn hostile_metadata_is_refused_before_anything_is_written() {
    for (key, value, message) in [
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
            payload["images"]["Server"]["x86_64"][0]["location"][key] = value.into();
        });

        sandbox.fails(
            format!("productmd localize {} --output out", server.url("v2")),
            message,
        );

        assert!(!sandbox.exists("out"));
    }
}

#[test]
fn a_treeinfo_cannot_reach_out_of_the_compose() {
    let sandbox = Sandbox::new().with_treeinfo("[images-x86_64]\nloot = ../../../../../secret\n");
    sandbox.write("secret", "secret");

    let run = sandbox.run("productmd localize source --output out");

    run.ends(0, "outside the compose");
    sandbox.assert_copy("out");
}

#[test]
fn a_failing_server_is_not_taken_for_a_missing_file() {
    for broken in ["rpms.json", ".treeinfo", "repomd.xml", "repomd.xml.asc"] {
        let sandbox = Sandbox::new();
        let server = sandbox.serve_source_failing(broken, 500);

        sandbox.fails(localize_from(&server, "--output out --retries 0"), "500");
    }
}

#[test]
fn a_write_that_fails_leaves_no_part_and_a_rerun_completes() {
    let sandbox = Sandbox::new();
    let server = serve_stalling(&sandbox);
    let line = localize_from(&server, "--output out --skip-existing --stall-timeout 1");
    let mut child = start_until_stalled(&sandbox, &line);

    // A limit on the size of files stands in for a full disk.
    let limit = Rlimit {
        current: Some(4000),
        maximum: Some(4000),
    };
    prlimit(Some(Pid::from_child(&child)), Resource::Fsize, limit).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(!sandbox.exists(copy(HELLO)));

    sandbox.passes(&line);
    sandbox.assert_copy("out");
}

#[test]
fn a_refused_index_does_not_damage_the_output() {
    for (refused, code) in [("images.json", 1), (REPOMD, 1), ("x86_64/os/.treeinfo", 0)] {
        let sandbox = Sandbox::new().with_treeinfo("[vendor]\nkey = value\n");
        sandbox.passes("productmd localize source --output out");
        let server = sandbox.serve_source_failing(refused, 403);

        sandbox
            .run(localize_from(&server, "--output out"))
            .ends(code, "403");

        sandbox.assert_copy("out");
    }
}

#[test]
fn in_a_new_output_a_refused_index_warns_unless_packages_rest_on_it() {
    for (refused, code, message) in [
        ("images.json", 0, "taken as absent"),
        ("x86_64/os/.treeinfo", 0, "taken as absent"),
        (REPOMD, 1, "this repository has packages"),
    ] {
        let sandbox = Sandbox::new().with_treeinfo("");
        let server = sandbox.serve_source_failing(refused, 403);

        sandbox
            .run(localize_from(&server, "--output out"))
            .ends(code, message);
    }
}
