//! What earlier releases offered, and newer methods replace.

#![allow(deprecated, reason = "the old methods return the old types")]

use upstreams_registry::record::{Outcome, ProjectReport, Resolution};

use crate::{Error, ProjectResult, Upstreams};

impl Upstreams {
    /// Does [`resolve_whole_series`](Self::resolve_whole_series), and keeps only the message of
    /// each failure.
    ///
    /// # Errors
    ///
    /// Fails as that method does.
    #[deprecated(note = "use resolve_whole_series, whose failures have a kind")]
    pub fn resolve_series(&self, series: Option<&str>) -> Result<Vec<Outcome<Resolution>>, Error> {
        let results = self.resolve_whole_series(series)?;
        Ok(results.into_iter().map(Outcome::from).collect())
    }
}

impl<T> From<ProjectResult<T>> for Outcome<T> {
    fn from(result: ProjectResult<T>) -> Self {
        ProjectReport::from(result).into()
    }
}
