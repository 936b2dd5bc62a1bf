//! Git repositories, read in process and without a clone. No other module knows gix.

mod archive;
mod commit;
mod error;
mod http;
mod remote;
mod substitution;

pub(crate) use self::{commit::Commit, remote::Remote};

/// Whether `text` is a whole SHA-1 id. An abbreviated one could come to mean another commit.
pub(crate) fn is_commit_id(text: &str) -> bool {
    text.len() == 40 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
