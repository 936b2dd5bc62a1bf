use std::{fs, process::Command};

use serde_json::Value;

/// What a program did.
#[derive(Debug)]
pub struct Run {
    /// Its exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Run {
    /// Runs `command` to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command
            .output()
            .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self {
            code: output.status.code(),
            stdout,
            stderr,
        }
    }

    /// Asserts exit code 0.
    #[track_caller]
    pub fn passes(self) -> Self {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self
    }

    /// Asserts the exit code, and that standard error holds `saying`.
    #[track_caller]
    pub fn ends(self, code: i32, saying: &str) -> Self {
        assert!(
            self.code == Some(code) && self.stderr.contains(saying),
            "{self:#?}"
        );
        self
    }

    /// The JSON that was printed, which must fit the schema of this name.
    #[track_caller]
    pub fn report(&self, schema: &str) -> Value {
        let schema = fs::read(format!(
            "{}/../../schemas/{schema}.schema.json",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        let report = serde_json::from_str(&self.stdout).unwrap();
        jsonschema::validate(&serde_json::from_slice(&schema).unwrap(), &report).unwrap();
        report
    }
}
