//! Reports the progress of one file.

use crate::{Event, job::Job};

/// What one file has added to the totals of its batch.
///
/// A file may start over, turn out larger than stated, or fail. With this record each byte is still
/// counted once, and the batch ends with done equal to total.
#[derive(Clone, Copy, Default)]
pub(crate) struct BatchShare {
    total: u64,
    done: u64,
}

impl BatchShare {
    /// `size` is what the batch's total holds for the file already.
    pub(crate) fn new(size: Option<u64>) -> Self {
        Self {
            total: size.unwrap_or(0),
            done: 0,
        }
    }

    fn grow_to(&mut self, job: &Job, size: u64) {
        if size > self.total {
            job.notify(Event::Grew(size - self.total));
            self.total = size;
        }
    }

    fn advance_to(&mut self, job: &Job, position: u64) {
        if position > self.done {
            self.grow_to(job, position);
            job.notify(Event::Advanced(position - self.done));
            self.done = position;
        }
    }

    /// Counts the rest of the file as done, whatever became of it.
    pub(crate) fn complete(&mut self, job: &Job) {
        self.advance_to(job, self.total);
    }
}

pub(crate) struct Meter<'a> {
    job: &'a Job,
    /// `None` for reading that is part of other work, and is not reported.
    name: Option<&'a str>,
    size: Option<u64>,
    share: Option<&'a mut BatchShare>,
}

impl<'a> Meter<'a> {
    pub(crate) fn new(
        job: &'a Job,
        name: &'a str,
        size: Option<u64>,
        share: Option<&'a mut BatchShare>,
    ) -> Self {
        Self {
            job,
            name: Some(name),
            size,
            share,
        }
    }

    pub(crate) fn silent(job: &'a Job) -> Self {
        Self {
            job,
            name: None,
            size: None,
            share: None,
        }
    }

    pub(super) fn job(&self) -> &'a Job {
        self.job
    }

    /// Notes the size that a server has stated.
    pub(super) fn expect(&mut self, size: u64) {
        self.size = Some(size);
        if let Some(share) = &mut self.share {
            share.grow_to(self.job, size);
        }
    }

    /// Notes that an earlier run has left `done` bytes.
    pub(super) fn resume_at(&mut self, done: u64) {
        if let Some(share) = &mut self.share
            && done > share.done
        {
            self.job.notify(Event::Resumed {
                bytes: done - share.done,
            });
            share.advance_to(self.job, done);
        }
    }

    pub(super) fn reach(&mut self, done: u64) {
        if let Some(name) = self.name {
            self.job.notify(Event::FileProgress {
                name,
                done,
                size: self.size,
            });
        }
        if let Some(share) = &mut self.share {
            share.advance_to(self.job, done);
        }
    }
}
