//! The inputs, the servers and the disk that all commands share.

use std::{env, fs, path::Path, process::Command};

use anyhow::{Result, ensure};
use tempfile::TempDir;
use test_server::{Daemon, Run};

use super::{disk::Disk, network::Network};
use crate::{synthetic::Shape, workspace};

const PREPARE_INPUTS: &str = include_str!("../../data/soak-inputs.sh");

pub struct Stage {
    pub disk: Disk,
    pub network: Network,
    _minio: Daemon,
    /// The whole environment of every command.
    variables: Vec<(&'static str, String)>,
    /// It is last, so that it is removed after the disk is unmounted.
    _folder: TempDir,
}

impl Stage {
    pub fn new(programs: &Path) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let inputs = folder.path().join("inputs");
        let home = folder.path().join("home");
        fs::create_dir(&home)?;
        write_composes(&inputs)?;

        let network = Network::serve(inputs.clone());
        let storage = folder.path().join("storage");
        let minio = Daemon::minio(&storage);

        let mut variables = vec![
            ("BUCKET", minio.url("packages")),
            // With one drive, each of MinIO's objects is a folder that can be copied and removed.
            ("OBJECTS", text_of(&storage.join("packages/site"))),
            (
                "PATH",
                format!("{}:{}", programs.display(), env::var("PATH")?),
            ),
            ("HOME", text_of(&home)),
            ("IN", text_of(&inputs)),
            ("FIXTURES", text_of(&workspace::root().join("fixtures"))),
            ("WWW", format!("http://{}", network.server.address())),
            ("MIRROR", format!("http://{}", network.mirror.address())),
            ("REF", format!("oci://{}/demo:1", network.server.address())),
            ("SOURCE_DATE_EPOCH", "1800000000".to_owned()),
            ("DEB_COLLECTIONS_STORE", "db".to_owned()),
            ("MOS_ROOT", "mos".to_owned()),
            ("MOS_POLICY", text_of(&inputs.join("policy.yaml"))),
        ];

        variables.extend(minio.aws_variables());

        let disk = Disk::mount(folder.path().join("disk"))?;
        let stage = Self {
            disk,
            network,
            _minio: minio,
            variables,
            _folder: folder,
        };
        stage.pass(PREPARE_INPUTS)?;
        Ok(stage)
    }

    /// Runs shell lines on the disk.
    pub fn shell(&self, lines: &str) -> Run {
        let mut command = Command::new("sh");
        command.args(["-ec", lines]).current_dir(self.disk.path());
        command.env_clear().envs(self.variables.clone());
        Run::of(&mut command)
    }

    /// Runs shell lines that must succeed, and returns what they print.
    pub fn pass(&self, lines: &str) -> Result<String> {
        let run = self.shell(lines);
        ensure!(
            run.code == Some(0),
            "{lines}\nended with {:?}: {}{}",
            run.code,
            run.stdout,
            run.stderr
        );
        Ok(run.stdout)
    }
}

fn write_composes(inputs: &Path) -> Result<()> {
    for (name, image_bytes) in [("yesterday", 200_000), ("today", 300_000)] {
        let shape = Shape {
            packages: 12,
            image_bytes,
            ..Shape::default()
        };
        shape.write(&inputs.join(name))?;
    }

    // Its image is fetched in ranges, even by a client that is slow to start on a busy machine.
    let large = Shape {
        packages: 2,
        image_bytes: 40 << 20,
        one_arch: true,
        ..Shape::default()
    };
    large.write(&inputs.join("large"))?;
    Ok(())
}

fn text_of(path: &Path) -> String {
    path.display().to_string()
}
