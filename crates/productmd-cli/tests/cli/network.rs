//! Mirrors, signals, logs and limits, as a user of the programs meets them.

use std::{
    net::TcpListener,
    os::unix::process::ExitStatusExt,
    process::Stdio,
    sync::{Arc, Condvar, Mutex},
    thread,
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process};
use test_server::Reply;

use crate::sandbox::{DVD, HELLO, Sandbox, copy, source};

/// The URL of a port that nothing listens on.
fn dead_url() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    format!("http://{}/", listener.local_addr().unwrap())
}

#[test]
fn a_mirror_has_what_the_input_lacks_and_is_asked_for_no_metadata() {
    let sandbox = Sandbox::new();
    let input = sandbox.serve_source_failing(".rpm", 404);
    let mirror = sandbox.serve_source_with(|_| None);

    let run = sandbox.passes(format!(
        "productmd localize {} --mirror {} --output out",
        input.url(""),
        mirror.url("")
    ));

    sandbox.assert_copy("out");
    assert!(
        run.stderr.contains("taken from the other mirrors"),
        "{run:#?}"
    );
    assert_eq!(mirror.count(HELLO), 1);
    assert_eq!(mirror.count(".json") + mirror.count("repomd.xml"), 0);
}

#[test]
fn a_mirror_may_be_a_folder() {
    let sandbox = Sandbox::new();
    let input = sandbox.serve_source_with(|_| None);

    sandbox.passes(format!(
        "productmd localize {} --mirror source --output out",
        input.url("")
    ));

    sandbox.assert_copy("out");
    assert_eq!(input.count(DVD), 0);
}

#[test]
fn when_the_input_is_down_all_metadata_comes_from_one_mirror() {
    let sandbox = Sandbox::new();
    let first = sandbox.serve_source_with(|_| None);
    let second = sandbox.serve_source_with(|_| None);

    let mirrors = format!("--mirror {} --mirror {}", first.url(""), second.url(""));
    let run = sandbox.passes(format!(
        "productmd localize {} {mirrors} --output out --retries 0",
        dead_url()
    ));

    sandbox.assert_copy("out");
    assert!(
        run.stderr
            .contains(&format!("the metadata is taken from {}", first.url(""))),
        "{run:#?}"
    );
    assert_eq!(second.count(".json"), 0);
}

#[test]
fn the_inputs_token_is_not_sent_to_a_mirror() {
    let sandbox = Sandbox::new();
    let input = sandbox.serve_source_failing(".rpm", 404);
    let mirror = sandbox.serve_source_with(|_| None);

    let line = format!(
        "productmd localize {} --mirror {} --output out",
        input.url(""),
        mirror.url("")
    );
    sandbox.passes(format!("PRODUCTMD_HTTP_TOKEN=secret {line}"));

    assert_eq!(
        input.requests()[0].header("authorization"),
        Some("Bearer secret")
    );
    assert!(mirror.count(".rpm") > 0);
    assert!(
        mirror
            .requests()
            .iter()
            .all(|request| request.header("authorization").is_none())
    );
}

#[test]
fn the_metadata_files_are_fetched_side_by_side() {
    let sandbox = Sandbox::new();

    // Neither file is answered until both have been asked for.
    let arrivals = Arc::new((Mutex::new(0), Condvar::new()));
    let server = sandbox.serve_source_with(move |request| {
        if !request.path.ends_with("/rpms.json") && !request.path.ends_with("/images.json") {
            return None;
        }
        let (count, changed) = &*arrivals;
        let mut count = count.lock().unwrap();
        *count += 1;
        changed.notify_all();

        let (_count, wait) = changed
            .wait_timeout_while(count, Duration::from_secs(20), |count| *count < 2)
            .unwrap();
        if wait.timed_out() {
            Some(Reply::new(400, ""))
        } else {
            None
        }
    });

    sandbox.passes(format!(
        "productmd localize {} --output out",
        server.url("")
    ));
}

#[test]
fn a_signal_ends_the_program_by_that_signal_and_the_next_run_resumes() {
    for signal in [Signal::INT, Signal::TERM] {
        let sandbox = Sandbox::new();
        let package = sandbox.bytes(source(HELLO));
        let server = sandbox.serve_source_with(move |request| {
            if request.path.ends_with(HELLO) && request.repeat == 0 {
                return Some(Reply::new(200, package.clone()).stall_after(3000));
            }
            None
        });
        let line = format!("productmd localize {} --output out", server.url(""));

        let child = sandbox
            .command(&line)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        while !sandbox
            .files(copy(".distrokit-partial"))
            .values()
            .any(|bytes| bytes.len() == 3000)
        {
            thread::sleep(Duration::from_millis(10));
        }
        kill_process(Pid::from_child(&child), signal).unwrap();
        let output = child.wait_with_output().unwrap();

        assert_eq!(output.status.signal(), Some(signal.as_raw()));
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(
            stderr.contains("Run the same command again") && !stderr.contains("error"),
            "{stderr}"
        );
        assert!(!sandbox.exists(copy("metadata")));

        sandbox.passes(&line);
        sandbox.assert_copy("out");
        assert!(
            server
                .requests()
                .iter()
                .any(|request| request.header("range") == Some("bytes=3000-"))
        );
    }
}

#[test]
fn the_log_names_requests_and_holds_no_secret() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_with(|_| None);
    let url = server.url("?key=secret").replace("://", "://me:secret@");

    let steps = sandbox
        .passes(format!("productmd localize {url} --output out -v"))
        .stderr;
    let requests = sandbox
        .passes(format!("productmd-localize -vv --input {url} --output out"))
        .stderr;

    assert!(
        steps.contains("connected") && steps.contains("committing"),
        "{steps}"
    );
    // A time or a port may have these digits in it, so only a whole number counts.
    let mut numbers = steps.split(|c: char| !c.is_ascii_digit());
    assert!(!numbers.any(|number| number == "404"), "{steps}");
    assert!(!steps.contains("answered"), "{steps}");
    assert!(
        requests.contains("dvd.iso") && requests.contains("answered status=200"),
        "{requests}"
    );
    // The second is `me:secret` in Base64.
    assert!(
        !requests.contains("secret") && !requests.contains("bWU6c2VjcmV0"),
        "{requests}"
    );
}

#[test]
fn the_argument_parser_prints_no_password() {
    let run =
        Sandbox::new().run("productmd-localize --output out x https://me:se/cret@example.com");

    let stderr = run.ends(2, "https://example.com").stderr;
    assert!(!stderr.contains("cret"), "{stderr}");
}

#[test]
fn a_proxy_variable_that_cannot_be_used_stops_the_run() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_with(|_| None);

    let line = format!("productmd localize {} --output out", server.url(""));
    sandbox.fails(
        format!("http_proxy=htp://proxy.invalid {line}"),
        "http_proxy htp://proxy.invalid is not",
    );
    assert_eq!(server.requests().len(), 0);

    sandbox.passes(format!("http_proxy=htp://proxy.invalid no_proxy=* {line}"));
}

#[test]
fn a_mistyped_certificate_file_is_named() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_with(|_| None);

    let line = format!(
        "SSL_CERT_FILE=mistyped.pem productmd verify https://{}/",
        server.address()
    );

    sandbox.fails(line, "cannot read mistyped.pem, which SSL_CERT_FILE names");
}
