//! Brings one source, from a server or from disk, into a sink, and tells the observer.

use super::Client;
use crate::{
    Error, Event, Expected, Measured, Outcome, Source,
    job::Job,
    source_state::Validator,
    transfer::{BatchShare, Meter, Receiver, Sink, download, local_source, read_local},
};

/// Whether a single download counts towards a batch that the caller has announced.
#[derive(Clone, Copy, Default)]
pub(super) enum Counting {
    #[default]
    Alone,
    InBatch,
}

/// How a single source is read.
#[derive(Default)]
pub(super) struct Reading {
    pub(super) counting: Counting,
    /// If a server's file still has this, the read fails with the status 304.
    pub(super) condition: Option<Validator>,
}

/// A file that has been read into a sink.
pub(super) struct Fetched {
    pub(super) measured: Measured,
    pub(super) sink: Sink,
    pub(super) validator: Option<Validator>,
}

impl Client {
    pub(super) fn fetch(
        &self,
        source: &Source,
        expected: &Expected,
        sink: Sink,
        reading: Reading,
    ) -> Result<Fetched, Error> {
        let job = &self.0;
        let Some(local) = local_source(source, expected) else {
            return job.block_on(fetch_on_runtime(
                job.clone(),
                source.clone(),
                expected.clone(),
                sink,
                reading,
            ))?;
        };

        // Reading from disk is a detail of other work, unless the caller asks for its progress.
        let mut report = None;
        if let Counting::InBatch = reading.counting {
            report = Some(Report::new(job, source, reading.counting));
        }
        let meter = match &mut report {
            Some(report) => report.meter(expected),
            None => Meter::silent(job),
        };

        let mut receiver = Receiver::new(local, expected, sink, meter);
        let result = read_local(local, &mut receiver);
        let sink = receiver.into_sink();
        if let Some(report) = report {
            report.finish(&result);
        }
        Ok(Fetched {
            measured: result?,
            sink,
            validator: None,
        })
    }
}

pub(super) async fn fetch_on_runtime(
    job: Job,
    source: Source,
    expected: Expected,
    sink: Sink,
    reading: Reading,
) -> Result<Fetched, Error> {
    let mut report = Report::new(&job, &source, reading.counting);
    let mut receiver = Receiver::new(&source, &expected, sink, report.meter(&expected));
    receiver.freshness.condition = reading.condition;

    let result = download(&mut receiver).await;
    let freshness = std::mem::take(&mut receiver.freshness);
    let sink = receiver.into_sink();
    if let Sink::File(file) = &sink
        && let Some(modified) = freshness.modified
    {
        file.set_modified(modified);
    }

    report.finish(&result);
    Ok(Fetched {
        measured: result?,
        sink,
        validator: freshness.validator,
    })
}

impl Fetched {
    pub(super) fn into_bytes(self) -> Vec<u8> {
        match self.sink {
            Sink::Memory(bytes) => bytes,
            Sink::Nowhere | Sink::File(_) => Vec::new(),
        }
    }
}

/// Reports a single file to the observer.
struct Report<'a> {
    job: &'a Job,
    name: String,
    share: Option<BatchShare>,
}

impl<'a> Report<'a> {
    fn new(job: &'a Job, source: &Source, counting: Counting) -> Self {
        let share = match counting {
            Counting::Alone => None,
            Counting::InBatch => Some(BatchShare::default()),
        };
        Self {
            job,
            name: source.to_string(),
            share,
        }
    }

    fn meter(&mut self, expected: &Expected) -> Meter<'_> {
        Meter::new(self.job, &self.name, expected.size, self.share.as_mut())
    }

    fn finish(self, result: &Result<Measured, Error>) {
        self.job.notify(Event::FileFinished {
            name: &self.name,
            outcome: Outcome::of_reading(result),
        });
    }
}
