//! Compares a debian/watch, of format 3 to 5, with what the registry expects. It only ever warns.

use std::collections::HashMap;

use upstreams_registry::{Method, Project, WatchMode};

/// A place that uscan would look at.
#[derive(Debug, PartialEq)]
struct Watched {
    url: String,
    is_git: bool,
}

/// What seems wrong with the watch file `text`. `tarballs` is the URL of the mirror of OpenStack's tarballs.
///
/// Where the registry expects no mode, the place of any of the project's methods will do.
pub(crate) fn check(text: &str, project: &Project, package: &str, tarballs: &str) -> Vec<String> {
    let places = match parse(&text.replace("@PACKAGE@", package)) {
        Ok(places) => places,
        Err(cause) => return vec![cause],
    };
    let expected = project.watch.mode.map_or_else(
        || project.prefer.iter().map(mode_of).collect(),
        |mode| vec![mode],
    );
    let urls = places
        .iter()
        .map(|place| place.url.as_str())
        .collect::<Vec<_>>()
        .join(" and ");
    let mut warnings = Vec::new();
    if !places
        .iter()
        .any(|place| expected.iter().any(|mode| place.fits(*mode, tarballs)))
    {
        let expected = expected
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join(" or ");
        warnings.push(format!(
            "found {urls}, expected a source of the kind {expected}"
        ));
    }
    if let Some(base) = project
        .watch
        .base_url
        .as_ref()
        .filter(|base| !places.iter().any(|place| place.is_below(base)))
    {
        warnings.push(format!("found {urls}, expected a URL below {base}"));
    }
    warnings
}

fn mode_of(method: &Method) -> WatchMode {
    match method {
        Method::Official => WatchMode::OpenstackTarball,
        Method::GithubRelease => WatchMode::GithubRelease,
        Method::Pypi => WatchMode::Pypi,
        _ => WatchMode::GitTags,
    }
}

/// A URL without what does not change the place: its scheme, its case, escapes, and the way through GitHub's API.
fn place_of(url: &str) -> String {
    let rest = url
        .split_once("://")
        .map_or(url, |(_, rest)| rest)
        .to_ascii_lowercase()
        .replace('\\', "");
    let rest = rest
        .trim_start_matches("www.")
        .replace("api.github.com/repos/", "github.com/");
    format!("{}/", rest.trim_end_matches('/').trim_end_matches(".git"))
}

impl Watched {
    fn is_below(&self, base: &str) -> bool {
        place_of(&self.url).starts_with(&place_of(base))
    }

    fn fits(&self, mode: WatchMode, tarballs: &str) -> bool {
        let place = place_of(&self.url);
        let host = place.split('/').next().unwrap_or_default();
        match mode {
            WatchMode::OpenstackTarball => {
                let is_official = matches!(
                    host,
                    "tarballs.opendev.org" | "tarballs.openstack.org" | "releases.openstack.org"
                );
                is_official || self.is_below(tarballs)
            }
            WatchMode::GithubRelease => host == "github.com" && !self.is_git,
            WatchMode::Pypi => host
                .split('.')
                .any(|label| matches!(label, "pypi" | "pythonhosted")),
            WatchMode::GitTags => self.is_git || place.contains("/tags"),
            _ => true,
        }
    }
}

fn parse(text: &str) -> Result<Vec<Watched>, String> {
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'));
    let text = lines
        .flat_map(|line| [line.trim_end(), "\n"])
        .collect::<String>();
    let (first, rest) = text.trim_start().split_once('\n').unwrap_or_default();
    let places = match first.to_ascii_lowercase().replace([' ', '\t'], "").as_str() {
        "version=3" => lines_of(rest, false),
        "version=4" => lines_of(rest, true),
        "version:5" => paragraphs_of(&text)?,
        _ => {
            return Err(format!(
                "found {first:.100?} first, expected version=3, version=4 or Version: 5"
            ));
        }
    };
    if places.is_empty() {
        Err("it watches nothing".to_owned())
    } else {
        Ok(places)
    }
}

/// Formats 3 and 4: `opts=… URL pattern version script`. Format 4 drops the indent of a continued line.
fn lines_of(text: &str, drops_indent: bool) -> Vec<Watched> {
    let joined: String = text
        .split("\\\n")
        .map(|piece| {
            if drops_indent {
                piece.trim_start()
            } else {
                piece
            }
        })
        .collect();
    let watched = |line: &str| {
        let stated = ["opts", "options"]
            .iter()
            .find_map(|word| line.strip_prefix(word)?.trim_start().strip_prefix('='));
        let (options, rest) = match stated.map(str::trim_start) {
            None => ("", line),
            Some(stated) => match stated.strip_prefix('"') {
                Some(quoted) => quoted.rsplit_once('"')?,
                None => stated.split_once(char::is_whitespace)?,
            },
        };
        let mut options = options
            .split(',')
            .map(|option| option.replace(char::is_whitespace, ""));
        let is_git = options.any(|option| matches!(&*option, "mode=git" | "mode=gitlab"));
        Some(Watched {
            url: rest.split_whitespace().next()?.to_owned(),
            is_git,
        })
    };
    joined
        .lines()
        .filter_map(|line| watched(line.trim()))
        .collect()
}

/// Format 5. The first paragraph has defaults for the others, and case and hyphens in keys do not count.
fn paragraphs_of(text: &str) -> Result<Vec<Watched>, String> {
    let mut paragraphs = apt_format::stanzas(text).map(|stanza| {
        let fields = stanza
            .fields()
            .map(|(key, value)| (key.trim().replace('-', "").to_ascii_lowercase(), value));
        fields.collect::<HashMap<_, _>>()
    });
    let defaults = paragraphs.next().unwrap_or_default();
    if let Some(reason) = defaults.get("untrackable") {
        return Err(format!("it says that upstream is untrackable: {reason}"));
    }
    let watched = |own: HashMap<String, &str>| {
        let get = |key: &str| own.get(key).or(defaults.get(key)).copied();
        let template = get("template").unwrap_or_default().to_ascii_lowercase();
        let url = match (get("source"), template.as_str()) {
            (Some(source), _) => source.to_owned(),
            (None, "github") => {
                let named = || {
                    Some(format!(
                        "https://github.com/{}/{}",
                        get("owner")?,
                        get("project")?
                    ))
                };
                format!(
                    "{}/tags",
                    get("dist")
                        .map(|url| url.trim_end_matches(".git").to_owned())
                        .or_else(named)?
                )
            }
            (None, "pypi") => format!("https://pypi.debian.net/{}/", get("dist")?),
            (None, "gitlab") => get("dist")?.to_owned(),
            (None, _) => format!("the template {}", get("template")?),
        };
        Some(Watched {
            url,
            is_git: template == "gitlab" || matches!(get("mode"), Some("git" | "gitlab")),
        })
    };
    Ok(paragraphs.filter_map(watched).collect())
}

#[cfg(test)]
mod tests {
    use upstreams_registry::{Input, Registry};

    use super::*;

    const GIT_4: &str = "# why\nversion=4\nopts=\"mode=git, pgpmode=none\" \\\n  https://git.example.com/\\\n  @PACKAGE@.git refs/tags/(.+)\n";
    const GITHUB_5: &str = "Version: 5\nTemplate: GitHub\n\n# why\nOwner: Org\nPro-ject: demo\n";

    fn warnings(text: &str, expect: &str) -> String {
        let file = format!(
            "{{version: 1, defaults: {{}}, projects: {{demo: {{signatures: {{mode: none}}, watch: {{expect: {{{expect}}}}}}}}}}}"
        );
        let project = Registry::read(&Input::from_bytes("test", file), None)
            .unwrap()
            .value
            .project("demo")
            .unwrap();
        check(text, &project, "demo", "http://mirror.example.com/tarballs").join("\n")
    }

    #[test]
    fn each_format_is_matched_with_its_mode_and_base() {
        let cases = [
            (
                "version=3\nopts=uversionmangle=s/rc/~rc/ \\\n https://tarballs.opendev.org/openstack/demo/ demo-(.*)",
                "",
            ),
            (
                "version=4\nhttp://mirror.example.com/tarballs/demo/demo-(.*)",
                "",
            ),
            (
                "version = 4\nhttps://pypi.debian.net/demo/demo-(.+)",
                "mode: pypi",
            ),
            (
                GIT_4,
                "mode: git_tags, base_url: 'https://git.example.com/demo'",
            ),
            (
                "version=4\nhttps://api.github.com/repos/org/demo/releases .*",
                "mode: github_release, base_url: 'https://github.com/org/demo'",
            ),
            (
                GITHUB_5,
                "mode: github_release, base_url: 'https://github.com/org/demo.git'",
            ),
            ("Version: 5\n\nTemplate: pypi\nDist: demo", "mode: pypi"),
            (
                "Version: 5\n\nSource: https://git.example.com/demo\nMode: git",
                "mode: git_tags",
            ),
        ];
        for (text, expect) in cases {
            assert_eq!(warnings(text, expect), "", "{text}");
            assert_eq!(warnings(text, "mode: custom"), "");
            let other = if expect == "mode: pypi" {
                ""
            } else {
                "mode: pypi"
            };
            assert!(
                warnings(text, other).contains("expected a source of the kind"),
                "{text}"
            );
        }
        let elsewhere = warnings(
            GITHUB_5,
            "mode: custom, base_url: 'https://github.com/org/dem'",
        );
        assert_eq!(
            elsewhere,
            "found https://github.com/Org/demo/tags, expected a URL below https://github.com/org/dem"
        );
    }

    #[test]
    fn a_file_that_cannot_be_judged_says_why() {
        assert!(warnings("version=2\nhttps://x.example.com", "").contains("expected version=3"));
        assert_eq!(warnings("version=4\n# gone", ""), "it watches nothing");
        assert!(
            warnings("Version: 5\nUntrackable: no releases", "")
                .ends_with("untrackable: no releases")
        );
        for text in [GIT_4, GITHUB_5]
            .into_iter()
            .flat_map(crate::damage::copies)
        {
            assert!(parse(&text).ok().is_none_or(|places| !places.is_empty() && places.len() <= text.lines().count()));
        }
    }
}
