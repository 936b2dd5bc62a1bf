use std::process::Stdio;

use crate::*;

#[test]
fn every_help_has_an_example() {
    let sandbox = Sandbox::new();
    let jobs = ["upgrade", "downgrade", "localize", "verify"];
    let commands = jobs
        .iter()
        .flat_map(|job| [format!("productmd {job}"), format!("productmd-{job}")]);
    for command in
        commands.chain(["productmd", "productmd diff", "productmd publish"].map(str::to_owned))
    {
        assert!(
            sandbox
                .run(&format!("{command} --help"))
                .passes()
                .stdout
                .contains(&format!("Example:\n  {command}")),
            "{command}"
        );
    }
}

#[test]
fn wrong_usage_exits_with_2_and_bad_input_with_1() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output out --parallel-downloads 0")
        .ends(2, "from 1 to 256");
    sandbox
        .run("productmd localize source --output out --http-username me")
        .ends(2, "PRODUCTMD_HTTP_PASSWORD");
    sandbox
        .run("productmd downgrade source --output out --arch x86_64")
        .ends(2, "--download-artifacts");
    sandbox
        .run("productmd localize nowhere --output out")
        .ends(1, "cannot read nowhere");
    sandbox
        .run("productmd localize source/compose/Server --output out")
        .ends(1, "found no compose metadata");
    sandbox
        .run("productmd localize source --output out --cacert source/compose/metadata/rpms.json")
        .ends(1, "no certificate");
}

#[test]
fn quiet_is_silent_and_a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new();
    let run = sandbox
        .run("productmd localize source --output out --quiet --skip-type none")
        .passes();
    assert_eq!(run.stdout + &run.stderr, "");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut listing = sandbox.command("productmd localize source --output out --dry-run");
    assert_eq!(
        Run::of(listing.stdout(Stdio::from(writer))).passes().stderr,
        ""
    );
}

#[test]
fn shared_flags_may_stand_before_the_command() {
    let sandbox = Sandbox::new();
    let run = sandbox
        .run("productmd -q localize source --output out")
        .passes();
    assert_eq!(run.stdout + &run.stderr, "");
    assert!(
        sandbox
            .run("productmd --format json verify out")
            .passes()
            .stdout
            .starts_with('{')
    );
    sandbox
        .run("productmd --cacert source/compose/metadata/rpms.json verify out")
        .ends(1, "no certificate");
}

#[test]
fn netrc_is_found_in_the_home_folder_and_by_variable() {
    let sandbox = Sandbox::new();
    let root = sandbox.path("source");
    let server = Server::start(move |request| match request.header("authorization") {
        Some("Basic dTpw") => Reply::from_folder(request, &root),
        _ => Reply::new(401, ""),
    });
    let verify = format!("productmd verify {} --quick", server.url(""));
    sandbox.run(&verify).ends(1, "401");
    sandbox
        .run(&format!(
            "PRODUCTMD_HTTP_PASSWORD=p {verify} --http-username u"
        ))
        .passes();
    sandbox.write("logins", "machine 127.0.0.1 login u password p");
    sandbox
        .run(&format!("PRODUCTMD_NETRC_FILE=logins {verify}"))
        .passes();
    sandbox.write(".netrc", sandbox.text("logins"));
    sandbox.run(&verify).passes();
}
