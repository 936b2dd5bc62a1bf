//! Reads the names out of a web server's listing of a folder.
//!
//! Servers agree on nothing but links, and Apache cuts the visible names short. So each link is
//! resolved, and those that lead to a direct child of the folder are its entries.

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use url::Url;

/// What tells a listing from a home page or an error page, in lower case. The last two are for
/// mirrors that give their listings a title of their own.
const MARKS: [&str; 4] = [
    "index of",
    "directory listing",
    "parent directory",
    "href=\"../\"",
];

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub(super) name: String,
    pub(super) is_folder: bool,
}

/// An entry of nginx's `autoindex_format json`.
#[derive(Deserialize)]
struct JsonEntry {
    name: String,
    #[serde(rename = "type")]
    kind: String,
}

/// Returns the entries of `folder`, sorted, or `None` if `page` is no listing.
pub(super) fn parse(page: &str, folder: &Url) -> Option<Vec<Link>> {
    let mut links = if page.trim_start().starts_with('[') {
        json_links(page)?
    } else {
        html_links(page, folder)?
    };

    links.retain(|link| !matches!(link.name.as_str(), "" | "." | "..") && !link.name.contains('/'));
    links.sort();
    links.dedup();
    Some(links)
}

fn json_links(page: &str) -> Option<Vec<Link>> {
    let entries: Vec<JsonEntry> = serde_json::from_str(page).ok()?;
    let links = entries.into_iter().map(|entry| Link {
        name: entry.name,
        is_folder: entry.kind == "directory",
    });
    Some(links.collect())
}

fn html_links(page: &str, folder: &Url) -> Option<Vec<Link>> {
    // Lowering ASCII letters moves no byte, so a position in one text holds in the other.
    let lower_case = page.to_ascii_lowercase();
    if !MARKS.iter().any(|mark| lower_case.contains(mark)) {
        return None;
    }

    let mut links = Vec::new();
    for (start, key) in lower_case.match_indices("href=") {
        // A style sheet or an icon may lie in the folder without being shown in it.
        let tag_start = lower_case[..start].rfind(['<', '>', '=']).unwrap_or(0);
        if lower_case[tag_start..].starts_with("<link") || is_relation(&lower_case[tag_start..]) {
            continue;
        }
        let target = attribute_value(&page[start + key.len()..]);
        links.extend(child_of(folder, &unescape(target)));
    }
    Some(links)
}

/// Whether `text` starts at the `=` of a `rel` attribute that only `<link>` has.
fn is_relation(text: &str) -> bool {
    ["=\"stylesheet", "=\"icon", "=\"shortcut"]
        .iter()
        .any(|relation| text.starts_with(relation))
}

fn attribute_value(text: &str) -> &str {
    /// No file system has longer names, even with each byte escaped.
    const MAX_LENGTH: usize = 4096;

    let text = &text[..text.floor_char_boundary(MAX_LENGTH)];
    let value = match text.chars().next() {
        Some(quote @ ('"' | '\'')) => text[1..].split(quote).next(),
        _ => text
            .split(|c: char| c == '>' || c.is_ascii_whitespace())
            .next(),
    };
    value.unwrap_or_default()
}

/// Replaces HTML's character references. Go's templates write even a `+` as `&#43;`.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();

    for piece in pieces {
        if let Some((name, rest)) = piece.split_once(';')
            && let Some(character) = referenced_character(name)
        {
            plain.push(character);
            plain.push_str(rest);
        } else {
            plain.push('&');
            plain.push_str(piece);
        }
    }
    plain
}

/// Takes what stands between `&` and `;`.
fn referenced_character(name: &str) -> Option<char> {
    match name {
        "amp" => Some('&'),
        "apos" => Some('\''),
        "gt" => Some('>'),
        "lt" => Some('<'),
        "quot" => Some('"'),
        _ => {
            let number = name.strip_prefix('#')?;
            let code = match number.strip_prefix(['x', 'X']) {
                Some(digits) => u32::from_str_radix(digits, 16),
                None => number.parse(),
            };
            char::from_u32(code.ok()?)
        }
    }
}

fn child_of(folder: &Url, target: &str) -> Option<Link> {
    // Nearly every link is a plain name, and a folder can have 100,000 of them.
    let name = target.strip_suffix('/').unwrap_or(target);
    if !name.contains(['/', ':', '?', '#']) {
        return Some(link(target));
    }

    // Links with a query only sort the listing.
    let url = folder.join(target).ok()?;
    if url.origin() != folder.origin() || url.query().is_some() {
        return None;
    }
    let path = percent_decode_str(url.path()).decode_utf8_lossy();
    let folder_path = percent_decode_str(folder.path()).decode_utf8_lossy();
    let below = path.strip_prefix(folder_path.as_ref())?;

    Some(Link {
        name: below.trim_end_matches('/').to_owned(),
        is_folder: below.ends_with('/'),
    })
}

fn link(escaped_name: &str) -> Link {
    let name = percent_decode_str(escaped_name.trim_end_matches('/'));
    Link {
        name: name.decode_utf8_lossy().into_owned(),
        is_folder: escaped_name.ends_with('/'),
    }
}

#[cfg(test)]
mod tests {
    use std::path::{Component, Path};

    use proptest::{prelude::*, test_runner::RngSeed};

    use super::parse;

    fn names(page: &str) -> Option<Vec<String>> {
        let folder = "https://example.com/pub/os/".parse().unwrap();
        let links = parse(page, &folder)?;

        let with_slashes = links.into_iter().map(|link| match link.is_folder {
            true => link.name + "/",
            false => link.name,
        });
        Some(with_slashes.collect())
    }

    #[test]
    fn nginx_is_read_as_html_and_as_json() {
        let html = r#"<title>Index of /pub/os/</title><a href="../">../</a>
            <a href="EFI/">EFI/</a> <a href="g%2B%2B%201.rpm">g++ 1..&gt;</a>"#;
        let json = r#"[{"name":"EFI","type":"directory"},{"name":"g++ 1.rpm","type":"file"}]"#;

        assert_eq!(names(html).unwrap(), ["EFI/", "g++ 1.rpm"]);
        assert_eq!(names(json).unwrap(), ["EFI/", "g++ 1.rpm"]);
    }

    #[test]
    fn apache_is_read_without_its_sorting_links_and_icons() {
        let page = r#"<H1>Index of /pub/os</H1><link rel="stylesheet" href="style.css">
            <a href="?C=N;O=D">Name</a> <a href="/pub/">Parent Directory</a>
            <a href="a&amp;b"><img src="/icons/text.gif"></a><a href="a&amp;b">a&amp;b</a>
            <A HREF="./c:d">c:d</A> <a href='/pub/os/images/'>images/</a>"#;

        assert_eq!(names(page).unwrap(), ["a&b", "c:d", "images/"]);
    }

    #[test]
    fn any_character_may_be_written_as_a_reference() {
        let page = r#"Index of <a href="g&#43;&#x2B;.rpm"> <a href="it&apos;s">
            <a href="a&amp;lt;b"> <a href="R&D;"> <a href=bare
            class=file>"#;

        assert_eq!(
            names(page).unwrap(),
            ["R&D;", "a&lt;b", "bare", "g++.rpm", "it's"]
        );
    }

    #[test]
    fn no_link_leads_out_of_the_folder() {
        let page = r#"Index of <a href="../up"> <a href="%2E%2E/"> <a href="..%2Fup">
            <a href="https://example.net/pub/os/a"> <a href="//example.net/b"> <a href="/c">
            <a href="deep/er"> <a href="mailto:a@example.com">"#;

        assert_eq!(names(page).unwrap(), [""; 0]);
    }

    #[test]
    fn another_page_is_no_listing() {
        assert_eq!(names(r#"<h1>Welcome</h1><a href="about">About</a>"#), None);
    }

    #[test]
    fn a_page_may_be_cut_anywhere() {
        let page = r#"Index of <a href="é%2B/">x</a> <a href=b>"#;

        for (end, _) in page.char_indices().skip(8) {
            assert!(names(&page[..end]).unwrap().len() <= 2);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_page_gives_only_plain_names(
            links in r#"(<a href=["']?(\.\.|\.|/|%2[eEfF]|&amp;|[a-cé?#:\\]|/pub/os/){0,6}["']?>){0,8}"#
        ) {
            let folder = "https://example.com/pub/os/".parse().unwrap();

            for link in parse(&format!("Index of {links}"), &folder).unwrap() {
                let parts: Vec<_> = Path::new(&link.name).components().collect();
                prop_assert!(matches!(parts[..], [Component::Normal(_)]), "{link:?}");
            }
        }
    }
}
