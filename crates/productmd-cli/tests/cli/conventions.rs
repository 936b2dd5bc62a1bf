//! What all programs of the project have in common: help, exit codes and shared flags.

use std::process::Stdio;

use test_server::Run;

use crate::sandbox::Sandbox;

const NOT_A_CERTIFICATE: &str = "source/compose/metadata/rpms.json";

#[test]
fn every_help_has_an_example() {
    let sandbox = Sandbox::new();

    for command in [
        "productmd",
        "productmd upgrade",
        "productmd downgrade",
        "productmd localize",
        "productmd verify",
        "productmd diff",
        "productmd publish",
        "productmd-upgrade",
        "productmd-downgrade",
        "productmd-localize",
        "productmd-verify",
    ] {
        let help = sandbox.passes(format!("{command} --help")).stdout;
        assert!(
            help.contains(&format!("Example:\n  {command}")),
            "{command}"
        );
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::new();

    for (line, message) in [
        (
            "localize source --output out --parallel-downloads 0",
            "from 1 to 256",
        ),
        (
            "localize source --output out --http-username me",
            "PRODUCTMD_HTTP_PASSWORD",
        ),
        (
            "downgrade source --output out --arch x86_64",
            "--download-artifacts",
        ),
    ] {
        sandbox.run(format!("productmd {line}")).ends(2, message);
    }
}

#[test]
fn bad_input_exits_with_1() {
    let sandbox = Sandbox::new();
    let localize = "productmd localize --output out";

    sandbox.fails(format!("{localize} nowhere"), "cannot read nowhere");
    sandbox.fails(
        format!("{localize} source/compose/Server/x86_64/iso"),
        "found no compose metadata",
    );
    sandbox.fails(
        format!("{localize} source --cacert {NOT_A_CERTIFICATE}"),
        "no certificate",
    );
}

#[test]
fn a_url_is_not_taken_for_a_local_path() {
    let sandbox = Sandbox::new();

    for line in [
        "localize source --output",
        "localize source --output out --reuse",
        "upgrade source --output",
        "downgrade source --output",
        "verify source --report",
    ] {
        sandbox
            .run(format!("productmd {line} s3://bucket/demo"))
            .ends(2, "URL");
    }

    assert!(!sandbox.exists("s3:"));
    assert!(!sandbox.exists("out"));
}

#[test]
fn quiet_hides_results_and_warnings() {
    let run =
        Sandbox::new().passes("productmd localize source --output out --quiet --skip-type none");

    assert_eq!(run.stdout, "");
    assert_eq!(run.stderr, "");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);

    let mut listing = sandbox.command("productmd localize source --output out --dry-run");
    let run = Run::of(listing.stdout(Stdio::from(writer))).passes();

    assert_eq!(run.stderr, "");
}

#[test]
fn shared_flags_may_stand_before_the_command() {
    let sandbox = Sandbox::new();

    let quiet = sandbox.passes("productmd -q localize source --output out");
    assert_eq!(quiet.stdout + &quiet.stderr, "");

    let json = sandbox.passes("productmd --format json verify out");
    assert!(json.stdout.starts_with('{'));

    sandbox.fails(
        format!("productmd --cacert {NOT_A_CERTIFICATE} verify out"),
        "no certificate",
    );
}

#[test]
fn each_program_takes_its_input_without_a_flag() {
    let sandbox = Sandbox::new();

    sandbox.passes("productmd-localize source --output out");
    sandbox.passes("productmd-verify out");
    sandbox.passes("productmd-upgrade out --output v2");
    sandbox.passes("productmd-downgrade v2 --output v1");

    sandbox.assert_copy("out");
    sandbox.passes("productmd-verify -c out");
}

#[test]
fn a_flood_of_failures_is_summed_up() {
    let sandbox = Sandbox::new();
    let mut list = String::new();
    for number in 0..250 {
        sandbox.write(format!("source/compose/docs/{number}"), "page");
        list += &format!("{:064x}  {number}\n", number);
    }
    sandbox.write("source/compose/docs/SHA256SUM", list);

    let run = sandbox.fails(
        "productmd verify source",
        "FAILED: 50 more (50 wrong_checksum)",
    );

    assert_eq!(run.stderr.lines().count(), 201);
}
