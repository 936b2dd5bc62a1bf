//! The source distributions of a project, from the Simple API of PyPI or of a mirror.

use std::collections::BTreeMap;

use artifact_transfer::{Client, Request, Source};
use artifact_types::Checksum;
use config_input::Input;
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use crate::{Error, tarball::without_suffix, version::Version};

const LARGEST_PAGE: u64 = 64 << 20;
const ACCEPTED: &str = "application/vnd.pypi.simple.v1+json, text/html;q=0.1";

/// A file of a release.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Distribution {
    pub filename: String,
    pub url: String,
    #[serde(default, alias = "digests")]
    hashes: BTreeMap<String, String>,
    pub size: Option<u64>,
    /// False, true, or the reason.
    #[serde(default)]
    yanked: Value,
}

/// The Simple API has `files`. The older JSON API, which some mirrors have alone, has `releases`.
#[derive(Deserialize)]
struct Page {
    files: Option<Vec<Distribution>>,
    releases: Option<BTreeMap<String, Vec<Distribution>>>,
}

impl Distribution {
    pub(crate) fn is_yanked(&self) -> bool {
        !matches!(self.yanked, Value::Null | Value::Bool(false))
    }

    pub(crate) fn is_tarball(&self) -> bool {
        without_suffix(&self.filename).is_some()
    }

    /// The strongest digest that the index states, if it is SHA-2.
    pub(crate) fn checksum(&self) -> Option<Checksum> {
        let known = self
            .hashes
            .iter()
            .filter_map(|(name, digest)| format!("{name}:{digest}").parse::<Checksum>().ok());
        known
            .max()
            .filter(|checksum| checksum.algorithm().resists_collisions())
    }

    /// A wheel tells that its release exists, so its version counts too.
    fn version(&self, project: &str) -> Option<Version> {
        let name = self.filename.as_str();
        let Some(stem) = without_suffix(name).or_else(|| name.strip_suffix(".zip")) else {
            return Version::parse(name.strip_suffix(".whl")?.split('-').nth(1)?);
        };
        let end = stem
            .match_indices('-')
            .take(64)
            .find(|(at, _)| normalized(&stem[..*at]) == project)?
            .0;
        Version::parse(&stem[end + 1..])
    }
}

/// The name by PEP 503, under which `Oslo_Config` and `oslo.config` are one project.
pub(crate) fn normalized(name: &str) -> String {
    name.split(['-', '_', '.'])
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-")
        .to_ascii_lowercase()
}

/// Every file of `project` with its version, or `None` if the index has no such project.
pub(crate) fn distributions(
    client: &Client,
    index: &str,
    project: &str,
) -> Result<Option<Vec<(Version, Distribution)>>, Error> {
    let project = normalized(project);
    for path in [format!("simple/{project}/"), format!("pypi/{project}/json")] {
        let reply = client.send(
            &Request::new("GET", &format!("{index}/{path}"))?.header("accept", ACCEPTED)?,
            LARGEST_PAGE,
        )?;
        let name = Source::url(&reply.url).to_string();
        let page = match reply.status {
            200 => Input::from_bytes(&name, reply.body),
            404 | 410 => continue,
            status => {
                return Err(artifact_transfer::Error::Status {
                    url: name,
                    status,
                    retry_after: None,
                }
                .into());
            }
        };
        let base = Url::parse(&reply.url).ok();
        let located = |mut file: Distribution| {
            let mut url = base.as_ref()?.join(&file.url).ok()?;
            url.set_fragment(None);
            file.url = url.into();
            Some((file.version(&project)?, file))
        };
        let files: Vec<_> = read_page(&page)?.into_iter().filter_map(located).collect();
        // The page of a proxy in trouble must not pass for a project without releases.
        if files.is_empty() && page.text()?.trim_start().starts_with('<') {
            return Err(Error::invalid(
                name,
                format_args!("found a web page without files of {project}, expected an index"),
            ));
        }
        return Ok(Some(files));
    }
    Ok(None)
}

pub(crate) fn read_page(page: &Input) -> Result<Vec<Distribution>, Error> {
    let text = page.text()?;
    if text.trim_start().starts_with('<') {
        return Ok(text.split('<').filter_map(anchor).collect());
    }
    let Page { files, releases } = page.json_with(std::marker::PhantomData)?;
    let files = files.or(releases.map(|all| all.into_values().flatten().collect()));
    files.ok_or_else(|| Error::invalid(page.name(), "found JSON without files, expected an index"))
}

/// Reads `a href="…#sha256=…" data-yanked>NAME`, a link of the Simple API's HTML form.
fn anchor(tag: &str) -> Option<Distribution> {
    let mut rest = tag
        .strip_prefix(['a', 'A'])
        .filter(|rest| rest.starts_with(char::is_whitespace))?
        .trim_start();
    let mut attributes = BTreeMap::new();
    while !rest.starts_with('>') {
        let (name, after) =
            rest.split_at(rest.find(|c: char| c.is_whitespace() || "=>".contains(c))?);
        let (value, after) = match after.trim_start().strip_prefix('=').map(str::trim_start) {
            Some(quoted) if quoted.starts_with(['"', '\'']) => {
                quoted[1..].split_once(&quoted[..1])?
            }
            Some(bare) => bare.split_at(bare.find(|c: char| c.is_whitespace() || c == '>')?),
            None => ("", after),
        };
        attributes.insert(name.to_ascii_lowercase(), value);
        rest = after.trim_start();
    }
    let url = attributes.get("href")?.replace("&amp;", "&");
    let digest = url
        .split_once('#')
        .and_then(|(_, fragment)| fragment.split_once('='));
    Some(Distribution {
        filename: rest[1..].trim().to_owned(),
        hashes: digest
            .map(|(name, digest)| (name.to_owned(), digest.to_owned()))
            .into_iter()
            .collect(),
        size: None,
        yanked: attributes.contains_key("data-yanked").into(),
        url,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINK: &str = r#"A data-requires-python=">=3" href='../x?a&amp;b#md5=00' data-yanked> Oslo_Log-1.0rc1.tar.gz"#;

    #[test]
    fn a_link_gives_its_version_and_a_weak_digest_is_none() {
        let file = anchor(LINK).unwrap();
        assert_eq!(
            (&*file.url, file.is_yanked(), file.checksum()),
            ("../x?a&b#md5=00", true, None)
        );
        assert_eq!(file.version("oslo-log").unwrap().debian(), "1.0~rc1");
        assert!(file.version("oslo").is_none() && anchor("abbr href=x>y").is_none());
    }

    #[test]
    fn a_damaged_link_never_gives_a_version_that_is_unfit_for_a_file_name() {
        let versions: Vec<_> = crate::damage::copies(LINK)
            .filter_map(|text| anchor(&text)?.version("oslo-log"))
            .collect();
        assert!(
            !versions.is_empty()
                && versions
                    .iter()
                    .all(|version| !version.debian().contains(['/', ' ', '_']))
        );
    }
}
