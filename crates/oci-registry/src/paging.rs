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
                200 if seen.len() < MOST_PAGES && seen.insert(reply.url.clone()) => {}
                200 => return Err(Error::malformed(self.name(""), "the pages of a listing never end")),
                _ => return Err(Error::refused(&reply)),
            }
            let link = reply.header("link").unwrap_or_default();
            next = next_link(&link).map(|target| self.request_at("GET", &reply, target, "")).transpose()?;
            read(reply)?;
        }
        Ok(true)
    }
}

fn next_link(header: &str) -> Option<&str> {
    let is_next = |parameter: &str| {
        let relations = parameter.split_once('=').filter(|(name, _)| name.trim().eq_ignore_ascii_case("rel"));
        relations.is_some_and(|(_, words)| words.split([' ', '"', ',']).any(|word| word.eq_ignore_ascii_case("next")))
    };
    let mut links = header.split('<').filter_map(|link| link.split_once('>'));
    links.find(|(_, parameters)| parameters.split(';').any(is_next)).map(|(target, _)| target)
}

#[test]
fn the_next_link_is_found_among_others() {
    assert_eq!(next_link(r#"</a?x=1,2>; rel="prev", </b>; title="t"; REL=next"#), Some("/b"));
    assert_eq!(next_link(r#"</a>; rel="prev""#), None);
}
