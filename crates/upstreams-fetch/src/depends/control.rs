//! Finds where `debian/control` asks for less than upstream does.

use upstreams_registry::record::{ControlGap, Role};

use crate::{
    Error, debian_dir::DebianDir, exclusions::without_comments,
    packaging::without_epoch_and_revision, pypi::normalized, version::with_revision,
};

const BUILD_FIELDS: [&str; 3] = ["Build-Depends", "Build-Depends-Indep", "Build-Depends-Arch"];
const RUNTIME_FIELDS: [&str; 2] = ["Depends", "Pre-Depends"];

/// The relations of all paragraphs.
pub(super) struct Control(Vec<Stated>);

struct Stated {
    field: String,
    is_for_building: bool,
    package: String,
    /// The version of a lower bound, with any epoch.
    lowest: Option<String>,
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
            self.0.push(Stated {
                field: field.to_owned(),
                is_for_building: BUILD_FIELDS.contains(&field),
                package: relation.name.to_owned(),
                lowest: lowest.map(str::to_owned),
                text: text.split_whitespace().collect::<Vec<_>>().join(" "),
            });
        }
        Ok(())
    }

    /// Adds to `gaps` each field that asks for `package` below the version `lowest`.
    pub(super) fn add_gaps(
        &self,
        package: &str,
        role: Role,
        lowest: Option<&str>,
        gaps: &mut Vec<ControlGap>,
    ) {
        let mut stated: Vec<&Stated> = self.0.iter().collect();
        stated.retain(|stated| normalized(&stated.package) == normalized(package));
        stated.retain(|stated| stated.is_for_building || role != Role::Build);

        let mut found = Vec::new();
        // A packager may do without what is optional.
        if stated.is_empty() && role != Role::Optional {
            let field = if role == Role::Build {
                "Build-Depends"
            } else {
                "Depends"
            };
            let expected = match lowest {
                Some(version) => format!("{package} (>= {version})"),
                None => package.to_owned(),
            };
            found.push(ControlGap::new(field.to_owned(), None, expected));
        }

        if let Some(version) = lowest {
            for relation in &stated {
                // One field may name a package twice, for its two bounds.
                let mut in_field = stated.iter().filter(|other| other.field == relation.field);
                if !in_field.any(|other| other.demands(version)) {
                    found.push(relation.raised_to(version));
                }
            }
        }

        for gap in found {
            if !gaps
                .iter()
                .any(|seen| seen.field == gap.field && seen.expected == gap.expected)
            {
                gaps.push(gap);
            }
        }
    }
}

impl Stated {
    /// An epoch is Debian's own, and a closing `~` only lets backports in.
    fn demands(&self, version: &str) -> bool {
        let Some(lowest) = &self.lowest else {
            return false;
        };
        let stated = without_epoch_and_revision(lowest).trim_end_matches('~');

        // For Python, 2.0 and 2.0.0 are one version.
        let needed = version.trim_end_matches(".0");
        apt_format::compare_versions(&with_revision(stated), &with_revision(needed)).is_ge()
    }

    fn raised_to(&self, version: &str) -> ControlGap {
        let epoch = match self
            .lowest
            .as_deref()
            .and_then(|lowest| lowest.split_once(':'))
        {
            Some((epoch, _)) => format!("{epoch}:"),
            None => String::new(),
        };
        let expected = format!("{} (>= {epoch}{version})", self.package);
        ControlGap::new(self.field.clone(), Some(self.text.clone()), expected)
    }
}
