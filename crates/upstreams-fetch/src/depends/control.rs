//! Finds where `debian/control` asks for less than upstream does.

use upstreams_registry::record::{ControlGap, Dependency, Role};

use crate::{
    Error,
    debian_dir::{DebianDir, without_comments},
    packaging::without_epoch_and_revision,
    pypi::normalized,
    version::compare_as_dpkg,
};

const BUILD_FIELDS: [&str; 3] = ["Build-Depends", "Build-Depends-Indep", "Build-Depends-Arch"];
const RUNTIME_FIELDS: [&str; 2] = ["Depends", "Pre-Depends"];

/// The relations of all paragraphs.
pub(super) struct Control(Vec<StatedRelation>);

/// One alternative of a relation.
struct StatedRelation {
    /// Such as `Build-Depends` or `Depends of python3-nova`.
    field: String,
    is_for_building: bool,
    package: String,
    /// The version of a lower bound, with any epoch.
    lowest: Option<String>,
    /// As it is written, on one line.
    text: String,
}

impl Control {
    pub(super) fn read(debian: DebianDir<'_>) -> Result<Self, Error> {
        let path = debian.path().join("control");
        let Some(text) = debian.text("control")? else {
            return Err(Error::invalid(path.display(), "found no such file"));
        };
        let text = without_comments(&text);

        let mut control = Self(Vec::new());
        for stanza in apt_format::stanzas(&text) {
            for name in BUILD_FIELDS.into_iter().chain(RUNTIME_FIELDS) {
                let field = match stanza.get("Package") {
                    Some(package) => format!("{name} of {package}"),
                    None => name.to_owned(),
                };
                for item in stanza.get(name).unwrap_or_default().split(',') {
                    control
                        .add(&field, item)
                        .map_err(|error| Error::invalid(path.display(), error))?;
                }
            }
        }
        Ok(control)
    }

    fn add(&mut self, field: &str, item: &str) -> Result<(), apt_format::Error> {
        // A substitution variable gets its value only in the build.
        if item.trim().is_empty() || item.contains("${") {
            return Ok(());
        }

        for (relation, text) in apt_format::alternatives(item).zip(item.split('|')) {
            let relation = relation?;
            // Only an upper bound lets the lowest of all versions in.
            let lowest = if relation.allows("0~") {
                None
            } else {
                relation.version
            };
            self.0.push(StatedRelation {
                field: field.to_owned(),
                is_for_building: BUILD_FIELDS.contains(&field),
                package: relation.name.to_owned(),
                lowest: lowest.map(str::to_owned),
                text: text.split_whitespace().collect::<Vec<_>>().join(" "),
            });
        }
        Ok(())
    }

    /// Finds each field that lacks `dependency`, or asks for it below the version `lowest`.
    pub(super) fn gaps(&self, dependency: &Dependency, lowest: Option<&str>) -> Vec<ControlGap> {
        let stated = self.relations_for(dependency);
        if stated.is_empty() {
            // A packager may do without what is optional.
            if dependency.role == Role::Optional {
                return Vec::new();
            }
            return vec![missing(dependency, lowest)];
        }
        let Some(version) = lowest else {
            return Vec::new();
        };

        let mut gaps = Vec::new();
        for relation in &stated {
            // One field may name a package twice, for its two bounds.
            let field_demands_it = stated
                .iter()
                .any(|other| other.field == relation.field && other.demands(version));
            if !field_demands_it {
                gaps.push(relation.raised_to(version));
            }
        }
        gaps
    }

    /// What is needed at run time may be named for the build too, whose tests import it.
    fn relations_for(&self, dependency: &Dependency) -> Vec<&StatedRelation> {
        let package = normalized(&dependency.package);
        self.0
            .iter()
            .filter(|stated| normalized(&stated.package) == package)
            .filter(|stated| stated.is_for_building || dependency.role != Role::Build)
            .collect()
    }
}

fn missing(dependency: &Dependency, lowest: Option<&str>) -> ControlGap {
    let field = match dependency.role {
        Role::Build => "Build-Depends",
        _ => "Depends",
    };
    let package = &dependency.package;
    let expected = match lowest {
        Some(version) => format!("{package} (>= {version})"),
        None => package.clone(),
    };
    ControlGap::new(field.to_owned(), None, expected)
}

impl StatedRelation {
    /// An epoch is Debian's own, and a closing `~` only lets backports in.
    fn demands(&self, version: &str) -> bool {
        let Some(lowest) = &self.lowest else {
            return false;
        };
        let stated = without_epoch_and_revision(lowest).trim_end_matches('~');

        // For Python, 2.0 and 2.0.0 are one version.
        let needed = version.trim_end_matches(".0");
        compare_as_dpkg(stated, needed).is_ge()
    }

    /// Upstream knows nothing of Debian's epoch, so the one that is stated is kept.
    fn raised_to(&self, version: &str) -> ControlGap {
        let epoch = match self.lowest.as_deref().unwrap_or_default().split_once(':') {
            Some((epoch, _)) => format!("{epoch}:"),
            None => String::new(),
        };
        let expected = format!("{} (>= {epoch}{version})", self.package);
        ControlGap::new(self.field.clone(), Some(self.text.clone()), expected)
    }
}
