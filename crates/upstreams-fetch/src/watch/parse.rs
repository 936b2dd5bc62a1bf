//! Parses the lines of formats 3 and 4, and the paragraphs of format 5.

use std::collections::HashMap;

use crate::logins::line_without_secret;

/// The keys of format 5 that are looked at.
const USED_KEYS: [&str; 10] = [
    "repacksuffix",
    "source",
    "template",
    "dist",
    "owner",
    "project",
    "mode",
    "pgpmode",
    "pgpsigurlmangle",
    "component",
];

/// A place that uscan would look at.
pub(super) struct Watched {
    pub(super) url: String,
    pub(super) is_git: bool,
}

/// What a watch file wants signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SignatureDemand {
    None,
    /// The key is used for something else, such as a tag or the tarball of a component.
    Other,
    /// uscan fails if the main tarball has no signature beside it.
    Detached,
}

/// One line or paragraph, with the options that hold for it.
struct Entry {
    /// The keys are in lower case and without hyphens, which makes them the same in all formats.
    options: HashMap<String, String>,
    /// A line may have only options, which then hold for the lines after it.
    url: Option<String>,
}

impl Entry {
    fn option(&self, key: &str) -> Option<&str> {
        self.options.get(key).map(String::as_str)
    }

    fn template(&self) -> String {
        self.option("template")
            .unwrap_or_default()
            .to_ascii_lowercase()
    }

    fn signature_demand(&self) -> SignatureDemand {
        let demand = match self.option("pgpmode") {
            Some("none") => SignatureDemand::None,
            Some("auto" | "mangle" | "next" | "previous") => SignatureDemand::Detached,
            Some("gittag" | "self") => SignatureDemand::Other,
            // A rule for the URL of the signature implies `pgpmode=mangle`.
            _ if self.option("pgpsigurlmangle").is_some() => SignatureDemand::Detached,
            _ => SignatureDemand::None,
        };
        match self.option("component") {
            Some(_) => demand.min(SignatureDemand::Other),
            None => demand,
        }
    }
}

/// The strongest demand in the file. A file of an unknown format is searched too, so that it still
/// protects its key.
pub(crate) fn signature_demand(text: &str) -> SignatureDemand {
    let entries = match parse_entries(text) {
        Ok(entries) => entries,
        Err(_) => parse_lines(&without_comments(text), true),
    };
    let demands = entries.iter().map(Entry::signature_demand);
    demands.max().unwrap_or(SignatureDemand::None)
}

/// The value of an option for the main tarball. `key` is in lower case and without hyphens.
pub(crate) fn main_option(text: &str, key: &str) -> Option<String> {
    let entries = parse_entries(text).ok()?;
    let mut main = entries
        .iter()
        .filter(|entry| entry.option("component").is_none());
    main.find_map(|entry| entry.option(key)).map(str::to_owned)
}

/// The places that the file watches. The error says why it cannot be judged.
pub(super) fn watched_places(text: &str) -> Result<Vec<Watched>, String> {
    let mut places = Vec::new();
    for entry in parse_entries(text)? {
        let is_git =
            entry.template() == "gitlab" || matches!(entry.option("mode"), Some("git" | "gitlab"));
        if let Some(url) = entry.url {
            places.push(Watched { url, is_git });
        }
    }

    if places.is_empty() {
        return Err("it watches nothing".to_owned());
    }
    Ok(places)
}

fn parse_entries(text: &str) -> Result<Vec<Entry>, String> {
    let text = without_comments(text);
    let (first_line, rest) = text.trim_start().split_once('\n').unwrap_or_default();

    match first_line
        .to_ascii_lowercase()
        .replace([' ', '\t'], "")
        .as_str()
    {
        "version=3" => Ok(parse_lines(rest, false)),
        "version=4" => Ok(parse_lines(rest, true)),
        "version:5" => parse_paragraphs(&text),
        _ => Err(format!(
            "found {:.100?} first, expected version=3, version=4 or Version: 5",
            line_without_secret(first_line)
        )),
    }
}

fn without_comments(text: &str) -> String {
    let mut kept = String::new();
    for line in text.lines() {
        if !line.trim_start().starts_with('#') {
            kept.push_str(line.trim_end());
            kept.push('\n');
        }
    }
    kept
}

/// Formats 3 and 4. A backslash continues a line, and format 4 drops the indent of what follows it.
fn parse_lines(text: &str, drops_indent: bool) -> Vec<Entry> {
    let mut joined = String::new();
    for piece in text.split("\\\n") {
        joined.push_str(if drops_indent {
            piece.trim_start()
        } else {
            piece
        });
    }
    joined
        .lines()
        .filter_map(|line| parse_line(line.trim()))
        .collect()
}

/// Parses `[opts=OPTIONS] URL [PATTERN VERSION SCRIPT]`. The options need quotes if they have
/// spaces.
fn parse_line(line: &str) -> Option<Entry> {
    let (options, rest) = match after_opts(line) {
        None => ("", line),
        Some(stated) => match stated.strip_prefix('"') {
            Some(quoted) => quoted.rsplit_once('"')?,
            None => stated
                .split_once(char::is_whitespace)
                .unwrap_or((stated, "")),
        },
    };

    let mut entry = Entry {
        options: HashMap::new(),
        url: rest.split_whitespace().next().map(str::to_owned),
    };
    for option in options.split(',') {
        if let Some((key, value)) = option.split_once('=') {
            entry
                .options
                .insert(normalized_key(key), value.trim().to_owned());
        }
    }
    Some(entry)
}

fn after_opts(line: &str) -> Option<&str> {
    let (word, rest) = line.split_once('=')?;
    match word.trim_end() {
        "opts" | "options" => Some(rest.trim_start()),
        _ => None,
    }
}

/// Format 5. The first paragraph has defaults for the others.
fn parse_paragraphs(text: &str) -> Result<Vec<Entry>, String> {
    let mut paragraphs = apt_format::stanzas(text).map(|stanza| {
        let fields = stanza.fields();
        fields
            .map(|(key, value)| (normalized_key(key), value.to_owned()))
            .collect::<HashMap<_, _>>()
    });

    let defaults = paragraphs.next().unwrap_or_default();
    if let Some(reason) = defaults.get("untrackable") {
        return Err(format!("it says that upstream is untrackable: {reason}"));
    }

    let mut entries = Vec::new();
    for paragraph in paragraphs {
        let mut entry = Entry {
            options: paragraph,
            url: None,
        };
        for key in USED_KEYS {
            if let Some(value) = defaults.get(key) {
                entry
                    .options
                    .entry(key.to_owned())
                    .or_insert_with(|| value.clone());
            }
        }
        entry.url = url_of_paragraph(&entry);
        entries.push(entry);
    }
    Ok(entries)
}

/// The `Source`, or the URL that uscan's template makes of other fields.
fn url_of_paragraph(entry: &Entry) -> Option<String> {
    if let Some(source) = entry.option("source") {
        return Some(source.to_owned());
    }

    let url = match (entry.template().as_str(), entry.option("dist")) {
        ("github", Some(repository)) => format!("{}/tags", repository.trim_end_matches(".git")),
        ("github", None) => format!(
            "https://github.com/{}/{}/tags",
            entry.option("owner")?,
            entry.option("project")?
        ),
        ("pypi", name) => format!("https://pypi.debian.net/{}/", name?),
        ("gitlab", repository) => repository?.to_owned(),
        _ => format!("the template {}", entry.option("template")?),
    };
    Some(url)
}

fn normalized_key(key: &str) -> String {
    key.trim().replace('-', "").to_ascii_lowercase()
}
