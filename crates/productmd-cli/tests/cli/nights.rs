//! Running the same command every night.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufRead, BufReader},
    os::unix::fs::MetadataExt,
    process::Stdio,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use serde_json::{Value, json};
use test_server::Reply;
use walkdir::WalkDir;

use crate::{
    pungi::{CHECKSUM, NOTES, SHIM, TORRENT},
    sandbox::{DVD, HELLO, OS, REPOMD, Sandbox, copy, sha256, source},
};

const QCOW2: &str = "Server/x86_64/images/Demo-1.0.x86_64.qcow2";

fn localize(sandbox: &Sandbox, input_and_flags: &str) -> Value {
    let line = format!("productmd localize {input_and_flags} --output out --format json");
    sandbox.passes(line).report("productmd-localize-report")
}

/// Returns when each file and folder of the output, its record too, last changed in any way.
fn change_times(sandbox: &Sandbox) -> BTreeMap<String, (i64, i64)> {
    let mut times = BTreeMap::new();
    for entry in WalkDir::new(sandbox.path("out")) {
        let entry = entry.unwrap();
        let metadata = entry.metadata().unwrap();
        times.insert(
            entry.path().display().to_string(),
            (metadata.ctime(), metadata.ctime_nsec()),
        );
    }
    times
}

fn drop_qcow2(sandbox: &Sandbox) {
    sandbox.remove(source("Server/x86_64/images"));
    sandbox.edit(source("metadata/images.json"), |payload| {
        payload["images"]["Server"]["x86_64"]
            .as_array_mut()
            .unwrap()
            .remove(0);
    });
}

#[test]
fn an_unchanged_night_plans_nothing_and_writes_nothing() {
    let sandbox = Sandbox::in_pungis_shape();
    let servers = [sandbox.serve(), sandbox.serve_with_listings()];

    for input in [
        "source",
        &servers[0].url("source"),
        &servers[1].url("source"),
    ] {
        let first = localize(&sandbox, input);
        let before = change_times(&sandbox);

        let second = localize(&sandbox, &format!("{input} --update --prune"));

        assert_eq!(second["unchanged"], true, "{input}");
        assert_eq!(second["downloaded"], 0);
        assert_eq!(second["unverified_files"], first["unverified_files"]);
        assert_eq!(change_times(&sandbox), before);
        sandbox.remove("out");
    }
    assert_eq!(servers[1].count("x86_64/os/repodata/primary.xml.gz"), 1);
}

#[test]
fn a_server_with_etags_sends_no_file_but_composeinfo_again() {
    let sandbox = Sandbox::in_pungis_shape();
    let root = sandbox.path("source");
    let sent = Arc::new(std::sync::Mutex::new(Vec::new()));
    let log = sent.clone();
    let server = sandbox.serve_source_with(move |request| {
        let bytes = std::fs::read(root.join(&request.path)).ok()?;
        let etag = format!("\"{}\"", sha256(&bytes).hex());
        if request.header("if-none-match") == Some(&etag) {
            return Some(Reply::new(304, ""));
        }
        log.lock().unwrap().push(request.path.clone());
        Some(Reply::new(200, bytes).header("etag", &etag))
    });
    localize(&sandbox, &server.url(""));
    sent.lock().unwrap().clear();

    localize(&sandbox, &format!("{} --update", server.url("")));

    assert_eq!(*sent.lock().unwrap(), ["compose/metadata/composeinfo.json"]);
}

#[test]
fn any_change_of_the_source_ends_the_quiet() {
    let changes: [fn(&Sandbox); 7] = [
        |sandbox| sandbox.write(source(SHIM), "new shim"),
        |sandbox| sandbox.write(source("Server/x86_64/os/EFI/BOOT/new"), "new"),
        |sandbox| sandbox.write(source("Server/aarch64/os/.discinfo"), "hidden"),
        |sandbox| sandbox.remove(source(NOTES)),
        |sandbox| sandbox.write("source/STATUS", "FINISHED_INCOMPLETE\n"),
        |sandbox| sandbox.write(source(REPOMD), sandbox.text(source(REPOMD)) + "\n"),
        |sandbox| {
            sandbox.write(source(TORRENT), "other");
            sandbox.write(source(CHECKSUM), sandbox.checksum_lines(&[DVD, TORRENT]));
        },
    ];

    for is_served in [false, true] {
        let sandbox = Sandbox::in_pungis_shape();
        let server = sandbox.serve_with_listings();
        let input = if is_served {
            server.url("source")
        } else {
            "source".to_owned()
        };
        let night = || localize(&sandbox, &format!("{input} --update --prune"));
        night();

        for change in changes {
            change(&sandbox);

            assert_eq!(night()["unchanged"], false);
            sandbox.assert_copy("out");
            assert_eq!(night()["unchanged"], true);
        }
        assert!(server.count(HELLO) <= 1);
    }
}

#[test]
fn a_file_of_the_copy_that_was_touched_is_mended() {
    let sandbox = Sandbox::in_pungis_shape();
    localize(&sandbox, "source");
    sandbox.damage(copy(DVD));
    sandbox.remove("out/STATUS");

    let report = localize(&sandbox, "source --update");

    assert_eq!(report["downloaded"], 2);
    sandbox.assert_copy("out");
}

#[test]
fn update_trusts_the_record_and_skip_existing_hashes() {
    let sandbox = Sandbox::in_pungis_shape();
    localize(&sandbox, "source");
    let time = sandbox
        .path(copy(DVD))
        .metadata()
        .unwrap()
        .modified()
        .unwrap();
    sandbox.damage(copy(DVD));
    File::open(sandbox.path(copy(DVD)))
        .unwrap()
        .set_modified(time)
        .unwrap();

    assert_eq!(localize(&sandbox, "source --update")["unchanged"], true);

    localize(&sandbox, "source --skip-existing");
    sandbox.assert_copy("out");
}

#[test]
fn files_get_the_time_of_their_source() {
    let sandbox = Sandbox::in_pungis_shape();
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_500_000_000);
    for path in sandbox.files("source").keys() {
        File::open(sandbox.path("source").join(path))
            .unwrap()
            .set_modified(time)
            .unwrap();
    }

    localize(&sandbox, "source");

    for path in sandbox
        .files("out")
        .keys()
        .filter(|path| !path.ends_with("aarch64/os/.treeinfo"))
    {
        let metadata = sandbox.path("out").join(path).metadata().unwrap();
        assert_eq!(metadata.modified().unwrap(), time, "{path}");
    }
}

#[test]
fn pruning_deletes_what_the_compose_has_lost_and_nothing_else() {
    let sandbox = Sandbox::in_pungis_shape();
    localize(&sandbox, "source");
    sandbox.write(copy("Server/mine.txt"), "the user's");
    drop_qcow2(&sandbox);

    assert_eq!(localize(&sandbox, "source --update")["stale"], 1);
    let dry_run =
        sandbox.passes("productmd localize source -o out --update --prune --dry-run --format json");
    assert_eq!(
        dry_run.report("productmd-localize-plan")["pruned"],
        json!([QCOW2])
    );
    assert!(sandbox.exists(copy(QCOW2)));

    assert_eq!(localize(&sandbox, "source --update --prune")["pruned"], 1);
    assert!(!sandbox.exists(copy("Server/x86_64/images")));
    assert!(sandbox.exists(copy("Server/mine.txt")));
}

#[test]
fn pruning_spares_what_a_run_has_not_looked_for() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.write("source/logs/pungi.log", "log");
    localize(&sandbox, "source --with-logs");
    let whole = sandbox.files("out");
    let server = sandbox.serve();

    for narrower in [
        "source --listed-only",
        "source --arch aarch64",
        "source --only boot",
        "source --exclude *.rpm",
        "source/compose/metadata/images.json",
        &source(OS),
        &server.url("source"),
    ] {
        let report = localize(&sandbox, &format!("{narrower} --update --prune"));

        assert_eq!(report["pruned"], 0, "{narrower}");
        assert_eq!(
            Vec::from_iter(sandbox.files("out").keys()),
            Vec::from_iter(whole.keys())
        );
        sandbox.passes("productmd diff source out --exit-code");
    }
}

#[test]
fn pruning_most_of_a_copy_needs_force() {
    let sandbox = Sandbox::new();
    for number in 0..60 {
        sandbox.write(source(&format!("docs/{number}")), "page");
    }
    localize(&sandbox, "source");
    sandbox.remove(source("docs"));

    for flags in ["", " --dry-run"] {
        sandbox.fails(
            format!("productmd localize source -o out --update --prune{flags}"),
            "--force",
        );
    }
    assert_eq!(
        localize(&sandbox, "source --update --prune --force")["pruned"],
        60
    );
}

#[test]
fn runs_with_different_filters_add_up_and_each_has_quiet_nights() {
    for filters in [
        ["--arch x86_64", "--arch aarch64"],
        ["--variant Server-HA", "--variant Server"],
        ["--only images", "--only repositories,boot"],
    ] {
        let sandbox = Sandbox::in_pungis_shape();
        let night = |filter| localize(&sandbox, &format!("source --update --prune {filter}"));

        for filter in filters {
            night(filter);
        }

        sandbox.assert_copy("out");
        for filter in filters {
            assert_eq!(night(filter)["unchanged"], true, "{filter}");
        }
    }
}

#[test]
fn a_new_compose_does_not_inherit_the_arches_of_the_last() {
    let sandbox = Sandbox::new();
    localize(&sandbox, "source");
    for (name, bytes) in sandbox.files(source("metadata")) {
        let text = String::from_utf8(bytes)
            .unwrap()
            .replace("20260101.0", "20260101.1");
        sandbox.write(source(&format!("metadata/{name}")), text);
    }

    localize(&sandbox, "source --update --prune --arch aarch64");
    assert!(!sandbox.text(copy("metadata/rpms.json")).contains("x86_64"));

    assert_eq!(
        localize(&sandbox, "source --update --prune --arch x86_64")["downloaded"],
        0
    );
    sandbox.assert_copy("out");
}

#[test]
fn a_copy_without_a_record_is_taken_over_and_pruned() {
    let sandbox = Sandbox::new();
    localize(&sandbox, "source --listed-only");
    sandbox.remove("out/.distrokit");
    sandbox.write(copy("mine.txt"), "the user's");
    drop_qcow2(&sandbox);

    let report = localize(&sandbox, "source --update --prune");

    assert_eq!(
        report["downloaded"], report["unverified"],
        "only what has no checksum"
    );
    assert!(!sandbox.exists(copy(QCOW2)));
    assert!(sandbox.exists(copy("mine.txt")));
}

#[test]
fn a_failed_night_leaves_a_lone_tree_as_it_was() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.remove(source("metadata"));
    let is_broken = Arc::new(AtomicBool::new(false));
    let switch = is_broken.clone();
    let server = sandbox.serve_source_with(move |request| {
        let fails = switch.load(Ordering::Relaxed) && request.path.ends_with("install.img");
        if fails {
            Some(Reply::new(404, ""))
        } else {
            None
        }
    });
    let line = format!(
        "productmd localize {} -o out --no-fail-fast",
        server.url(&format!("compose/{OS}"))
    );
    sandbox.passes(&line);
    let before = sandbox.files("out");

    sandbox.write(source(SHIM), "new shim");
    sandbox.write(source(REPOMD), sandbox.text(source(REPOMD)) + "\n");
    is_broken.store(true, Ordering::Relaxed);
    sandbox.fails(&line, "install.img");

    sandbox.assert_kept("out", &before);
}

#[test]
fn a_run_that_waits_for_the_lock_reads_its_input_afterwards() {
    let sandbox = Sandbox::new();
    let client = artifact_transfer::Client::new(Default::default()).unwrap();
    let lock = artifact_transfer::Tree::lock(&sandbox.path("out"), &client).unwrap();
    let mut command = sandbox.command("productmd localize source --output out");
    let mut waiting = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut announcement = String::new();
    BufReader::new(waiting.stderr.as_mut().unwrap())
        .read_line(&mut announcement)
        .unwrap();

    sandbox.replace_dvd(b"newer");
    drop(lock);

    assert!(
        announcement.to_lowercase().contains("waiting"),
        "{announcement}"
    );
    assert!(waiting.wait().unwrap().success());
    assert_eq!(sandbox.text(copy(DVD)), "newer");
}

#[test]
fn filtered_runs_mend_damaged_metadata() {
    let sandbox = Sandbox::new();
    let night = |arch| localize(&sandbox, &format!("source --update --arch {arch}"));
    night("aarch64");
    night("x86_64");
    sandbox.write(copy("metadata/rpms.json"), "{");

    night("aarch64");
    night("x86_64");

    sandbox.assert_copy("out");
}
