//! Sums up a compose: what it is, which variants it has, and how large they are.

use std::collections::HashSet;

use productmd_model::{ArtifactKind, Compose};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{error::Error, filter::Filter, loaded::LoadedCompose};

/// What a compose is, and how large.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct InfoReport {
    /// The id, such as Fedora-41-20241024.0.
    pub id: String,
    /// The milestone, such as RC-1.4.
    pub label: Option<String>,
    /// The word in the STATUS file, such as FINISHED, if there is that file.
    pub status: Option<String>,
    /// What the compose was made for, such as nightly.
    #[serde(rename = "type")]
    pub compose_type: String,
    /// The day, as YYYYMMDD.
    pub date: String,
    /// The name and the version of what is released, if composeinfo.json was read.
    pub release: Option<String>,
    /// The variants, sorted by UID.
    pub variants: Vec<VariantInfo>,
    /// All packages. A file that several variants or arches list counts once.
    pub packages: Amount,
    /// All images, likewise.
    pub images: Amount,
}

/// One variant of a compose.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct VariantInfo {
    /// The UID, such as Server-HA.
    pub uid: String,
    /// The arches that it is built for.
    pub arches: Vec<String>,
    /// Its packages.
    pub packages: Amount,
    /// Its images.
    pub images: Amount,
}

/// A number of files, and their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Amount {
    /// The number of files.
    pub files: u64,
    /// Their size in bytes, if it is known for each.
    pub bytes: Option<u64>,
}

impl Default for Amount {
    fn default() -> Self {
        Self {
            files: 0,
            bytes: Some(0),
        }
    }
}

impl LoadedCompose {
    /// Tells the id, the label, the status, and the variants and sizes of what `filter` wants. For
    /// format 1.2 the sizes of the packages come from the repodata.
    ///
    /// # Errors
    ///
    /// Fails as [`images`](Self::images) does, and with [`Error::Incomplete`] if the input has no
    /// JSON metadata.
    pub fn info(mut self, filter: &Filter) -> Result<InfoReport, Error> {
        self.narrow(filter)?;
        let knows_packages =
            self.compose.rpms.is_some() || self.take_packages_from_repodata().is_ok();
        self.add_package_sizes();
        self.client.check_cancelled()?;

        let compose = &self.compose;
        let mut report = InfoReport {
            status: self.status.as_ref().map(|status| status.word.clone()),
            variants: variants_of(compose),
            packages: amount(compose, ArtifactKind::Rpm, None),
            images: amount(compose, ArtifactKind::Image, None),
            ..InfoReport::default()
        };

        if !knows_packages {
            self.client.warn(
                "the packages are not known: the compose has no rpms.json, and its repodata cannot \
                 be read",
            );
            report.packages.bytes = None;
            for variant in &mut report.variants {
                variant.packages.bytes = None;
            }
        }

        if let Some(identity) = compose.identity() {
            report.id.clone_from(&identity.id);
            report.label.clone_from(&identity.label);
            report.date.clone_from(&identity.date);
            report.compose_type = identity.compose_type.name().to_owned();
        }
        if let Some(info) = &compose.info {
            report.release = Some(format!("{} {}", info.release.name, info.release.version));
        }
        Ok(report)
    }
}

fn variants_of(compose: &Compose) -> Vec<VariantInfo> {
    let variants = compose.info.iter().flat_map(|info| info.variants.values());

    variants
        .map(|variant| VariantInfo {
            uid: variant.uid.clone(),
            arches: variant.arches.clone(),
            packages: amount(compose, ArtifactKind::Rpm, Some(&variant.uid)),
            images: amount(compose, ArtifactKind::Image, Some(&variant.uid)),
        })
        .collect()
}

fn amount(compose: &Compose, kind: ArtifactKind, variant: Option<&str>) -> Amount {
    let mut amount = Amount::default();
    let mut seen = HashSet::new();

    for artifact in compose.artifacts() {
        let is_counted = artifact.kind == kind && variant.is_none_or(|uid| uid == artifact.variant);
        if is_counted && seen.insert(artifact.location.local_path()) {
            amount.files += 1;
            amount.bytes = match (amount.bytes, artifact.location.size()) {
                (Some(sum), Some(size)) => sum.checked_add(size),
                _ => None,
            };
        }
    }
    amount
}
