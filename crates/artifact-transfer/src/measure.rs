//! Verifies many files without keeping them.

use std::{
    collections::HashMap,
    os::unix::fs::MetadataExt,
    sync::{Arc, Mutex, OnceLock},
};

use crate::{
    Error, Event, Expected, Measured, Outcome, Source,
    batch::{Step, run_batch},
    job::Job,
    parallel::lock,
    transfer::{BatchShare, Meter, Receiver, Sink, download, local_source, measure_local},
};

/// Below this size, asking whether a file has several names costs more than it saves.
const MIN_SIZE_TO_LOOK_FOR_LINKS: u64 = 256 << 10;

type Measuring = Result<Measured, Error>;

pub(crate) fn measure_all(
    job: &Job,
    files: &[(&Source, &Expected)],
    workers: usize,
) -> Vec<Measuring> {
    let job = Arc::new(job.for_batch(workers));
    let sizes = files.iter().filter_map(|(_, expected)| expected.size);
    job.notify(Event::Started {
        activity: "Checking",
        files: files.len() as u64,
        bytes: sizes.fold(0, u64::saturating_add),
    });

    let linked_files = LinkedFiles::default();
    let start = |index: usize| {
        let (source, expected) = files[index];
        let mut progress = Progress::new(&job, source, expected);

        let result = match local_source(source, expected) {
            Some(local) => linked_files.measure(local, expected, || {
                measure_local(local, expected, progress.meter())
            }),
            None => match job.network.runtime() {
                Ok(_) => return Step::Download((source.clone(), expected.clone())),
                Err(error) => Err(error),
            },
        };
        Step::Done(progress.finish(result))
    };

    let download_job = job.clone();
    let download = move |(source, expected)| measure_remote(download_job.clone(), source, expected);
    let results = run_batch(&job, files.len(), start, download);

    job.notify(Event::Finished);
    results
}

async fn measure_remote(job: Arc<Job>, source: Source, expected: Expected) -> Measuring {
    let mut progress = Progress::new(&job, &source, &expected);
    let result = download(&mut Receiver::new(
        &source,
        &expected,
        Sink::Nowhere,
        progress.meter(),
    ))
    .await;
    progress.finish(result)
}

/// Reports one file of the batch.
struct Progress<'a> {
    job: &'a Job,
    name: String,
    size: Option<u64>,
    share: BatchShare,
}

impl<'a> Progress<'a> {
    fn new(job: &'a Job, source: &Source, expected: &Expected) -> Self {
        Self {
            job,
            name: source.to_string(),
            size: expected.size,
            share: BatchShare::new(expected.size),
        }
    }

    fn meter(&mut self) -> Meter<'_> {
        Meter::new(self.job, &self.name, self.size, Some(&mut self.share))
    }

    fn finish(mut self, result: Measuring) -> Measuring {
        self.share.complete(self.job);
        self.job.notify(Event::FileFinished {
            name: &self.name,
            outcome: Outcome::of_reading(&result),
        });
        self.job.notify(Event::FileDone);
        result
    }
}

/// The results for files with several names, so that each is read once.
#[derive(Default)]
struct LinkedFiles {
    results: Mutex<HashMap<Inode, Arc<OnceLock<Option<Measured>>>>>,
}

/// A file, and what was expected of it.
#[derive(PartialEq, Eq, Hash)]
struct Inode {
    device: u64,
    number: u64,
    expected: Expected,
}

impl LinkedFiles {
    fn measure(
        &self,
        source: &Source,
        expected: &Expected,
        mut read: impl FnMut() -> Measuring,
    ) -> Measuring {
        let Some(inode) = linked_inode(source, expected) else {
            return read();
        };
        let result = lock(&self.results).entry(inode).or_default().clone();

        match result.get_or_init(|| read().ok()) {
            Some(measured) => Ok(measured.clone()),
            // An error names its own path, so a wrong file is read for each name.
            None => read(),
        }
    }
}

fn linked_inode(source: &Source, expected: &Expected) -> Option<Inode> {
    if expected.size? < MIN_SIZE_TO_LOOK_FOR_LINKS {
        return None;
    }
    let metadata = source.as_path()?.metadata().ok()?;
    if metadata.nlink() < 2 {
        return None;
    }
    Some(Inode {
        device: metadata.dev(),
        number: metadata.ino(),
        expected: expected.clone(),
    })
}
