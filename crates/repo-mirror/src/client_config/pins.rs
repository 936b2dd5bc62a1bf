//! Turns the priorities of deb repositories into apt's pins; see apt_preferences(5).
//!
//! A pin cannot name a repository. It matches by the fields of `Release`, or by the host.

use artifact_transfer::Client;
use repo_spec::{Kind, Repository};
use url::Url;

use super::target::ClientRepository;
use crate::{
    Error,
    upstream::{SuiteRoot, client_for, read_with_failover},
};

/// The priority that apt gives a repository without a pin.
const APT_DEFAULT_PRIORITY: u16 = 500;

/// Each key of a pin, and the field of `Release` that it is compared with.
const RELEASE_KEYS: [(&str, &str); 4] = [
    ("o", "Origin"),
    ("l", "Label"),
    ("a", "Suite"),
    ("n", "Codename"),
];

struct Pin<'a> {
    repository: &'a Repository,
    /// The value of the `Pin` field.
    condition: String,
    is_by_host: bool,
}

/// The stanzas of a `.pref` file.
pub(super) fn preferences(
    repositories: &[ClientRepository<'_>],
    client: &Client,
) -> Result<Vec<String>, Error> {
    if !repositories
        .iter()
        .any(|view| states_priority(view.repository))
    {
        return Ok(Vec::new());
    }

    let mut pins = Vec::new();
    for view in repositories {
        pins.push(Pin::of(view, client)?);
    }
    // apt takes the first pin that matches, and one by host also matches the host's other
    // repositories.
    pins.sort_by_key(|pin| pin.is_by_host);
    warn_of_surprises(&pins, repositories, client);

    let mut stanzas = Vec::new();
    for Pin {
        repository,
        condition,
        ..
    } in &pins
    {
        // Any pin below 100 would keep apt from upgrading installed packages, security updates
        // included.
        if states_priority(repository) {
            stanzas.push(format!(
                "Explanation: {}\nPackage: *\nPin: {condition}\nPin-Priority: {}\n",
                repository.name, repository.priority
            ));
        }
    }
    Ok(stanzas)
}

/// The default of 0 only orders the selection. apt has no such priority.
fn states_priority(repository: &Repository) -> bool {
    repository.priority != Kind::Deb.default_priority()
}

impl<'a> Pin<'a> {
    fn of(view: &ClientRepository<'a>, client: &Client) -> Result<Self, Error> {
        let repository = view.repository;
        let release = read_with_failover(&view.copy, &client_for(&view.copy, client)?, |origin| {
            Ok(SuiteRoot::read(repository, &origin, None)?.release)
        })?;

        let mut terms = Vec::new();
        for (key, field) in RELEASE_KEYS {
            if let Some(value) = release.get(field) {
                // apt splits a pin at commas and has no way to quote one, but it takes wildcards.
                let value = value.replace(|letter: char| letter == ',' || letter.is_control(), "?");
                terms.push(format!("{key}={value}"));
            }
        }
        if let [component] = &repository.sections[..] {
            terms.push(format!("c={component}"));
        }

        let is_by_host = terms.is_empty();
        let condition = if is_by_host {
            format!("origin \"{}\"", host_of(view))
        } else {
            format!("release {}", terms.join(","))
        };
        Ok(Self {
            repository,
            condition,
            is_by_host,
        })
    }
}

/// apt's name for the host of a `file` URL is empty.
fn host_of(view: &ClientRepository<'_>) -> String {
    let url = view.urls.first().map_or("", String::as_str);
    match Url::parse(url) {
        Ok(url) => url.host_str().unwrap_or_default().to_owned(),
        Err(_) => String::new(),
    }
}

/// Warns where apt will rank the repositories otherwise than the selection does.
fn warn_of_surprises(pins: &[Pin<'_>], repositories: &[ClientRepository<'_>], client: &Client) {
    for (position, pin) in pins.iter().enumerate() {
        let twin = pins[..position].iter().find(|earlier| {
            earlier.condition == pin.condition
                && earlier.repository.priority != pin.repository.priority
        });
        if let Some(twin) = twin {
            client.warn(format_args!(
                "apt cannot tell {} from {} by their Release files, so both get one priority",
                pin.repository.name, twin.repository.name
            ));
        }
    }

    for unpinned in repositories {
        if states_priority(unpinned.repository) {
            continue;
        }
        let unpinned_name = &unpinned.repository.name;
        let its_host = format!("origin \"{}\"", host_of(unpinned));

        for pin in pins.iter().filter(|pin| states_priority(pin.repository)) {
            let name = &pin.repository.name;
            if pin.condition == its_host {
                client.warn(format_args!(
                    "{name} is pinned by its host, so that pin also holds for {unpinned_name}; \
                     give {unpinned_name} a priority"
                ));
            } else if pin.repository.priority <= APT_DEFAULT_PRIORITY {
                client.warn(format_args!(
                    "{unpinned_name} states no priority, so apt gives it {APT_DEFAULT_PRIORITY} \
                     and does not prefer {name} to it"
                ));
            }
        }
    }
}
