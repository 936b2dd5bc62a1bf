//! Writes the results for people.

use cli_support::table;
use upstreams_registry::{
    Project, Summary,
    record::{
        DependsReport, FetchPlan, FetchRecord, Freshness, Provenance, Resolution, Role,
        SourceDetails, TreeReport, VerificationResult,
    },
};

/// The result for one project, which is one row of a table.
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
        let found_in = match &self.release_source {
            SourceDetails::OpenstackReleases { series, .. } => series,
            SourceDetails::Pypi { .. } => "pypi",
            SourceDetails::Pinned { .. } => "pinned",
            _ => "git_tags",
        };
        let short_commit = format!("{:.12}", self.commit.as_deref().unwrap_or("-"));

        vec![
            self.project.clone(),
            self.version.clone(),
            found_in.to_owned(),
            short_commit,
            self.url.clone(),
        ]
    }
}

impl Described for FetchPlan {
    fn resolution(&self) -> &Resolution {
        &self.resolution
    }

    fn row(&self) -> Vec<String> {
        let methods = joined(&self.methods, " or ");
        let mut text = format!(
            "Would fetch {}.orig.tar.* by {methods}, signatures {}",
            self.stem, self.signature_mode
        );
        if !self.signature_material.is_empty() {
            text += &format!("; would remove {}", self.signature_material.join(" and "));
        }
        vec![text]
    }
}

impl Described for TreeReport {
    fn resolution(&self) -> &Resolution {
        &self.upstream
    }

    fn row(&self) -> Vec<String> {
        let status = match self.status {
            Freshness::Behind => "behind",
            Freshness::Ahead => "ahead",
            _ => "up to date",
        };
        vec![
            self.package.clone(),
            self.packaged_version.clone(),
            self.upstream.debian_version.clone(),
            status.to_owned(),
        ]
    }
}

impl Described for FetchRecord {
    fn resolution(&self) -> &Resolution {
        &self.provenance.resolution
    }

    fn row(&self) -> Vec<String> {
        let Provenance {
            tarball,
            verification,
            ..
        } = &self.provenance;
        let mut verdict = match (&verification.signer, verification.result) {
            (Some(signer), _) => format!("verified ({}) with the key {signer}", verification.mode),
            (None, VerificationResult::Missing) => "no signature is published".to_owned(),
            (None, VerificationResult::Unchecked) => "signature not checked".to_owned(),
            (None, _) => "verification does not apply".to_owned(),
        };
        if let Some(series) = self.key_source.as_ref().and_then(|key| key.series.as_ref()) {
            verdict += &format!(" of {series}");
        }
        if let Some(repack) = &self.repack {
            verdict += &format!(
                "; repacked, {} path(s) left out by Files-Excluded",
                repack.removed
            );
        }
        for name in &verification.removed {
            verdict += &format!("; removed {name}");
        }

        vec![tarball.file.clone(), tarball.method.to_string(), verdict]
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.resolution().warnings.clone();
        for warning in &self.provenance.watch_warnings {
            warnings.push(format!("debian/watch: {warning}"));
        }
        warnings
    }
}

pub fn summary(summary: &Summary) -> String {
    let files = match &summary.r#override {
        Some(local) => format!("{} with {local}", summary.registry),
        None => summary.registry.clone(),
    };
    format!(
        "Valid: {files}, version {}, {} project(s)",
        summary.version, summary.projects
    )
}

pub fn list(projects: &[&Project]) -> String {
    let mut rows = Vec::new();
    for project in projects {
        let mut notes = Vec::new();
        if project
            .settings
            .get("retired")
            .is_some_and(|retired| retired.value == true)
        {
            notes.push("retired");
        }
        if project.overridden_keys().next().is_some() {
            notes.push("overridden");
        }

        rows.push(vec![
            project.name.clone(),
            project.release_source.kind().to_string(),
            joined(&project.prefer, ","),
            project.signatures.to_string(),
            project.url.clone(),
            notes.join(", "),
        ]);
    }
    table(&rows)
}

pub fn settings(project: &Project) -> String {
    let mut rows = Vec::new();
    for (key, setting) in &project.settings {
        // Text is shown without the quotes of JSON.
        let value = match setting.value.as_str() {
            Some(text) => text.to_owned(),
            None => setting.value.to_string(),
        };
        let origin = match (&setting.file, setting.line) {
            (Some(file), Some(line)) => format!("{} ({file}:{line})", setting.layer),
            _ => setting.layer.to_string(),
        };
        rows.push(vec![key.clone(), value, origin]);
    }

    let standing = if project.listed {
        "has an entry"
    } else {
        "has no entry; this holds if openstack/releases governs it"
    };
    format!("{} {standing}\n{}", project.name, table(&rows))
}

/// The relations have the form of a control file's fields, so that they can be pasted into one.
pub fn dependencies(report: &DependsReport) -> String {
    let mut text = String::new();
    for (role, heading) in [
        (Role::Build, "Build-Depends"),
        (Role::Runtime, "Depends"),
        (Role::Optional, "Optional"),
    ] {
        let mut relations = String::new();
        for dependency in &report.dependencies {
            if dependency.role == role {
                relations += &format!(" {},\n", dependency.relations.join(",\n "));
            }
        }
        if !relations.is_empty() {
            text += &format!("{heading}:\n{relations}");
        }
    }

    let Resolution {
        project, version, ..
    } = &report.upstream;
    if text.is_empty() {
        text = format!("{project} {version} states no requirements\n");
    }

    let Some(gaps) = &report.behind else {
        return text;
    };
    if gaps.is_empty() {
        return format!("{text}\ndebian/control meets the requirements of {project} {version}\n");
    }
    text += &format!("\ndebian/control is behind {project} {version}:\n");
    for gap in gaps {
        let found = gap.found.as_deref().unwrap_or("nothing");
        text += &format!(
            "  {}: found {found}, expected {}\n",
            gap.field, gap.expected
        );
    }
    text
}

pub fn replayed(record: &Provenance, is_dry_run: bool) -> String {
    let file = &record.tarball.file;
    let source = match &record.tarball.url {
        Some(url) => url.clone(),
        None => {
            let commit = record.resolution.commit.as_deref().unwrap_or("no commit");
            format!("{} at {commit}", record.resolution.url)
        }
    };

    if is_dry_run {
        format!("Would make {file} from {source}")
    } else {
        format!("Made {file} from {source}: no byte differs")
    }
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    let texts: Vec<String> = items.iter().map(ToString::to_string).collect();
    texts.join(separator)
}
