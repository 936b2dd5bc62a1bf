//! Runs the commands of a page in one shell, with servers on loopback for the hosts that it names.

use std::{fs, os::unix::fs::symlink};

use test_server::{Daemon, Reply, Run, Scene, Server};

use crate::interop::{XTASK, bash, repository};

/// Serves the folder `www/` of the scene, with listings.
const WEB_SERVER: &str = "https://cdn.example.com";

/// Each of these hosts gets a registry of its own.
const REGISTRIES: [&str; 2] = ["registry.example.com", "release.example.com"];

/// Ends the output of a command, and is followed by its exit code and a line break.
const END_OF_OUTPUT: char = '\u{1e}';

/// What one command did.
pub struct Outcome {
    pub printed: String,
    pub has_passed: bool,
}

/// A server that stands in for a host of the page.
struct StandIn {
    name_on_page: &'static str,
    address: String,
    _daemon: Daemon,
}

/// Runs `commands` in a new folder that has `fixtures/`, as a checkout does.
pub fn run(commands: &[&str]) -> Vec<Outcome> {
    let scene = Scene::of(XTASK);
    symlink(repository("fixtures"), scene.path("fixtures")).unwrap();

    let mut script = script_of(commands);
    let stand_ins = start_stand_ins(&script, &scene);
    for stand_in in &stand_ins {
        script = script.replace(stand_in.name_on_page, &stand_in.address);
    }

    let mut shell = bash(&scene, &script);
    shell
        .env("DISTROKIT_PLAIN_HTTP", "true")
        .env("USER", "packager");
    let needs_bucket = script.contains("s3://");
    let bucket = needs_bucket.then(|| Daemon::minio(&scene.path("minio")));
    if let Some(bucket) = &bucket {
        shell.envs(bucket.aws_variables());
    }

    // An example that reaches for the internet gets no further than this proxy.
    let proxy = Server::start(|_| Reply::new(403, "no example may leave this machine"));
    shell
        .env("all_proxy", proxy.url(""))
        .env("no_proxy", "127.0.0.1");

    let mut printed = Run::of(&mut shell).stdout;
    assert!(proxy.requests().is_empty(), "{printed}");
    for stand_in in &stand_ins {
        printed = printed.replace(&stand_in.address, stand_in.name_on_page);
    }

    let outcomes = outcomes_in(&printed);
    assert_eq!(outcomes.len(), commands.len(), "{printed}");
    outcomes
}

fn script_of(commands: &[&str]) -> String {
    // Through one pipe, the two streams keep their order.
    let mut script = "set +e -o pipefail; exec 2>&1\n".to_owned();
    for command in commands {
        script += &format!("{command}\necho \"{END_OF_OUTPUT}$?\"\n");
    }
    script
}

fn start_stand_ins(script: &str, scene: &Scene) -> Vec<StandIn> {
    let mut stand_ins = Vec::new();

    if script.contains(WEB_SERVER) {
        fs::create_dir(scene.path("www")).unwrap();
        let daemon = Daemon::nginx_with(&scene.path("www"), None, "", "autoindex on;");
        stand_ins.push(StandIn {
            name_on_page: WEB_SERVER,
            address: format!("http://{}", daemon.address()),
            _daemon: daemon,
        });
    }

    for host in REGISTRIES {
        if script.contains(host) {
            let daemon = Daemon::registry(&scene.path(host), None, None);
            stand_ins.push(StandIn {
                name_on_page: host,
                address: daemon.address(),
                _daemon: daemon,
            });
        }
    }
    stand_ins
}

fn outcomes_in(mut printed: &str) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    while let Some((output, rest)) = printed.split_once(END_OF_OUTPUT) {
        let (code, rest) = rest.split_once('\n').unwrap();
        outcomes.push(Outcome {
            printed: output.to_owned(),
            has_passed: code == "0",
        });
        printed = rest;
    }
    outcomes
}
