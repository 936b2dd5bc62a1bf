//! Git repositories, read in process and without a clone. No other module knows gix.

mod archive;
mod commit;
mod http;
mod remote;
mod substitution;

use std::error::Error;

pub(crate) use self::{
    commit::{Commit, Signed},
    remote::Remote,
};

type Fallible<T> = Result<T, Box<dyn Error>>;

/// Names the repository, and the innermost cause: the layers of gix around it only say that something failed.
fn explain(url: &str) -> impl FnOnce(Box<dyn Error>) -> crate::Error {
    move |error| {
        let chain: Vec<&dyn Error> =
            std::iter::successors(Some(&*error), |error| (*error).source()).collect();
        crate::Error::Git {
            url: url.to_owned(),
            cause: chain.last().map(ToString::to_string).unwrap_or_default(),
        }
    }
}

pub(crate) fn is_commit_id(text: &str) -> bool {
    text.len() == 40 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
