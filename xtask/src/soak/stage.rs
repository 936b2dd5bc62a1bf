//! The inputs, the server and the disk that all commands share.

use std::{fs, path::Path, process::Command};

use anyhow::{Result, ensure};
use tempfile::TempDir;
use test_server::Run;

use super::{disk::Disk, network::Network};
use crate::{synthetic::Shape, workspace};

const PREPARE: &str = include_str!("../../data/soak-inputs.sh");

pub struct Stage {
    pub disk: Disk,
    pub network: Network,
    variables: Vec<(&'static str, String)>,
    /// It is last, so that it is removed after the disk is unmounted.
    _folder: TempDir,
}

impl Stage {
    pub fn new(programs: &Path) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let [inputs, spare] = ["inputs", "spare"].map(|name| folder.path().join(name));
        for (name, image_bytes) in [("yesterday", 200_000), ("today", 300_000)] {
            Shape {
                packages: 12,
                image_bytes,
                ..Shape::default()
            }
            .write(&inputs.join(name))?;
        }
        fs::create_dir(&spare)?;
        let (network, text) = (Network::serve(inputs.clone()), |path: &Path| {
            path.display().to_string()
        });
        let variables = vec![
            (
                "PATH",
                format!("{}:{}", programs.display(), std::env::var("PATH")?),
            ),
            ("HOME", text(&spare)),
            ("IN", text(&inputs)),
            ("FIXTURES", text(&workspace().join("fixtures"))),
            ("WWW", format!("http://{}", network.server.address())),
            ("REF", format!("oci://{}/demo:1", network.server.address())),
            ("SOURCE_DATE_EPOCH", "1800000000".to_owned()),
            ("DEB_COLLECTIONS_STORE", "db".to_owned()),
            ("MOS_ROOT", "mos".to_owned()),
            ("MOS_POLICY", text(&inputs.join("policy.yaml"))),
        ];
        let stage = Self {
            disk: Disk::mount(folder.path().join("disk"))?,
            network,
            variables,
            _folder: folder,
        };
        stage.pass(PREPARE)?;
        Ok(stage)
    }

    /// Runs shell lines on the disk.
    pub fn shell(&self, lines: &str) -> Run {
        let mut command = Command::new("sh");
        Run::of(
            command
                .args(["-ec", lines])
                .current_dir(self.disk.path())
                .env_clear()
                .envs(self.variables.clone()),
        )
    }

    /// Returns what they print.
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
