//! Makes one version from another.
//!
//! Unless the policy says otherwise, the vendor's version must sort *below* the base distribution's
//! version that it is made from, so that the base's package takes over once the vendor's is removed.
//! The vendor's package wins by the priority of its repository, not by its version. A tilde sorts
//! before everything, even before the end of a version, so appending `~u14.04+mos1` lowers any
//! version:
//!
//! ```text
//! 1.0-1~u14.04+mos1            derive, from 1.0-1ubuntu2
//! 1.0-1~u14.04+mos1+mos6.1+1   update: just above the version that it patches
//! 1.0-1~u14.04+mos2~mos6.1+1   backport: just below the version that it copies
//! 1.0-1~u14.04+mos2            next
//! 1.0-1ubuntu2                 the base distribution
//! ```
//!
//! No trademark of the base may stay in a version, so the revision is cut at the first one. That
//! can raise it, as from `1~cloud0` to `1~u14.04`, and then more tildes are added.

use crate::{
    Error, Kind, Policy, ReleaseName, Update, UpdateForm, Version, compare,
    parts::{Parts, find_dist_tag, is_distro, parse_number},
};

impl Policy {
    /// Returns the kind of packages that a base release has, such as RPM for `el7`.
    pub fn kind_of_distro(&self, distro: &str) -> Kind {
        if let Some(platform) = self.platforms().find(|platform| platform.distro == distro) {
            return platform.kind;
        }
        match find_dist_tag(&format!(".{distro}")) {
            Some(_) => Kind::Rpm,
            None => Kind::Deb,
        }
    }

    /// Returns the first version of a package that only the vendor has.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `software` or `distro` is not valid, and
    /// [`Error::Impossible`] if `software` has a trademark.
    pub fn new_version(&self, kind: Kind, software: &str, distro: &str) -> Result<Version, Error> {
        let with_revision = format!("{software}-0");
        let Ok(parts) = Parts::checked(kind, &with_revision) else {
            return Err(Error::malformed(software, "a software version such as 6.1"));
        };
        self.first_version(kind, parts, distro)
    }

    /// Returns the first version of a package that is based on `upstream`. It sorts below that,
    /// or above it if the policy says so.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `upstream` or `distro` is not valid, and
    /// [`Error::Impossible`] if `upstream` is the vendor's or its software version has a trademark.
    pub fn derive(&self, kind: Kind, upstream: &str, distro: &str) -> Result<Version, Error> {
        // MOS gives revision 0 to plain software. A trademark shows that this is a package.
        let is_native =
            self.versions.stated(kind).is_some() || self.find_trademark(upstream).is_some();
        self.derive_as(kind, upstream, distro, is_native)
    }

    /// Does [`derive`](Self::derive) for a native Debian package, whose version has no revision.
    ///
    /// # Errors
    ///
    /// Fails like [`derive`](Self::derive).
    pub fn derive_native(&self, upstream: &str, distro: &str) -> Result<Version, Error> {
        self.derive_as(Kind::Deb, upstream, distro, true)
    }

    fn derive_as(
        &self,
        kind: Kind,
        upstream: &str,
        distro: &str,
        stays_native: bool,
    ) -> Result<Version, Error> {
        let mut parts = Parts::checked(kind, upstream)?;
        if self.parse(kind, upstream).is_ok() {
            let cause = format!(
                "it is a version of {} already; ask for the next",
                self.vendor
            );
            return Err(Error::impossible(upstream, cause));
        }

        let revision = match kind {
            Kind::Deb if stays_native && parts.revision.is_empty() => {
                // In `12.4+deb12u5` the distribution's mark is part of the software's version.
                parts.software = self.cut_at_trademarks(parts.software);
                ""
            }
            Kind::Deb => self.deb_revision(parts.revision),
            Kind::Rpm if parts.revision.is_empty() => {
                let expected = "an RPM version with its release, such as 2.4-3.el7";
                return Err(Error::malformed(upstream, expected));
            }
            Kind::Rpm if !self.template(kind).has_distro() => {
                self.cut_at_trademarks(parts.revision)
            }
            Kind::Rpm => self.rpm_release(parts.revision, distro),
        };
        let version = self.first_version(kind, Parts { revision, ..parts }, distro)?;
        self.sort_beside(version, upstream)
    }

    /// Makes `version` sort on the side of `upstream` that the policy wants.
    fn sort_beside(&self, mut version: Version, upstream: &str) -> Result<Version, Error> {
        let kind = version.kind;

        if self.versions.sorts_above(kind) {
            if compare(kind, &version.to_string(), upstream).is_le() {
                let cause = format!("the template gives {version}, and the policy wants it above");
                return Err(Error::impossible(upstream, cause));
            }
            return Ok(version);
        }

        // What was cut off may have started with any number of tildes, and we need more than it
        // had.
        for _ in 0..=upstream.matches('~').count() + 1 {
            if compare(kind, &version.to_string(), upstream).is_lt() {
                return Ok(version);
            }
            if version.revision.is_empty() {
                version.software.push('~');
            } else {
                version.revision.push('~');
            }
        }
        Err(Error::impossible(
            upstream,
            "nothing without the base distribution's name sorts below it",
        ))
    }

    /// Returns the version after `version`, without its updates.
    ///
    /// The subrevision is raised, or starts again if `upstream` leads to another base version.
    ///
    /// # Errors
    ///
    /// Fails like [`derive`](Self::derive), and with [`Error::Impossible`] if `upstream` would lead
    /// to a downgrade.
    pub fn next(&self, version: &Version, upstream: Option<&str>) -> Result<Version, Error> {
        let rebased = match upstream {
            Some(upstream) => Some(self.rebase(version, upstream)?),
            None => None,
        };
        // From `1ubuntu1` to `1ubuntu2` the kept revision stays the same, so the count must go on.
        let next = match rebased {
            Some(rebased) if !rebased.has_base_of(version) => rebased,
            _ => Version {
                subrevision: increment(version.subrevision, version)?,
                updates: Vec::new(),
                ..version.without_rebuild()
            },
        };

        if compare(version.kind, &next.to_string(), &version.to_string()).is_le() {
            let cause = format!("that upstream leads to {next}, which is a downgrade");
            return Err(Error::impossible(version, cause));
        }
        Ok(next)
    }

    /// Returns whether `version` could be the vendor's build of the package `upstream`.
    pub(crate) fn is_derived_from(&self, version: &Version, upstream: &str) -> bool {
        self.rebase(version, upstream)
            .is_ok_and(|derived| derived.has_base_of(version))
    }

    /// `upstream` is the version of the base distribution's package, or that of the software.
    fn rebase(&self, version: &Version, upstream: &str) -> Result<Version, Error> {
        let has_revision = !Parts::of(upstream).revision.is_empty();
        match version.kind {
            // Every RPM has a release, whereas a native deb has no revision.
            Kind::Rpm if !has_revision => self.new_version(Kind::Rpm, upstream, &version.distro),
            Kind::Deb if version.revision.is_empty() => {
                self.derive_native(upstream, &version.distro)
            }
            Kind::Deb | Kind::Rpm => self.derive(version.kind, upstream, &version.distro),
        }
    }

    fn deb_revision<'a>(&self, upstream: &'a str) -> &'a str {
        match self.cut_at_trademarks(upstream) {
            "" => "0",
            kept => kept,
        }
    }

    fn rpm_release<'a>(&self, upstream: &'a str, distro: &str) -> &'a str {
        // A distribution that is not in our list still has its own name as its tag.
        let dist_tag = find_dist_tag(upstream).or_else(|| upstream.find(&format!(".{distro}")));
        let without_dist_tag = match dist_tag {
            Some(start) => cut_at(upstream, start),
            None => upstream,
        };

        match self.cut_at_trademarks(without_dist_tag) {
            // The release began with a word, and rpm puts any number above a word.
            "" => "~0",
            kept => kept,
        }
    }

    pub(crate) fn cut_at_trademarks<'a>(&self, mut revision: &'a str) -> &'a str {
        // A cut can turn the start of a longer word into a trademark of its own.
        while let Some(trademark) = self.find_trademark(revision) {
            revision = cut_at(revision, trademark.start);
        }
        revision
    }

    fn first_version(&self, kind: Kind, parts: Parts<'_>, distro: &str) -> Result<Version, Error> {
        if let Some(trademark) = self.find_trademark(parts.software) {
            let cause = format!(
                "the software version itself has the trademark {:?}",
                trademark.word
            );
            return Err(Error::impossible(parts.software, cause));
        }
        let template = self.template(kind);
        let is_valid_distro = is_distro(distro) && self.find_trademark(distro).is_none();
        if template.has_distro() && !is_valid_distro {
            let expected = "a base release without a trademark, such as u14.04, d12 or el7";
            return Err(Error::malformed(distro, expected));
        }

        // A version has only the parts that its template prints.
        let distro = if template.has_distro() { distro } else { "" };
        let revision = if template.keeps_revision {
            parts.revision
        } else {
            ""
        };
        Ok(Version {
            kind,
            epoch: parts.epoch.and_then(parse_number),
            software: parts.software.to_owned(),
            revision: revision.to_owned(),
            distro: distro.to_owned(),
            vendor: self.vendor.clone(),
            subrevision: self.versions.first(kind),
            updates: Vec::new(),
            rebuild: None,
            template: self.versions.stated(kind).cloned(),
        })
    }
}

/// Returns the text before `end`, without the separators that lead up to it.
fn cut_at(text: &str, end: usize) -> &str {
    text[..end].trim_end_matches(|c: char| !c.is_ascii_alphanumeric())
}

fn increment(counter: u32, version: &Version) -> Result<u32, Error> {
    counter
        .checked_add(1)
        .ok_or_else(|| Error::impossible(version, "its number is the highest there is"))
}

impl Version {
    /// Returns the version for a patch to this package after the GA of `release`. It sorts above
    /// this one.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Impossible`] if the number of the update would overflow.
    pub fn update(&self, release: &ReleaseName) -> Result<Self, Error> {
        self.with_suffix(UpdateForm::Update, release)
    }

    /// Returns the version for this whole package in the older `release`. It sorts below this one,
    /// unless this one is for `release` already.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Impossible`] if the number of the update would overflow.
    pub fn backport(&self, release: &ReleaseName) -> Result<Self, Error> {
        self.with_suffix(UpdateForm::Backport, release)
    }

    /// Returns the version for the next binNMU of this package.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Impossible`] for an RPM, or if the number would overflow.
    pub fn next_rebuild(&self) -> Result<Self, Error> {
        if self.kind == Kind::Rpm {
            return Err(Error::impossible(self, "only a deb has binNMUs"));
        }
        let rebuild = Some(increment(self.rebuild.unwrap_or(0), self)?);
        Ok(Self {
            rebuild,
            ..self.clone()
        })
    }

    /// Adds a suffix for `release`. If the version already ends in one, its number is raised.
    fn with_suffix(&self, form: UpdateForm, release: &ReleaseName) -> Result<Self, Error> {
        let mut version = self.without_rebuild();
        match version.updates.last_mut() {
            Some(last) if last.release == *release => last.number = increment(last.number, self)?,
            _ => version.updates.push(Update {
                form,
                release: release.clone(),
                number: 1,
            }),
        }
        Ok(version)
    }

    /// Returns whether both come from one upstream package, as far as versions can tell.
    pub(crate) fn has_base_of(&self, other: &Self) -> bool {
        // The package manager decides, since it takes some different texts for equal.
        let base_of = |version: &Self| {
            let base = Self {
                distro: "d".to_owned(),
                subrevision: 1,
                updates: Vec::new(),
                ..version.without_rebuild()
            };
            base.to_string()
        };
        compare(self.kind, &base_of(self), &base_of(other)).is_eq()
    }
}
