use std::net::TcpListener;

use super::*;

#[test]
fn every_line_of_the_tutorial_works() {
    let scene = Scene::of(XTASK);
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [web, registry] = listeners.map(|own| own.local_addr().unwrap().port().to_string());
    let script = blocks("docs/tutorial.md", "sh")
        .concat()
        .replace("8000", &web)
        .replace(":5000", &format!(":{registry}"));
    let run = shell(
        &scene,
        &format!("trap 'kill $(jobs -p) || true; gpgconf --kill all' EXIT\n{script}"),
    )
    .passes();

    assert_eq!(
        run.stdout.lines().filter(|line| *line == "Hello").count(),
        2,
        "{run:#?}"
    );
    assert!(
        run.stdout.contains("A disk image") && run.stdout.contains("hello (1.0.0-1~d12+acme1)"),
        "{run:#?}"
    );
    assert!(
        !run.stderr
            .lines()
            .any(|line| line.starts_with("warning: ") && !line.contains("trying again")),
        "{run:#?}"
    );
    let mirrored = Vec::from_iter(
        scene
            .files_below("www/mirror")
            .into_keys()
            .filter(|path| path.ends_with(".deb")),
    );
    assert!(
        mirrored.len() == 2 && !mirrored.concat().contains("extras"),
        "{mirrored:?}"
    );
}
