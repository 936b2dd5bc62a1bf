//! Runs the shell blocks of docs/tutorial.md as one script.

use std::net::TcpListener;

use super::*;

/// Stops the servers that the tutorial starts, and the GnuPG agent of the scene's home folder.
const CLEAN_UP: &str = "trap 'kill $(jobs -p) || true; gpgconf --kill all' EXIT";

/// Returns the tutorial's commands, with free ports in place of its fixed ones.
fn tutorial_script() -> String {
    // Both listeners are open at once, so that their ports differ.
    let web = TcpListener::bind("127.0.0.1:0").unwrap();
    let registry = TcpListener::bind("127.0.0.1:0").unwrap();
    let web_port = web.local_addr().unwrap().port();
    let registry_port = registry.local_addr().unwrap().port();

    blocks("docs/tutorial.md", "sh")
        .concat()
        .replace("8000", &web_port.to_string())
        .replace(":5000", &format!(":{registry_port}"))
}

/// A server that is still starting causes a retry, which is no fault of the tutorial.
fn is_unexpected_warning(line: &str) -> bool {
    line.starts_with("warning: ") && !line.contains("trying again")
}

#[test]
fn every_line_of_the_tutorial_works() {
    let scene = Scene::of(XTASK);
    let script = format!("{CLEAN_UP}\n{}", tutorial_script());

    let run = shell(&scene, &script).passes();

    let greetings = run.stdout.lines().filter(|line| *line == "Hello");
    assert_eq!(greetings.count(), 2, "{run:#?}");
    assert!(run.stdout.contains("A disk image"), "{run:#?}");
    assert!(run.stdout.contains("hello (1.0.0-1~d12+acme1)"), "{run:#?}");
    assert!(!run.stderr.lines().any(is_unexpected_warning), "{run:#?}");

    let mirrored = scene.files_below("www/mirror").into_keys();
    let packages: Vec<_> = mirrored.filter(|path| path.ends_with(".deb")).collect();
    assert_eq!(packages.len(), 2, "{packages:?}");
    assert!(!packages.concat().contains("extras"), "{packages:?}");
}
