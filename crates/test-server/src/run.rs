//! Runs a program, and asserts on what it did.

use std::{fs, process::Command};

use serde_json::Value;

const SCHEMAS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../schemas");

/// What a program did.
#[derive(Debug)]
pub struct Run {
    /// The exit code, unless a signal ended the program.
    pub code: Option<i32>,
    /// What it wrote to standard output.
    pub stdout: String,
    /// What it wrote to standard error.
    pub stderr: String,
}

impl Run {
    /// Runs `command` to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = match command.output() {
            Ok(output) => output,
            Err(error) => panic!("cannot run {command:?}: {error}"),
        };
        Self {
            code: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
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
        assert_eq!(self.code, Some(code), "{self:#?}");
        assert!(
            self.stderr.contains(saying),
            "expected {saying:?} in {self:#?}"
        );
        self
    }

    /// The JSON that was printed, which must fit the schema of this name.
    #[track_caller]
    pub fn report(&self, schema: &str) -> Value {
        let schema_text = fs::read(format!("{SCHEMAS}/{schema}.schema.json")).unwrap();
        let schema = serde_json::from_slice(&schema_text).unwrap();

        let report = serde_json::from_str(&self.stdout).unwrap();
        jsonschema::validate(&schema, &report).unwrap();
        report
    }
}
