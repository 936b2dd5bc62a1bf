//! Moves the bytes of one file from its source to a sink, and verifies them on the way.
//!
//! A [`Receiver`] hashes, stores and reports whatever it is given. `local` feeds it from disk or
//! memory on the calling thread. `download` feeds it from servers: it picks one of the file's
//! `mirrors`, streams the `body`, hands a large and slow file over to `split`, and after a failure
//! asks `retry` whether and when to go on.

mod body;
mod claims;
mod content;
mod crawl;
mod download;
mod journal;
mod lane;
mod local;
mod meter;
mod mirrors;
mod output_file;
mod receiver;
mod resume;
mod retry;
mod split;
mod split_file;
mod verifier;

pub(crate) use self::{
    download::download,
    local::{local_source, measure_local, read_local},
    meter::{BatchShare, Meter},
    output_file::OutputFile,
    receiver::{Freshness, Receiver, Sink},
    retry::Retry,
};
