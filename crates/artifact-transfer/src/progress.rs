use std::{path::Path, time::Duration};

use crate::{Client, Error};

/// Something that a user may want to see.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A batch of files begins.
    Started {
        /// What is done with them, such as `Fetching`.
        activity: &'a str,
        /// How many there are.
        files: u64,
        /// The sum of the sizes that are known.
        bytes: u64,
    },
    /// The batch has turned out to have this many more bytes.
    Grew(u64),
    /// This many more bytes of the batch are done.
    Advanced(u64),
    /// One more file of the batch is done, well or not.
    FileDone,
    /// The batch is over.
    Finished,
    /// A request failed, and is made again.
    Retrying {
        /// What went wrong.
        error: &'a Error,
        /// The pause before the next try.
        delay: Duration,
    },
    /// Another process holds this output, and is waited for.
    Waiting(&'a Path),
    /// Something is amiss, and the work goes on.
    Warning(&'a str),
}

/// Receives [`Event`]s, from many threads at once.
pub trait Observer: Send + Sync {
    /// Takes one event. It is called for every piece of every file, so it must be quick.
    fn notify(&self, event: Event<'_>);
}

/// Reports one file of a batch, so that the batch's total comes out right whatever befalls the file.
pub(crate) struct Meter<'a> {
    client: &'a Client,
    total: u64,
    reported: u64,
}

impl<'a> Meter<'a> {
    pub(crate) fn new(client: &'a Client, size: Option<u64>) -> Self {
        Self {
            client,
            total: size.unwrap_or(0),
            reported: 0,
        }
    }

    pub(crate) fn expect(&mut self, size: u64) {
        if size > self.total {
            self.client.notify(Event::Grew(size - self.total));
            self.total = size;
        }
    }

    pub(crate) fn reach(&mut self, position: u64) {
        if position > self.reported {
            self.expect(position);
            self.client
                .notify(Event::Advanced(position - self.reported));
            self.reported = position;
        }
    }

    pub(crate) fn finish(mut self) {
        self.reach(self.total);
        self.client.notify(Event::FileDone);
    }
}
