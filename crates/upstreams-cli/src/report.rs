//! Prints the outcomes of a command that works on one or more projects.

use anyhow::{Result, bail};
use artifact_transfer::Client;
use cli_support::OutputArgs;
use serde::{Serialize, Serializer};
use upstreams_fetch::ProjectResult;
use upstreams_registry::record::{ProjectFailure, ProjectReport};

use crate::text::Described;

/// As JSON, this is an object if one project was named, and otherwise a list.
pub struct Report<T> {
    outcomes: Vec<ProjectReport<T>>,
    is_single: bool,
}

impl<T: Serialize> Serialize for Report<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.outcomes[..] {
            [only] if self.is_single => only.serialize(serializer),
            all => all.serialize(serializer),
        }
    }
}

impl<T: Described + Serialize> Report<T> {
    /// `named` are the projects of the command line.
    pub fn of_projects(results: Vec<ProjectResult<T>>, named: &[String]) -> Self {
        Self {
            outcomes: results.into_iter().map(ProjectReport::from).collect(),
            is_single: named.len() == 1,
        }
    }

    pub fn of_list(results: Vec<ProjectResult<T>>) -> Self {
        Self {
            outcomes: results.into_iter().map(ProjectReport::from).collect(),
            is_single: false,
        }
    }

    /// Prints what the command was run to find out. Fails if a project has failed.
    pub fn print_as_result(&self, output: &OutputArgs, client: &Client) -> Result<()> {
        self.print_warnings(client);
        output.result(self, || self.table())?;
        self.fail_for_failures()
    }

    /// Prints what the command has done, unless it is to be quiet. Fails if a project has failed.
    pub fn print_as_summary(&self, output: &OutputArgs, client: &Client) -> Result<()> {
        self.print_warnings(client);
        output.summary(self, || self.table())?;
        self.fail_for_failures()
    }

    fn print_warnings(&self, client: &Client) {
        for outcome in &self.outcomes {
            let ProjectReport::Done(done) = outcome else {
                continue;
            };
            for warning in done.warnings() {
                client.warn(format_args!("{}: {warning}", done.resolution().project));
            }
        }
    }

    /// Failures have no row. They come last, as errors, where they are seen.
    fn table(&self) -> String {
        let mut rows = Vec::new();
        for outcome in &self.outcomes {
            match outcome {
                ProjectReport::Done(done) => rows.push(done.row()),
                ProjectReport::Failed(ProjectFailure {
                    project,
                    error,
                    skipped: true,
                    ..
                }) => {
                    rows.push(vec![project.clone(), format!("skipped: {error}")]);
                }
                ProjectReport::Failed(_) => {}
            }
        }
        cli_support::table(&rows)
    }

    fn fail_for_failures(&self) -> Result<()> {
        let mut lines = Vec::new();
        for outcome in &self.outcomes {
            if let ProjectReport::Failed(ProjectFailure {
                project,
                error,
                skipped: false,
                ..
            }) = outcome
            {
                lines.push(format!("{project}: {error}"));
            }
        }

        if !lines.is_empty() {
            bail!(lines.join("\n"));
        }
        Ok(())
    }
}
