//! Several runs that fill one tree.

use std::{collections::BTreeSet, process::Stdio};

use serde_json::Value;

use crate::sandbox::{DVD, Sandbox, copy};

/// Runs three shards at the same time, and returns how many files each has downloaded.
fn run_shards(sandbox: &Sandbox, line: &str, numbers: [u32; 3]) -> [u64; 3] {
    let children = numbers.map(|number| {
        let mut command = sandbox.command(format!("{line} --shard {number}/3 --format json"));
        command.stdout(Stdio::piped()).spawn().unwrap()
    });

    children.map(|child| {
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success());

        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        report["downloaded"].as_u64().unwrap()
    })
}

fn count_distinct_packages(sandbox: &Sandbox) -> usize {
    let mut files = sandbox.files("source");
    files.retain(|path, _| path.ends_with(".rpm"));
    files.into_values().collect::<BTreeSet<_>>().len()
}

#[test]
fn parallel_shards_fetch_each_file_once_and_the_last_run_commits() {
    for numbers in [[1, 2, 3], [0, 1, 2]] {
        let sandbox = Sandbox::new();
        let server = sandbox.serve();
        let line = format!("productmd localize {} --output out", server.url("source"));
        let package_count = count_distinct_packages(&sandbox);

        let downloads = run_shards(&sandbox, &line, numbers);
        assert!(!downloads.contains(&0), "{downloads:?}");
        assert!(!sandbox.exists(copy("metadata")));
        assert_eq!(server.count(".rpm"), package_count);

        sandbox.passes(&line);
        sandbox.assert_copy("out");
        assert_eq!(server.count(".rpm"), package_count);
        assert_eq!(server.count(DVD), 1);
    }
}

#[test]
fn the_last_run_does_the_work_of_a_lost_shard() {
    let sandbox = Sandbox::new();
    sandbox.passes("productmd localize source --output out --shard 1/3");

    sandbox.passes("productmd localize source --output out");

    sandbox.assert_copy("out");
}

#[test]
fn a_malformed_shard_is_wrong_usage() {
    let sandbox = Sandbox::new();

    for shard in ["4/3", "0/0", "1", "-1/3"] {
        let line = format!("productmd localize source --output out --shard={shard}");
        sandbox.run(line).ends(2, "expected K/N");
    }
}

#[test]
fn shards_leave_the_old_compose_whole_until_the_commit() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    let line = format!("productmd localize {} --output out", server.url("source"));
    sandbox.passes("productmd localize source --output out");
    let before = sandbox.files("out");
    sandbox.replace_dvd(b"tomorrow's image");

    let downloads = run_shards(&sandbox, &line, [1, 2, 3]);
    assert_eq!(downloads.iter().sum::<u64>(), 1);
    run_shards(&sandbox, &line, [1, 2, 3]);
    sandbox.assert_kept("out", &before);

    sandbox.passes(&line);
    assert_eq!(sandbox.text(copy(DVD)), "tomorrow's image");
    assert_eq!(server.count(DVD), 1);
}
