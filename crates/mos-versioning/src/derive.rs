//! The rules that make one version from another.

use crate::{
    Error, Kind, Policy, ReleaseName, Update, UpdateForm, Version, compare,
    parts::{Parts, number, words},
    version::is_distro,
};

const DIST_TAGS: [&str; 7] = ["el", "fc", "eln", "module", "amzn", "mga", "rhel"];

/// Where the dist tag of an RPM release starts.
pub(crate) fn find_dist_tag(release: &str) -> Option<usize> {
    words(release)
        .find(|(start, word)| DIST_TAGS.contains(word) && release[..*start].ends_with('.'))
        .map(|(start, _)| start)
}

impl Policy {
    /// The kind of packages that a base release has, such as RPM for `el7`.
    pub fn kind_of_distro(&self, distro: &str) -> Kind {
        let listed = self
            .platforms()
            .find(|platform| platform.distro == distro)
            .map(|platform| platform.kind);
        listed.unwrap_or(if find_dist_tag(&format!(".{distro}")).is_some() {
            Kind::Rpm
        } else {
            Kind::Deb
        })
    }

    /// The first version of a package of the vendor's own.
    pub fn new_version(&self, kind: Kind, software: &str, distro: &str) -> Result<Version, Error> {
        let text = format!("{software}-0");
        let parts = Parts::checked(kind, &text)
            .map_err(|_| Error::malformed(software, "a software version such as 6.1"))?;
        self.first(kind, parts, distro)
    }

    /// The first version of a package that is based on the `upstream` package. It sorts below `upstream`.
    pub fn derive(&self, kind: Kind, upstream: &str, distro: &str) -> Result<Version, Error> {
        let parts = Parts::checked(kind, upstream)?;
        if self.parse(kind, upstream).is_ok() {
            return Err(Error::impossible(
                upstream,
                format_args!(
                    "it is a version of {} already; ask for the next",
                    self.vendor
                ),
            ));
        } else if kind == Kind::Rpm && parts.revision.is_empty() {
            return Err(Error::malformed(
                upstream,
                "an RPM version with its release, such as 2.4-3.el7",
            ));
        }

        let dist_tag = find_dist_tag(parts.revision)
            .or_else(|| parts.revision.find(&format!(".{distro}")))
            .filter(|_| kind == Kind::Rpm);
        let cut = |end: usize| {
            parts.revision[..end].trim_end_matches(|c: char| !c.is_ascii_alphanumeric())
        };
        let mut kept = dist_tag.map_or(parts.revision, cut);
        while let Some((start, _)) = self.find_trademark(kept) {
            kept = cut(start);
        }
        // rpm puts any number above a word.
        let least = if kind == Kind::Deb { "0" } else { "~0" };
        let mut version = self.first(
            kind,
            Parts {
                revision: if kept.is_empty() { least } else { kept },
                ..parts
            },
            distro,
        )?;
        // What was cut off may have started with tildes, which then have to be outdone.
        for _ in 0..=parts.revision.len() {
            if compare(kind, &version.to_string(), upstream).is_lt() {
                return Ok(version);
            }
            version.revision.push('~');
        }
        Err(Error::impossible(
            upstream,
            "nothing without the base distribution's name sorts below it",
        ))
    }

    /// The revision after `version`. The subrevision starts again if `upstream` leads to another base than it has.
    pub fn next(&self, version: &Version, upstream: Option<&str>) -> Result<Version, Error> {
        let kind = version.kind;
        let derive = |upstream: &str| match Parts::of(upstream).revision {
            "" if kind == Kind::Rpm => self.new_version(kind, upstream, &version.distro),
            _ => self.derive(kind, upstream, &version.distro),
        };
        let next = match upstream.map(derive).transpose()? {
            Some(first) if !first.has_base_of(version) => first,
            _ => Version {
                subrevision: raised(version, version.subrevision)?,
                updates: Vec::new(),
                ..version.clone()
            },
        };
        if compare(kind, &next.to_string(), &version.to_string()).is_le() {
            return Err(Error::impossible(
                version,
                format_args!("that upstream leads to {next}, which is a downgrade"),
            ));
        }
        Ok(next)
    }

    fn first(&self, kind: Kind, parts: Parts<'_>, distro: &str) -> Result<Version, Error> {
        if let Some((_, mark)) = self.find_trademark(parts.software) {
            return Err(Error::impossible(
                parts.software,
                format_args!("the software version itself has the trademark {mark:?}"),
            ));
        } else if !is_distro(distro) || self.find_trademark(distro).is_some() {
            return Err(Error::malformed(
                distro,
                "a base release without a trademark, such as u14.04, d12 or el7",
            ));
        }
        let [software, revision, distro, vendor] =
            [parts.software, parts.revision, distro, &self.vendor].map(str::to_owned);
        let epoch = parts.epoch.and_then(number);
        Ok(Version {
            kind,
            epoch,
            software,
            revision,
            distro,
            vendor,
            subrevision: 1,
            updates: Vec::new(),
        })
    }
}

fn raised(version: &Version, number: u32) -> Result<u32, Error> {
    number
        .checked_add(1)
        .ok_or_else(|| Error::impossible(version, "its number is the highest there is"))
}

impl Version {
    /// The version for some changes to this package after the GA of `release`. It sorts above this one.
    pub fn update(&self, release: &ReleaseName) -> Result<Self, Error> {
        self.marked(UpdateForm::Update, release)
    }

    /// The version for this whole package in the older `release`. It sorts below this one, unless this one is for
    /// `release` already.
    pub fn backport(&self, release: &ReleaseName) -> Result<Self, Error> {
        self.marked(UpdateForm::Backport, release)
    }

    fn marked(&self, form: UpdateForm, release: &ReleaseName) -> Result<Self, Error> {
        let mut version = self.clone();
        match version
            .updates
            .last_mut()
            .filter(|last| last.release == *release)
        {
            Some(last) => last.number = raised(self, last.number)?,
            None => version.updates.push(Update {
                form,
                release: release.clone(),
                number: 1,
            }),
        }
        Ok(version)
    }

    /// Whether the two come from one upstream package, as far as versions tell.
    pub(crate) fn has_base_of(&self, other: &Self) -> bool {
        let base = |version: &Self| {
            Self {
                subrevision: 1,
                updates: Vec::new(),
                distro: "d".to_owned(),
                ..version.clone()
            }
            .to_string()
        };
        compare(self.kind, &base(self), &base(other)).is_eq()
    }
}
