//! Listings that are spread over pages by `Link` headers.

use std::collections::HashSet;

use artifact_transfer::Reply;

use crate::{Error, Repository};

const MOST_PAGES: usize = 100_000;

impl Repository {
    /// Gives every page at `path` to `read`. Returns false if the registry has no such listing at all.
    pub(crate) fn each_page(
        &self,
        path: &str,
        mut read: impl FnMut(Reply) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let (mut next, mut seen) = (Some(self.request("GET", path)?), HashSet::new());
        while let Some(request) = next {
            let reply = self.send(&request)?;
            match reply.status {
                404 | 405 if seen.is_empty() => return Ok(false),
                200 if seen.len() == MOST_PAGES => {
                    let cause = format!("a listing goes on past the limit of {MOST_PAGES} pages");
                    return Err(Error::malformed(self.name(""), cause));
                }
                200 if seen.insert(reply.url.clone()) => {}
                200 => {
                    return Err(Error::malformed(
                        self.name(""),
                        "the pages of a listing never end",
                    ));
                }
                _ => return Err(Error::refused(&reply)),
            }
            next = reply
                .next_page()
                .map(|target| self.request_at("GET", &reply, &target, ""))
                .transpose()?;
            read(reply)?;
        }
        Ok(true)
    }
}
