//! Listings that are spread over pages by `Link` headers.

use std::collections::HashSet;

use artifact_transfer::Reply;

use crate::{Error, Repository};

const MAX_PAGES: usize = 100_000;

impl Repository {
    /// Gives every page of the listing at `path` to `read`. Returns false if the first answer has
    /// one of `absent_statuses`, which mean that the registry has no such listing.
    pub(crate) fn each_page(
        &self,
        path: &str,
        absent_statuses: &[u16],
        mut read: impl FnMut(Reply) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let mut request = self.request("GET", path)?;
        let mut visited = HashSet::new();

        loop {
            let reply = self.send(&request)?;
            match reply.status {
                200 => {}
                // A later page that is missing is a broken listing, and not an absent one.
                status if visited.is_empty() && absent_statuses.contains(&status) => {
                    return Ok(false);
                }
                _ => return Err(Error::refused(&reply)),
            }

            if visited.len() == MAX_PAGES {
                let cause = format!("a listing goes on past the limit of {MAX_PAGES} pages");
                return Err(Error::malformed(self.name(""), cause));
            }
            if !visited.insert(reply.url.clone()) {
                let cause = "the pages of a listing never end";
                return Err(Error::malformed(self.name(""), cause));
            }

            let Some(target) = reply.next_page() else {
                read(reply)?;
                return Ok(true);
            };
            request = self.request_to("GET", &self.resolve_link(&reply, &target)?)?;
            read(reply)?;
        }
    }
}
