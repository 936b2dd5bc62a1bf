//! MinIO with one bucket, for the interop tests and the benchmark.

use std::{fs, path::Path, process::Command, thread, time::Duration};

use serde_json::json;

use crate::{Daemon, Run};

/// The login of the throwaway server.
const ACCESS_KEY: &str = "test-access";
const SECRET_KEY: &str = "test-secret";

impl Daemon {
    /// Runs MinIO on `storage`, with the bucket `packages`, which anybody may read.
    pub fn minio(storage: &Path) -> Self {
        fs::create_dir_all(storage.join("packages")).unwrap();
        let daemon = Self::start(false, |folder, port| {
            let mut command = Command::new("minio");
            command.args(["server", "--address", &format!("127.0.0.1:{port}")]);
            command.arg("--certs-dir").arg(folder).arg(storage);
            command
                .env("MINIO_UPDATE", "off")
                .env("MINIO_BROWSER", "off");
            command.env("MINIO_ROOT_USER", ACCESS_KEY);
            command.env("MINIO_ROOT_PASSWORD", SECRET_KEY);
            command
        });

        let policy = json!({
            "Version": "2012-10-17",
            "Statement": [{
                "Effect": "Allow",
                "Principal": {"AWS": ["*"]},
                "Action": ["s3:GetObject"],
                "Resource": ["arn:aws:s3:::packages/*"],
            }],
        });
        let mut curl = Command::new("curl");
        curl.args([
            "--fail",
            "--aws-sigv4",
            "aws:amz:us-east-1:s3",
            "--request",
            "PUT",
        ]);
        curl.args(["--user", &format!("{ACCESS_KEY}:{SECRET_KEY}")]);
        curl.args(["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"]);
        curl.args([
            "--data",
            &policy.to_string(),
            &daemon.url("packages?policy="),
        ]);

        // It listens some time before it has its storage ready.
        for _ in 0..200 {
            if Run::of(&mut curl).code == Some(0) {
                return daemon;
            }
            thread::sleep(Duration::from_millis(100));
        }
        panic!(
            "MinIO took no policy: {:#?} {}",
            Run::of(&mut curl),
            daemon.log()
        );
    }

    /// The variables that lead an S3 client to this server, which is MinIO or stands before it.
    pub fn aws_variables(&self) -> [(&'static str, String); 3] {
        [
            ("AWS_ENDPOINT_URL", format!("http://{}", self.address())),
            ("AWS_ACCESS_KEY_ID", ACCESS_KEY.to_owned()),
            ("AWS_SECRET_ACCESS_KEY", SECRET_KEY.to_owned()),
        ]
    }
}
