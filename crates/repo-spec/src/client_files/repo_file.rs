//! Reads dnf's `.repo` format; see dnf.conf(5).

use std::collections::BTreeMap;

use config_input::Variables;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use super::{
    findings::{Findings, Place},
    folder::SourceFile,
};
use crate::{kind::Kind, repository::Repository, uri::Uri};

/// dnf's options that are taken over as they are, each with our key for it.
const COPIED_OPTIONS: [(&str, &str); 6] = [
    ("metalink", "metalink"),
    ("mirrorlist", "mirrorlist"),
    ("priority", "priority"),
    ("sslcacert", "ca_file"),
    ("sslclientcert", "client_certificate"),
    ("sslclientkey", "client_key"),
];

struct Section<'a> {
    place: Place<'a>,
    id: &'a str,
    options: BTreeMap<&'a str, String>,
}

pub(super) fn read(
    file: &SourceFile,
    variables: &Variables,
    findings: &mut Findings,
) -> Vec<Repository> {
    let all_variables = with_dnf_variables(variables, file);

    let mut repositories = Vec::new();
    for section in parse_sections(file, findings) {
        // A disabled section may have variables that nobody has given a value.
        if section.id != "main" && section.flag("enabled", findings) != Some(false) {
            repositories.extend(section.to_repository(&all_variables, findings));
        }
    }
    repositories
}

/// Adds the variables that dnf would have for `file`. Those that the user gives are kept.
fn with_dnf_variables(given: &Variables, file: &SourceFile) -> Variables {
    let mut variables = file.dnf_variables();
    variables.extend(given.clone());

    if let Some(release) = variables.get("releasever").cloned() {
        let (major, minor) = release.split_once('.').unwrap_or((&release, ""));
        for (name, value) in [("releasever_major", major), ("releasever_minor", minor)] {
            variables
                .entry(name.to_owned())
                .or_insert_with(|| value.to_owned());
        }
    }
    variables
}

fn parse_sections<'a>(file: &'a SourceFile, findings: &mut Findings) -> Vec<Section<'a>> {
    let mut sections: Vec<Section<'a>> = Vec::new();
    let mut last_key = None;

    for (index, line) in file.text.lines().enumerate() {
        let place = Place {
            file,
            line: index + 1,
        };
        let trimmed = line.trim();
        if trimmed.is_empty() || trimmed.starts_with(['#', ';']) {
            continue;
        }

        if let Some(header) = trimmed.strip_prefix('[')
            && let Some((id, _)) = header.split_once(']')
        {
            sections.push(Section {
                place,
                id: id.trim(),
                options: BTreeMap::new(),
            });
            last_key = None;
            continue;
        }
        let Some(section) = sections.last_mut() else {
            findings.error(place, "expected a section such as [baseos] first");
            continue;
        };

        // An indented line continues a value, which is how lists of URLs are written.
        if line.starts_with([' ', '\t'])
            && let Some(key) = last_key
        {
            let value = section.options.entry(key).or_default();
            value.push('\n');
            value.push_str(trimmed);
        } else if let Some((key, value)) = trimmed.split_once('=') {
            last_key = Some(key.trim());
            section.options.insert(key.trim(), unquoted(value.trim()));
        } else {
            findings.error(place, "expected a line such as key=value");
        }
    }
    sections
}

fn unquoted(value: &str) -> String {
    for quote in ['"', '\''] {
        if let Some(inside) = value.strip_prefix(quote)
            && let Some(inside) = inside.strip_suffix(quote)
        {
            return inside.to_owned();
        }
    }
    value.to_owned()
}

impl Section<'_> {
    fn to_repository(&self, variables: &Variables, findings: &mut Findings) -> Option<Repository> {
        let base_urls = self.list(&["baseurl"]);
        let has_list = self.get("metalink").is_some() || self.get("mirrorlist").is_some();
        if base_urls.is_empty() && !has_list {
            let message = format_args!("[{}] has no baseurl, metalink or mirrorlist", self.id);
            findings.error(self.place, message);
            return None;
        }
        self.warn_of_ignored_options(findings);

        let mut entry = json!({
            "name": self.id.trim_start_matches(['_', '-', '.', ':']),
            "type": Kind::Rpm,
            "uri": base_urls.first(),
            "mirrors": base_urls.get(1..),
            "includes": self.list(&["includepkgs"]),
            "excludes": self.list(&["exclude", "excludepkgs"]),
            "module_hotfixes": self.flag("module_hotfixes", findings),
        });
        for (option, key) in COPIED_OPTIONS {
            entry[key] = json!(self.get(option));
        }
        self.add_keys(&mut entry, findings);

        let mut repository = findings.check(self.place, &entry, Some(variables))?;
        self.add_login(&mut repository);
        Some(repository)
    }

    /// dnf has one list of keys, and two switches for what it checks with them.
    fn add_keys(&self, entry: &mut Value, findings: &mut Findings) {
        let keys: Vec<String> = self.list(&["gpgkey"]).into_iter().map(key_path).collect();

        if self.flag("repo_gpgcheck", findings) == Some(true) {
            entry["signed_by"] = json!(keys);
        }
        // dnf's default is off, and every distribution's dnf.conf turns it on.
        if self.flag("gpgcheck", findings) != Some(false) {
            entry["package_keys"] = json!(keys);
        }
    }

    /// Puts `username` and `password` into each URL that has no login of its own.
    fn add_login(&self, repository: &mut Repository) {
        let Some(user) = self.get("username") else {
            return;
        };
        let escape = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
        let password = self.get("password").unwrap_or_default();
        let login = format!("://{}:{}@", escape(user), escape(password));

        let lists = repository
            .metalink
            .iter_mut()
            .chain(&mut repository.mirrorlist);
        let roots = [&mut repository.uri]
            .into_iter()
            .chain(&mut repository.mirrors);
        for uri in roots.chain(lists) {
            if let Uri::Web(url) = uri
                && artifact_types::redact_url(url) == *url
            {
                *url = url.replacen("://", &login, 1);
            }
        }
    }

    fn warn_of_ignored_options(&self, findings: &mut Findings) {
        if self.flag("sslverify", findings) == Some(false) {
            let message = "sslverify=0 is ignored; name the server's certificate in sslcacert";
            findings.warn(self.place, message);
        }
        if self.get("proxy").is_some_and(|proxy| proxy != "_none_") {
            findings.warn(self.place, "proxy is ignored; set https_proxy or --proxy");
        }
    }

    fn get(&self, option: &str) -> Option<&str> {
        match self.options.get(option)?.trim() {
            "" => None,
            value => Some(value),
        }
    }

    fn list(&self, options: &[&str]) -> Vec<&str> {
        let values = options.iter().filter_map(|option| self.get(option));
        values
            .flat_map(|value| value.split([',', ' ', '\t', '\n']))
            .filter(|item| !item.is_empty())
            .collect()
    }

    fn flag(&self, option: &str, findings: &mut Findings) -> Option<bool> {
        match self.get(option)?.to_lowercase().as_str() {
            "1" | "yes" | "true" | "on" => Some(true),
            "0" | "no" | "false" | "off" => Some(false),
            other => {
                let message = format_args!("found {option}={other}, expected 0 or 1");
                findings.error(self.place, message);
                None
            }
        }
    }
}

/// A `file` URL becomes a path, and any other stays. It may hold variables, so it is not parsed.
fn key_path(url: &str) -> String {
    match url.strip_prefix("file://").or(url.strip_prefix("file:")) {
        Some(path) => percent_decode_str(path).decode_utf8_lossy().into_owned(),
        None => url.to_owned(),
    }
}
