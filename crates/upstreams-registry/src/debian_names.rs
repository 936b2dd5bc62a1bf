//! Gives the Debian package of a Python distribution.

use crate::{Project, keys::DEPENDENCIES};

/// In a table of dependencies, this says that no package is needed.
const NO_PACKAGE: &str = "none";

/// Debian names a package after the module that is imported, which these do not share a name with.
const MODULES: [(&str, &str); 20] = [
    ("attrs", "attr"),
    ("beautifulsoup4", "bs4"),
    ("gitpython", "git"),
    ("mysqlclient", "mysqldb"),
    ("libvirt-python", "libvirt"),
    ("msgpack-python", "msgpack"),
    ("pillow", "pil"),
    ("psycopg2-binary", "psycopg2"),
    ("pyjwt", "jwt"),
    ("pynacl", "nacl"),
    ("pyopenssl", "openssl"),
    ("pyserial", "serial"),
    ("pysocks", "socks"),
    ("python-memcached", "memcache"),
    ("pytz", "tz"),
    ("pyyaml", "yaml"),
    ("pyzmq", "zmq"),
    ("scikit-learn", "sklearn"),
    ("sqlalchemy-migrate", "migrate"),
    ("websocket-client", "websocket"),
];

/// Namespace packages, whose dot Debian keeps and a normalized name has lost.
const NAMESPACES: [&str; 8] = [
    "backports",
    "dogpile",
    "jaraco",
    "oslo",
    "repoze",
    "ruamel",
    "sphinxcontrib",
    "zope",
];

impl Project {
    /// Returns the Debian package that provides the Python distribution `name`, or `None` if the
    /// project's table says that none is needed.
    ///
    /// The table `dependencies` goes first. Otherwise the name follows Debian's Python policy:
    /// `oslo.config` is `python3-oslo.config`, and `PyYAML` is `python3-yaml`.
    pub fn debian_package(&self, name: &str) -> Option<String> {
        let name = normalized(name);
        let stated = self.settings.get(&format!("{DEPENDENCIES}.{name}"));

        match stated.and_then(|setting| setting.value.as_str()) {
            Some(NO_PACKAGE) => None,
            Some(package) => Some(package.to_owned()),
            None => Some(format!("python3-{}", module_name(&name))),
        }
    }
}

fn module_name(name: &str) -> String {
    if let Some((_, module)) = MODULES.iter().find(|(known, _)| *known == name) {
        return (*module).to_owned();
    }

    match name.split_once('-') {
        Some(("python", rest)) => rest.to_owned(),
        Some((namespace, rest)) if NAMESPACES.contains(&namespace) => format!("{namespace}.{rest}"),
        _ => name.to_owned(),
    }
}

/// The name by PEP 503. It has no dot, and so can be a part of a dotted key.
pub(crate) fn normalized(name: &str) -> String {
    let mut words: Vec<&str> = name.split(['-', '_', '.']).collect();
    words.retain(|word| !word.is_empty());
    words.join("-").to_ascii_lowercase()
}
