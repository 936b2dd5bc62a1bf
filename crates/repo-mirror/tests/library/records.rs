//! A mirror whose record is damaged or lost.

use artifact_types::{Algorithm, Checksum};

use crate::*;

#[test]
fn a_damaged_record_stops_the_run_and_names_the_cure() {
    let workspace = Workspace::new();
    let mut mirror = workspace.mirror(&[workspace.flat_repository("up", &["app", "old"])]);
    mirror.clone_repositories(&pruning()).unwrap();
    mirror.requirements = requesting("app");
    let record = workspace.text("out/up/.distrokit/mirror-up.json");
    let release = workspace.text("out/up/Release");

    for damaged in ["", &record[..record.len() / 2], r#"{"version": 1}"#, "[]"] {
        workspace.write("out/up/.distrokit/mirror-up.json", damaged);

        assert_invalid(
            mirror.clone_repositories(&pruning()),
            "restore it, or delete it and run again",
        );
        assert_eq!(workspace.text("out/up/Release"), release);
        assert!(workspace.path("out/up/old.deb").exists());
    }
}

#[test]
fn without_its_record_a_mirror_is_checked_and_nothing_is_pruned() {
    let workspace = Workspace::new();
    let mut mirror = workspace.mirror(&[workspace.flat_repository("up", &["app", "old"])]);
    mirror.clone_repositories(&pruning()).unwrap();
    assert!(!workspace.warnings().contains("no record"));
    fs::remove_dir_all(workspace.path("out/up/.distrokit")).unwrap();
    workspace.write("out/up/app.deb", "rot");

    mirror.requirements = requesting("app");
    let reports = mirror.clone_repositories(&pruning()).unwrap();

    assert_eq!(reports[0].pruned, 0);
    assert!(workspace.path("out/up/old.deb").exists());
    assert_eq!(
        workspace.text("out/up/app.deb"),
        workspace.text("up/app.deb")
    );
    assert!(workspace.warnings().contains("no record of its files"));
}

/// Writes a suite of the archive `up`, whose packages lie in one pool, and returns its entry.
fn write_suite(workspace: &Workspace, suite: &str, packages: &[&str]) -> Value {
    let sha256 = |text: &str| Checksum::of(Algorithm::Sha256, text.as_bytes()).hex();

    let mut index = String::new();
    for name in packages {
        workspace.write(&format!("up/pool/{name}.deb"), name);
        index += &format!(
            "Package: {name}\nVersion: 1\nFilename: pool/{name}.deb\nSHA256: {}\n\n",
            sha256(name)
        );
    }
    let index_path = "main/binary-amd64/Packages";
    let release = format!(
        "SHA256:\n {} {} {index_path}\n",
        sha256(&index),
        index.len()
    );
    workspace.write(&format!("up/dists/{suite}/{index_path}"), index);
    workspace.write(&format!("up/dists/{suite}/Release"), release);

    json!({
        "name": suite, "type": "deb", "uri": workspace.path("up"),
        "suite": suite, "section": "main", "path": "apt",
    })
}

#[test]
fn a_pool_is_not_pruned_while_a_suite_that_shares_it_has_no_record() {
    let workspace = Workspace::new();
    let stable = write_suite(&workspace, "stable", &["shared"]);
    let testing = write_suite(&workspace, "testing", &["shared", "old"]);
    let both = workspace.mirror(&[testing.clone(), stable]);
    both.clone_repositories(&pruning()).unwrap();
    fs::remove_file(workspace.path("out/apt/.distrokit/mirror-stable.json")).unwrap();
    write_suite(&workspace, "testing", &["new"]);

    let outcome = workspace.mirror(&[testing]).clone_repositories(&pruning());

    assert_invalid(outcome, "dists/stable: this suite has no record");
    assert!(workspace.path("out/apt/pool/shared.deb").exists());

    // This is the cure that the message names.
    both.clone_repositories(&CloneOptions::default()).unwrap();
    both.clone_repositories(&pruning()).unwrap();
    assert_eq!(
        workspace.names_in("out/apt/pool"),
        ["new.deb", "shared.deb"]
    );
}
