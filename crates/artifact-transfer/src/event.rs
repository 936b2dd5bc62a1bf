//! What a client tells its observer.

use std::{path::Path, time::Duration};

use crate::{Error, Measured, Placed};

/// Something that a user may want to see.
///
/// The events from `Started` to `Finished` sum up a batch of files. The events that name a file
/// also come for single downloads, such as indexes. A file of a tree is named by its path there,
/// and any other by its source.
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
    /// The work takes a detour, such as another try. That says nothing against its result.
    Notice(&'a str),
    /// A file is being read. The first such event for a file says that it has started.
    #[non_exhaustive]
    FileProgress {
        /// The file.
        name: &'a str,
        /// How many of its bytes are done.
        done: u64,
        /// Its size, once that is known.
        size: Option<u64>,
    },
    /// The work on a file is over. It comes once for each file, also for one that was not read.
    #[non_exhaustive]
    FileFinished {
        /// The file.
        name: &'a str,
        /// How it went.
        outcome: Outcome<'a>,
    },
    /// This many bytes of the batch were there already, from an earlier run. They are also counted
    /// by `Advanced`, and tell nothing of how fast the rest will come.
    #[non_exhaustive]
    Resumed {
        /// How many bytes were there.
        bytes: u64,
    },
    /// A server's certificate is from no authority that the client trusts. The request fails too;
    /// this lets a program name its own setting for [`ca_file`](crate::ClientOptions::ca_file).
    UntrustedCertificate,
    /// A server wants a client certificate, or refused the one that it got. The request fails too.
    ClientCertificateRefused,
    /// Pruning would delete most of a tree. The update fails too; this lets a program name its own
    /// setting for [`force`](crate::UpdateOptions::force).
    PruningRefused,
}

/// How the work on one file ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Outcome<'a> {
    /// It is in the tree.
    Placed(&'a Placed),
    /// It was read and is as expected. It is not meant for a tree.
    Read(&'a Measured),
    /// It is optional, and the source lacks it.
    Absent,
    /// It failed, or was given up.
    Failed(&'a Error),
}

impl<'a> Outcome<'a> {
    pub(crate) fn of_reading(result: &'a Result<Measured, Error>) -> Self {
        match result {
            Ok(measured) => Self::Read(measured),
            Err(error) => Self::Failed(error),
        }
    }

    pub(crate) fn of_placing(result: &'a Result<Option<Placed>, Error>) -> Self {
        match result {
            Ok(Some(placed)) => Self::Placed(placed),
            Ok(None) => Self::Absent,
            Err(error) => Self::Failed(error),
        }
    }
}

/// Receives [`Event`]s, from many threads at once.
pub trait Observer: Send + Sync {
    /// Takes one event. It is called for every piece of every file, on the threads that move the
    /// bytes, so it must be quick and must not call the client.
    fn notify(&self, event: Event<'_>);
}
