//! Sees that nothing has changed since the last run of the same command, without making a plan.
//!
//! That run has left in the tree's record what each of its reads gave. They are asked again, with
//! conditional requests. If all answer the same, and no file of the copy was touched, it is done.

use std::{collections::BTreeMap, path::Path};

use artifact_transfer::{
    Client, Expected, Record, RecordedFile, Source, SourceState, Tree, parallel_map,
};
use artifact_types::{Algorithm, Checksum};
use productmd_model::DocumentKind;
use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    options::LocalizeOptions,
    owners::{COMPOSE_OWNER, TOP_OWNER},
};
use crate::{
    error::Error,
    input::ComposeInput,
    listing,
    open::OpenOptions,
    reader::{Reader, Seen},
    report::LocalizeReport,
    side_by_side::{both, index_threads},
};

/// The name of each such fact of a record starts with this.
pub(super) const FACT_PREFIX: &str = "night ";

/// What a run remembers for the next one.
#[derive(Serialize, Deserialize)]
pub(super) struct Night {
    pub(super) seen: BTreeMap<String, Seen>,
    /// The path in the output of each file without a checksum, by its source. The record knows what
    /// that source was.
    pub(super) files: BTreeMap<String, String>,
    /// The report for a night on which nothing has changed.
    pub(super) report: LocalizeReport,
}

/// One command: an input, and the options that decide what is made of it.
#[derive(Clone)]
pub(super) struct Command {
    /// The start of the fact's name, which all commands with this input share.
    pub(super) family: String,
    pub(super) fact_name: String,
    input_url: Option<Url>,
}

impl Command {
    pub(super) fn new(input: &Path, open_options: &OpenOptions, options: &LocalizeOptions) -> Self {
        let input_url = input.to_str().and_then(|text| Url::parse(text).ok());
        let place = match &input_url {
            Some(url) => Source::from(url).to_string(),
            None => {
                let absolute = std::path::absolute(input).unwrap_or_default();
                absolute.display().to_string()
            }
        };

        let family = format!("{FACT_PREFIX}{} ", short_digest(&place));
        let settings = describe_settings(open_options, options);
        Self {
            fact_name: format!("{family}{}", short_digest(&settings)),
            family,
            input_url,
        }
    }

    /// Returns the report, if the output and the source are as this command last left them.
    pub(super) fn report_if_unchanged(
        &self,
        tree: &Tree,
        options: &LocalizeOptions,
    ) -> Result<Option<LocalizeReport>, Error> {
        let record = tree.record(COMPOSE_OWNER)?;
        let top = tree.record(TOP_OWNER)?;
        let Some(fact) = record.fact(&self.fact_name) else {
            return Ok(None);
        };
        // A fact in another form is of another release, and is as good as none.
        let Ok(mut night) = serde_json::from_str::<Night>(fact) else {
            return Ok(None);
        };

        let files = record.files().iter().chain(top.files());
        night.report.stale = files.filter(|file| file.retired.is_some()).count() as u64;
        if options.prune && night.report.stale > 0 {
            return Ok(None);
        }

        for (source, path) in &night.files {
            let Some(state) = recorded(path, &record, &top).and_then(RecordedFile::source_state)
            else {
                return Ok(None);
            };
            night.seen.insert(source.clone(), Seen::File(state));
        }

        let (is_same_source, is_intact) = both(
            || self.is_same_source(&night.seen, tree.client(), options.fill.workers),
            || tree.is_intact(&record) && (!top.exists() || tree.is_intact(&top)),
        );
        tree.client().check_cancelled()?;

        if is_same_source && is_intact {
            Ok(Some(night.report))
        } else {
            Ok(None)
        }
    }

    fn is_same_source(
        &self,
        seen: &BTreeMap<String, Seen>,
        client: &Client,
        workers: usize,
    ) -> bool {
        // On most nights that are not quiet there is a new compose, which these alone show.
        let (first, others): (Vec<_>, Vec<_>) = seen
            .iter()
            .partition(|(shown, seen)| is_compose_info(shown, seen));

        for round in [first, others] {
            let answers = parallel_map(&round, index_threads(workers), |(shown, seen)| {
                // What fails here fails again in the full run, which reports it.
                self.answers_the_same(shown, seen, client).unwrap_or(false)
            });
            if answers.contains(&false) {
                return false;
            }
        }
        true
    }

    fn answers_the_same(
        &self,
        shown: &str,
        seen: &Seen,
        client: &Client,
    ) -> Result<bool, artifact_transfer::Error> {
        let source = self.source_at(shown);

        match seen {
            Seen::File(state) if is_compose_info(shown, seen) => {
                has_same_content(&source, state, client)
            }
            Seen::File(state) => client.is_unchanged(&source, state),
            Seen::NoFile => match client.measure(&source, &Expected::default().document(4096)) {
                Ok(_) => Ok(false),
                Err(error) => Ok(error.means_absent()),
            },
            Seen::Folder(_) | Seen::NoListing => {
                let entries = listing::list(&Reader::new(client), &source, None)?;
                Ok(listing::seen(entries.as_ref()) == *seen)
            }
        }
    }

    /// The record holds no login and no query, so those of the input are put back.
    fn source_at(&self, shown: &str) -> Source {
        if !shown.starts_with("http://") && !shown.starts_with("https://") {
            return Source::path(shown);
        }

        if let Some(input) = &self.input_url
            && let Ok(url) = Url::parse(shown)
            && input.origin() == url.origin()
        {
            let mut with_secrets = input.clone();
            with_secrets.set_path(url.path());
            return with_secrets.into();
        }
        Source::url(shown)
    }
}

/// Returns text that differs between any two runs that may make different trees of one input.
fn describe_settings(open_options: &OpenOptions, options: &LocalizeOptions) -> String {
    let release = env!("CARGO_PKG_VERSION");
    let keyring = &open_options.keyring;
    let unsigned = &open_options.allow_unsigned;
    let root = open_options.root.as_ref().map(ComposeInput::from);
    let switches = [
        open_options.allow_unfinished,
        open_options.single_file,
        open_options.skip_packages,
    ];
    let outcome = options.describe_outcome();
    let arches = &open_options.arches;

    format!("{release} {keyring:?} {unsigned:?} {root:?} {switches:?} {outcome} {arches:?}")
}

fn recorded<'a>(path: &str, record: &'a Record, top: &'a Record) -> Option<&'a RecordedFile> {
    match path.strip_prefix("../") {
        Some(beside) => top.get(&beside.parse().ok()?),
        None => record.get(&path.parse().ok()?),
    }
}

fn is_compose_info(shown: &str, seen: &Seen) -> bool {
    matches!(seen, Seen::File(_)) && shown.ends_with(DocumentKind::ComposeInfo.file_name())
}

/// `If-Modified-Since` cannot see that a link such as `latest` has gone back to an older compose.
fn has_same_content(
    source: &Source,
    state: &SourceState,
    client: &Client,
) -> Result<bool, artifact_transfer::Error> {
    let measured = client.measure(source, &Expected::default().document(state.size))?;
    Ok(measured.checksum == state.sha256)
}

fn short_digest(text: &str) -> String {
    let mut digits = Checksum::of(Algorithm::Sha256, text.as_bytes()).hex();
    digits.truncate(24);
    digits
}
