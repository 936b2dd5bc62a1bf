//! The results, for people.

use upstreams_registry::{
    Project, Setting, Summary,
    record::{FetchPlan, Provenance, Resolution, SourceDetails, VerificationResult},
};

/// The result for one project.
pub trait Described {
    fn resolution(&self) -> &Resolution;

    fn row(&self) -> Vec<String>;

    fn warnings(&self) -> Vec<String> {
        self.resolution().warnings.clone()
    }
}

impl Described for Resolution {
    fn resolution(&self) -> &Resolution {
        self
    }

    fn row(&self) -> Vec<String> {
        let place = match &self.release_source {
            SourceDetails::OpenstackReleases { series, .. } => series,
            SourceDetails::Pypi { .. } => "pypi",
            SourceDetails::Pinned { .. } => "pinned",
            _ => "git_tags",
        };
        let commit = self.commit.as_deref().unwrap_or("-");
        [
            &self.project,
            &self.version,
            place,
            &format!("{commit:.12}"),
            &self.url,
        ]
        .map(str::to_owned)
        .into()
    }
}

impl Described for FetchPlan {
    fn resolution(&self) -> &Resolution {
        &self.resolution
    }

    fn row(&self) -> Vec<String> {
        let Self {
            stem,
            signature_mode,
            signature_material,
            ..
        } = self;
        let mut text = format!(
            "Would fetch {stem}.orig.tar.* by {}, signatures {signature_mode}",
            joined(&self.methods, " or ")
        );
        if !signature_material.is_empty() {
            text += &format!(
                "; would remove {} unless verification applies",
                signature_material.join(" and ")
            );
        }
        vec![text]
    }
}

impl Described for Provenance {
    fn resolution(&self) -> &Resolution {
        &self.resolution
    }

    fn row(&self) -> Vec<String> {
        let Self {
            tarball,
            verification,
            ..
        } = self;
        let mut verdict = match (&verification.signer, verification.result) {
            (Some(signer), _) => format!("verified ({}) with the key {signer}", verification.mode),
            (_, VerificationResult::Missing) => "no signature is published".to_owned(),
            (_, VerificationResult::Unchecked) => "signature not checked".to_owned(),
            _ => "verification does not apply".to_owned(),
        };
        verdict.extend(
            verification
                .removed
                .iter()
                .map(|name| format!("; removed {name}")),
        );
        vec![tarball.file.clone(), tarball.method.to_string(), verdict]
    }

    fn warnings(&self) -> Vec<String> {
        let of_watch = self
            .watch_warnings
            .iter()
            .map(|text| format!("debian/watch: {text}"));
        self.resolution
            .warnings
            .iter()
            .cloned()
            .chain(of_watch)
            .collect()
    }
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    items
        .iter()
        .map(ToString::to_string)
        .collect::<Vec<_>>()
        .join(separator)
}

/// Aligns the columns. The last cell of a row widens none.
pub fn table(rows: &[Vec<String>]) -> String {
    let mut widths = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(&row[..row.len().saturating_sub(1)]) {
            *width = cell.chars().count().max(*width);
        }
    }
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  ", width = (*width).min(60)));
        format!("{}\n", padded.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

pub fn summary(
    Summary {
        registry,
        r#override,
        version,
        projects,
        ..
    }: &Summary,
) -> String {
    let local = r#override
        .as_ref()
        .map(|file| format!(" with {file}"))
        .unwrap_or_default();
    format!("Valid: {registry}{local}, version {version}, {projects} project(s)")
}

pub fn list(projects: &[&Project]) -> String {
    let row = |project: &&Project| {
        let retired = project
            .settings
            .get("retired")
            .is_some_and(|own| own.value == true)
            .then_some("retired");
        let overridden = project.overridden_keys().next().map(|_| "overridden");
        let notes = retired
            .into_iter()
            .chain(overridden)
            .collect::<Vec<_>>()
            .join(", ");
        let kind = project.release_source.kind().to_string();
        vec![
            project.name.clone(),
            kind,
            joined(&project.prefer, ","),
            project.signatures.to_string(),
            project.url.clone(),
            notes,
        ]
    };
    table(&projects.iter().map(row).collect::<Vec<_>>())
}

pub fn settings(project: &Project) -> String {
    let row = |(
        key,
        Setting {
            value,
            layer,
            file,
            line,
            ..
        },
    ): (&String, &Setting)| {
        let place = file
            .as_ref()
            .zip(*line)
            .map(|(file, line)| format!(" ({file}:{line})"))
            .unwrap_or_default();
        vec![
            key.clone(),
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned),
            format!("{layer}{place}"),
        ]
    };
    let standing = if project.listed {
        "has an entry"
    } else {
        "has no entry; this holds if openstack/releases governs it"
    };
    format!(
        "{} {standing}\n{}",
        project.name,
        table(&project.settings.iter().map(row).collect::<Vec<_>>())
    )
}

pub fn replayed(
    Provenance {
        resolution,
        tarball,
        ..
    }: &Provenance,
    is_dry_run: bool,
) -> String {
    let from_git = || {
        format!(
            "{} at {}",
            resolution.url,
            resolution.commit.as_deref().unwrap_or("no commit")
        )
    };
    let (file, source) = (&tarball.file, tarball.url.clone().unwrap_or_else(from_git));
    if is_dry_run {
        format!("Would make {file} from {source}")
    } else {
        format!("Made {file} from {source}: no byte differs")
    }
}
