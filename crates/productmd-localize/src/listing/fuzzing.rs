//! The way in for `xtask/fuzz` to the parser of listings, which is not public.

use url::Url;

use super::page;

/// Returns the entries that `page` lists for `folder`. The name of a folder ends with a slash.
pub fn fuzz(page: &str, folder: &Url) -> Option<Vec<String>> {
    let mut names = Vec::new();
    for link in page::parse(page, folder)? {
        let slash = if link.is_folder { "/" } else { "" };
        names.push(link.name + slash);
    }
    Some(names)
}
