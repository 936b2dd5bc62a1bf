//! Where the program finds a login.

use std::{
    os::unix::fs::PermissionsExt,
    sync::atomic::{AtomicUsize, Ordering},
};

use crate::*;

/// `u:first` and `u:second`, as a header.
const FIRST: &str = "Basic dTpmaXJzdA==";
const SECOND: &str = "Basic dTpzZWNvbmQ=";

/// A compose behind a password, which changes after `requests_until_change` requests.
fn guarded_scene(requests_until_change: usize) -> (Scene, Server) {
    let registry = Registry::new();
    let mut scene = Scene::at(registry.start().address());

    let served = AtomicUsize::new(0);
    let server = Server::start(move |request| {
        let has_changed = served.load(Ordering::SeqCst) >= requests_until_change;
        let valid = if has_changed { SECOND } else { FIRST };
        if request.header("authorization") != Some(valid) {
            return Reply::new(401, "").header("www-authenticate", "Basic realm=demo");
        }
        served.fetch_add(1, Ordering::SeqCst);
        registry.answer(request)
    });
    scene.reference = format!("{}/demo:1.0", server.address());
    (scene, server)
}

/// Runs `show` with a credential helper whose body is `script`, and with `config` as the logins.
fn show_with_helper(scene: &Scene, script: &str, config: &Value) -> Run {
    let helper = scene.folder.path().join("docker-credential-test");
    fs::write(&helper, format!("#!/bin/sh\n{script}\n")).unwrap();
    fs::set_permissions(&helper, PermissionsExt::from_mode(0o755)).unwrap();
    scene.write("auth.json", config);

    let mut show = scene.command("show REF --authfile auth.json");
    Run::of(show.env("PATH", scene.folder.path()))
}

#[test]
fn a_helper_is_asked_again_when_its_password_runs_out() {
    let (scene, _) = guarded_scene(2);
    let script = r#"
        if [ -e asked ]; then secret=second; else secret=first; : > asked; fi
        echo "{\"Username\": \"u\", \"Secret\": \"$secret\"}""#;

    show_with_helper(&scene, script, &json!({"credsStore": "test"})).passes();
}

#[test]
fn the_store_beats_an_entry_in_the_file() {
    let (scene, server) = guarded_scene(usize::MAX);
    let config = json!({"credsStore": "test", "auths": {server.address(): {"auth": "stale"}}});

    show_with_helper(
        &scene,
        r#"echo '{"Username": "u", "Secret": "first"}'"#,
        &config,
    )
    .passes();

    for request in server.requests() {
        assert_ne!(request.header("authorization"), Some("Basic stale"));
    }
}

#[test]
fn a_helper_that_prints_without_end_is_stopped() {
    let (scene, _) = guarded_scene(usize::MAX);
    let script = format!(
        "trap '' PIPE; while :; do echo {} 2>&-; done",
        "x".repeat(4000)
    );

    let run = show_with_helper(&scene, &script, &json!({"credsStore": "test"}));

    run.ends(1, "more than the limit of 1 MiB");
}

#[test]
fn a_user_takes_the_password_from_the_environment() {
    let (scene, _) = guarded_scene(usize::MAX);
    let show = || scene.command("show REF --registry-username u");

    Run::of(show().env("DISTROKIT_REGISTRY_PASSWORD", "first")).passes();
    Run::of(show().env("DISTROKIT_REGISTRY_PASSWORD", "wrong")).ends(1, "401");
    Run::of(&mut show()).ends(2, "requires DISTROKIT_REGISTRY_PASSWORD");
    scene
        .run("show REF --authfile absent.json")
        .ends(2, "absent.json");
}

#[test]
fn plain_http_can_be_for_one_registry_alone() {
    let scene = Scene::new();
    let address = scene.reference.split('/').next().unwrap();
    let show_with = |host: &str| {
        let mut show = Command::new(env!("CARGO_BIN_EXE_oci-attach"));
        show.args([
            "show",
            &scene.reference,
            "--retries",
            "0",
            "--stall-timeout",
            "1s",
        ]);
        Run::of(show.args(["--plain-http-host", host]).env_clear())
    };

    show_with(address).passes();
    show_with("127.0.0.1:1").ends(1, "https://");
}
