//! The rows for `artifact-tree`.

use std::fmt::Write;

use anyhow::Result;
use test_server::Daemon;

use super::{
    inputs::{Payload, write_debs},
    race::{Bench, Race},
};

pub fn bundles(bench: &Bench<'_>) -> Result<()> {
    write_repository(bench, 20_000)?;

    bench.race(&Race {
        work: "Export 20,000 packages",
        ours: "artifact-tree export -q tree -o out/bundle.tar",
        peer_name: "`tar -c`",
        peer: "mkdir out && tar -cf out/bundle.tar tree",
        target: "1.5",
    })?;

    bench.run(
        "artifact-tree export -q tree -o bundle.tar && tar -cf plain.tar tree && rm -r tree",
    )?;
    bench.race(&Race {
        work: "Import them",
        ours: "artifact-tree import -q bundle.tar out",
        peer_name: "`tar -x`",
        peer: "mkdir out && tar -C out -xf plain.tar",
        target: "1.5",
    })
}

pub fn bucket(bench: &Bench<'_>) -> Result<()> {
    write_repository(bench, 5_000)?;
    let minio = Daemon::minio(&bench.path("storage"));

    let mut variables = String::new();
    for (name, value) in minio.aws_variables() {
        writeln!(variables, "export {name}={value}")?;
    }
    let ours = format!("{variables} artifact-tree push -q tree s3://packages/ours");
    let peer = format!(
        "{variables} unset AWS_CA_BUNDLE
        rclone sync -q --config /dev/null --transfers 16 --exclude '.distrokit/**' \
            --s3-provider Minio --s3-endpoint $AWS_ENDPOINT_URL --s3-access-key-id $AWS_ACCESS_KEY_ID \
            --s3-secret-access-key $AWS_SECRET_ACCESS_KEY tree :s3:packages/peer"
    );

    let mut race = Race {
        work: "Push 5,000 packages to MinIO",
        ours: &ours,
        peer_name: "`rclone sync --transfers 16`",
        peer: &peer,
        target: "1.0",
    };
    // With one drive, each of MinIO's objects is a folder of its own.
    bench.race_after(&race, |_| {
        bench.remove("storage/packages/ours")?;
        bench.remove("storage/packages/peer")
    })?;

    bench.run(&ours)?;
    race.work = "Push them again, with nothing new";
    bench.race(&race)
}

fn write_repository(bench: &Bench<'_>, packages: usize) -> Result<()> {
    write_debs(
        &bench.path("tree/pool"),
        0..bench.scaled(packages),
        Payload::Random,
    )?;
    bench.run("repo-spec create -q tree")
}
