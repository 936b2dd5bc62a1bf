use std::process::Stdio;

use crate::*;

/// Runs the shards at the same time, and returns how many files each has downloaded.
fn run_shards(sandbox: &Sandbox, line: &str, numbers: [u32; 3]) -> [u64; 3] {
    let start = |number| {
        sandbox
            .command(&format!("{line} --shard {number}/3 --format json"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    };
    numbers.map(start).map(|child| {
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success());
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["downloaded"]
            .as_u64()
            .unwrap()
    })
}

#[test]
fn parallel_shards_fetch_each_file_once_and_the_last_run_commits() {
    for numbers in [[1, 2, 3], [0, 1, 2]] {
        let sandbox = Sandbox::new();
        let server = sandbox.serve();
        let line = format!("productmd localize {} --output out", server.url("source"));
        assert!(
            run_shards(&sandbox, &line, numbers)
                .iter()
                .all(|count| *count > 0)
        );
        assert!(!sandbox.path("out/compose/metadata").exists());
        let packages = server.count(".rpm");
        sandbox.run(&line).passes();
        sandbox.assert_copy("out");
        let mut distinct: Vec<_> = sandbox
            .files("source")
            .into_iter()
            .filter(|own| own.0.ends_with(".rpm"))
            .collect();
        distinct.sort_by(|left, right| left.1.cmp(&right.1));
        distinct.dedup_by(|left, right| left.1 == right.1);
        assert_eq!(
            [packages, server.count(".rpm"), server.count(DVD)],
            [distinct.len(), distinct.len(), 1]
        );
    }
}

#[test]
fn the_last_run_does_the_work_of_a_lost_shard() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output out --shard 1/3")
        .passes();
    sandbox
        .run("productmd localize source --output out")
        .passes();
    sandbox.assert_copy("out");
    for shard in ["4/3", "0/0", "1", "-1/3"] {
        sandbox
            .run(&format!(
                "productmd localize source --output out --shard={shard}"
            ))
            .ends(2, "expected K/N");
    }
}

#[test]
fn shards_leave_the_old_compose_whole_until_the_commit() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox
        .run("productmd localize source --output out")
        .passes();
    let old = sandbox.files("out");
    sandbox.damage(&format!("source/compose/{DVD}"));
    let image = std::fs::read(sandbox.path(&format!("source/compose/{DVD}"))).unwrap();
    let checksum = artifact_types::Checksum::of(artifact_types::Algorithm::Sha256, &image).hex();
    sandbox.edit("source/compose/metadata/images.json", |payload| {
        let mut images = payload["images"]["Server"]["x86_64"]
            .as_array_mut()
            .unwrap()
            .iter_mut();
        images.find(|own| own["path"] == DVD).unwrap()["checksums"] = json!({"sha256": checksum});
    });
    let line = format!("productmd localize {} --output out", server.url("source"));
    assert_eq!(
        run_shards(&sandbox, &line, [1, 2, 3]).iter().sum::<u64>(),
        1
    );
    run_shards(&sandbox, &line, [1, 2, 3]);
    let now = sandbox.files("out");
    assert!(old.iter().all(|(path, bytes)| now.get(path) == Some(bytes)));
    sandbox.run(&line).passes();
    assert_eq!(
        std::fs::read(sandbox.path(&format!("out/compose/{DVD}"))).unwrap(),
        image
    );
    assert_eq!(server.count(DVD), 1);
}
