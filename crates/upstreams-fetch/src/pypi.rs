//! Lists the files of a project on PyPI or a mirror of it.
//!
//! The Simple API answers in JSON (PEP 691) or HTML (PEP 503). Some mirrors have only the older
//! JSON API.

use std::{collections::BTreeMap, marker::PhantomData};

use artifact_transfer::{Client, Request, Source};
use artifact_types::Checksum;
use config_input::Input;
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use crate::{Error, tarball::without_suffix, version::Version};

const MAX_PAGE_SIZE: u64 = 64 << 20;
/// Each hyphen of a file's name may end the project's name, and costs a pass over it.
const MAX_HYPHENS: usize = 64;
const ACCEPTED_TYPES: &str = "application/vnd.pypi.simple.v1+json, text/html;q=0.1";

/// A file of a release.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Distribution {
    pub(crate) filename: String,
    pub(crate) url: String,
    #[serde(default, alias = "digests")]
    hashes: BTreeMap<String, String>,
    pub(crate) size: Option<u64>,
    /// Only the older JSON API states it.
    packagetype: Option<String>,
    /// False, true, or the reason.
    #[serde(default)]
    yanked: Value,
}

/// The Simple API has `files`, and the older JSON API has `releases`.
#[derive(Deserialize)]
struct JsonPage {
    files: Option<Vec<Distribution>>,
    releases: Option<BTreeMap<String, Vec<Distribution>>>,
}

impl Distribution {
    pub(crate) fn is_yanked(&self) -> bool {
        !matches!(self.yanked, Value::Null | Value::Bool(false))
    }

    pub(crate) fn is_zip(&self) -> bool {
        self.filename.ends_with(".zip")
    }

    /// Whether it is a source archive, and not a wheel or an old binary distribution.
    pub(crate) fn is_sdist(&self) -> bool {
        let is_archive = self.is_zip() || without_suffix(&self.filename).is_some();
        is_archive && matches!(self.packagetype.as_deref(), None | Some("sdist"))
    }

    /// The strongest digest that the index states, if it is SHA-2.
    pub(crate) fn checksum(&self) -> Option<Checksum> {
        let stated = self
            .hashes
            .iter()
            .map(|(name, digest)| format!("{name}:{digest}"));
        let strongest = stated
            .filter_map(|text| text.parse::<Checksum>().ok())
            .max()?;
        strongest
            .algorithm()
            .resists_collisions()
            .then_some(strongest)
    }

    /// The version in the file's name. `project` is normalized.
    fn version(&self, project: &str) -> Option<Version> {
        // A wheel is of no use here, but it tells that its release exists. Its name has no hyphen
        // before the version.
        if let Some(stem) = self.filename.strip_suffix(".whl") {
            return Version::parse(stem.split('-').nth(1)?);
        }

        // In an sdist's name, both the project and the version may have hyphens.
        let stem = without_suffix(&self.filename).or(self.filename.strip_suffix(".zip"))?;
        for (position, _) in stem.match_indices('-').take(MAX_HYPHENS) {
            if normalized(&stem[..position]) == project {
                // An old binary tarball has its platform or its Python after the version, as in
                // `1.0.linux-x86_64`. As for pip, that makes it no version.
                let text = &stem[position + 1..];
                text.parse::<pep440_rs::Version>().ok()?;
                return Version::parse(text);
            }
        }
        None
    }
}

/// The name by PEP 503, under which `Oslo_Config` and `oslo.config` are one project.
pub(crate) fn normalized(name: &str) -> String {
    let words: Vec<&str> = name
        .split(['-', '_', '.'])
        .filter(|word| !word.is_empty())
        .collect();
    words.join("-").to_ascii_lowercase()
}

/// Every file of `project` with its version, or `None` if the index has no such project.
pub(crate) fn distributions(
    client: &Client,
    index: &str,
    project: &str,
) -> Result<Option<Vec<(Version, Distribution)>>, Error> {
    let project = normalized(project);

    for path in [format!("simple/{project}/"), format!("pypi/{project}/json")] {
        let request =
            Request::new("GET", &format!("{index}/{path}"))?.header("accept", ACCEPTED_TYPES)?;
        let reply = client.send(&request, MAX_PAGE_SIZE)?;
        let name = Source::url(&reply.url).to_string();
        match reply.status {
            200 => {
                let page = Input::from_bytes(name, reply.body);
                return files_of_project(&page, &reply.url, &project).map(Some);
            }
            404 | 410 => {}
            status => return Err(Error::status(name, status)),
        }
    }
    Ok(None)
}

fn files_of_project(
    page: &Input,
    page_url: &str,
    project: &str,
) -> Result<Vec<(Version, Distribution)>, Error> {
    let base = Url::parse(page_url).map_err(|error| Error::invalid(page.name(), error))?;

    let mut files = Vec::new();
    for mut file in read_page(page)? {
        let Some(version) = file.version(project) else {
            continue;
        };
        let Ok(mut url) = base.join(&file.url) else {
            continue;
        };

        url.set_fragment(None);
        file.url = url.into();
        files.push((version, file));
    }

    // The page of a proxy in trouble must not pass for a project without releases.
    if files.is_empty() && is_html(&page.text()?) {
        return Err(Error::invalid(
            page.name(),
            format_args!("found a web page without files of {project}, expected an index"),
        ));
    }
    Ok(files)
}

/// The content decides, since a mirror of static files states whatever type its web server guesses.
fn is_html(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

pub(crate) fn read_page(page: &Input) -> Result<Vec<Distribution>, Error> {
    let text = page.text()?;
    if is_html(&text) {
        return Ok(text.split('<').filter_map(parse_link).collect());
    }

    match page.json_with(PhantomData)? {
        JsonPage {
            files: Some(files), ..
        } => Ok(files),
        JsonPage {
            releases: Some(releases),
            ..
        } => Ok(releases.into_values().flatten().collect()),
        JsonPage { .. } => Err(Error::invalid(
            page.name(),
            "found JSON without files, expected an index",
        )),
    }
}

/// Parses `a href="URL#sha256=DIGEST" data-yanked>NAME`, which is a link of the HTML form without
/// its `<`.
fn parse_link(tag: &str) -> Option<Distribution> {
    let after_name = tag.strip_prefix(['a', 'A'])?;
    if !after_name.starts_with(char::is_whitespace) {
        return None;
    }

    let mut attributes = BTreeMap::new();
    let mut rest = after_name.trim_start();
    while !rest.starts_with('>') {
        let name_length =
            rest.find(|letter: char| letter.is_whitespace() || "=>".contains(letter))?;
        let (name, after_name) = rest.split_at(name_length);
        let (value, after_value) = split_attribute_value(after_name)?;
        attributes.insert(name.to_ascii_lowercase(), value);
        rest = after_value.trim_start();
    }

    let url = attributes.get("href")?.replace("&amp;", "&");
    let mut hashes = BTreeMap::new();
    if let Some((_, fragment)) = url.split_once('#')
        && let Some((algorithm, digest)) = fragment.split_once('=')
    {
        hashes.insert(algorithm.to_owned(), digest.to_owned());
    }

    Some(Distribution {
        filename: rest[1..].trim().to_owned(),
        url,
        hashes,
        size: None,
        packagetype: None,
        yanked: attributes.contains_key("data-yanked").into(),
    })
}

/// Splits what follows the name of an attribute into its value, which may be bare or absent, and
/// the rest.
fn split_attribute_value(text: &str) -> Option<(&str, &str)> {
    let Some(value) = text.trim_start().strip_prefix('=') else {
        return Some(("", text));
    };

    let value = value.trim_start();
    if value.starts_with(['"', '\'']) {
        let (quote, quoted) = value.split_at(1);
        return quoted.split_once(quote);
    }
    let length = value.find(|letter: char| letter.is_whitespace() || letter == '>')?;
    Some(value.split_at(length))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINK: &str = r#"A data-requires-python=">=3" href='../x?a&amp;b#md5=00' data-yanked> Oslo_Log-1.0rc1.tar.gz"#;

    #[test]
    fn a_link_gives_its_version_and_a_weak_digest_is_none() {
        let file = parse_link(LINK).unwrap();

        assert_eq!(file.url, "../x?a&b#md5=00");
        assert!(file.is_yanked());
        assert_eq!(file.checksum(), None);
        assert_eq!(file.version("oslo-log").unwrap().debian(), "1.0~rc1");
    }

    #[test]
    fn old_binary_archives_are_no_releases() {
        for name in [
            "1.0.linux-x86_64.tar.gz",
            "1.0.macosx-10.9-intel.tar.gz",
            "1.0.win32.zip",
            "1.0-py2.7.tar.gz",
        ] {
            let file = parse_link(&format!("a href=x>demo-{name}")).unwrap();

            assert!(file.version("demo").is_none(), "{name}");
        }
    }

    #[test]
    fn another_project_and_another_tag_give_nothing() {
        assert!(parse_link(LINK).unwrap().version("oslo").is_none());
        assert!(parse_link("abbr href=x>y").is_none());
    }

    #[test]
    fn a_damaged_link_never_gives_a_version_that_is_unfit_for_a_file_name() {
        let links = crate::damage::copies(LINK).filter_map(|text| parse_link(&text));
        let versions: Vec<Version> = links.filter_map(|file| file.version("oslo-log")).collect();

        assert!(!versions.is_empty());
        for version in versions {
            assert!(!version.debian().contains(['/', ' ', '_']), "{version:?}");
        }
    }
}
