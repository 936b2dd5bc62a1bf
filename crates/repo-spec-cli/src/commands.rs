use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use artifact_transfer::Client;
use cli_support::{
    MirroringArgs, OutputArgs, SignArgs, UsageError, Verdict, human_bytes, lines,
    source_date_epoch, write_file,
};
use repo_mirror::{CloneOptions, ConfigTarget, Mirror, Stamp};
use repo_spec::{Checked, Input, Problems, Repositories, Requirements, Variables};

use crate::arguments::{Arguments, Command, SpecArgs};

pub fn run(
    Arguments {
        command,
        spec,
        output,
        network,
    }: Arguments,
) -> Result<Verdict> {
    let client = network.client(output.reporter())?;
    match command {
        Command::Validate => validate(&spec, &client, &output),
        Command::Sort => {
            let sorted = spec.mirror_parts(&client)?.0.sorted();
            output.result(&sorted, || {
                lines(&sorted, |own| {
                    format!("{}  {}  {}  {}", own.name, own.kind, own.priority, own.uri)
                })
            })
        }
        Command::Packages { why: None } => {
            let packages = spec.mirror(&client)?.packages()?;
            output.result(&packages, || {
                lines(&packages, |own| {
                    format!(
                        "{}  {}  {}  {}",
                        own.name, own.version, own.arch, own.repository
                    )
                })
            })
        }
        Command::Packages { why: Some(name) } => {
            let chain = spec.mirror(&client)?.why(&name)?;
            output.result(&chain, || {
                lines(&chain, |step| {
                    format!(
                        "{} {}  ({})",
                        step.package.name, step.package.version, step.reason
                    )
                })
            })
        }
        Command::Unresolved => {
            let open = spec.mirror(&client)?.unresolved()?;
            output.result(&open, || {
                lines(&open, |own| {
                    format!("{}  needed by {}", own.dependency, own.needed_by.join(", "))
                })
            })
        }
        Command::Clone {
            sign,
            mirroring:
                MirroringArgs {
                    prune,
                    dry_run,
                    parallel_downloads,
                    shard,
                    ..
                },
        } => {
            let mut options = CloneOptions::default();
            options.shard = shard;
            (
                options.stamp,
                options.prune,
                options.dry_run,
                options.workers,
            ) = (stamp(&sign)?, prune, dry_run, parallel_downloads);
            let mirror = spec.mirror(&client)?;
            if let Some(homeless) = mirror
                .repositories()
                .iter()
                .find(|own| own.path.is_none() && spec.destination.is_none())
            {
                bail!(UsageError::new(format_args!(
                    "the repository {} has no path; give a folder with -d",
                    homeless.name
                )));
            }
            let reports = mirror.clone_repositories(&options)?;
            output.summary(&reports, || {
                lines(&reports, |report| report.describe(dry_run, human_bytes))
            })
        }
        Command::Create { folder, sign } => {
            let report = repo_mirror::create(&folder, spec.kind, stamp(&sign)?, &client)?;
            output.summary(&report, || {
                format!(
                    "Indexed {} package(s) in {}",
                    report.packages,
                    folder.display()
                )
            })
        }
        Command::ClientConfig {
            mirror,
            base_url,
            keyring,
            output: folder,
        } => {
            let mut target = ConfigTarget::default();
            target.mirror = mirror || base_url.is_some() || spec.destination.is_some();
            (target.base_url, target.keyring) = (base_url, keyring);
            client_config(&spec.mirror(&client)?, &target, folder.as_deref(), &output)
        }
    }?;
    Ok(Verdict::Passed)
}

fn validate(spec: &SpecArgs, client: &Client, output: &OutputArgs) -> Result<()> {
    if spec.repositories.is_none() && spec.requirements.is_none() {
        bail!(UsageError::new("give a file to check with -r or -R"));
    }
    let (repositories, requirements) = spec.read_both(client)?;
    let names = repositories.as_deref().unwrap_or_default();
    for whole in requirements
        .iter()
        .flat_map(|own| &own.repositories)
        .filter(|_| repositories.is_some())
    {
        ensure!(
            names.iter().any(|own| own.name == whole.name),
            "the requirements name the repository {:?}, and there is none",
            whole.name
        );
    }
    let report = repo_mirror::ValidateReport::new(names, requirements.as_ref());
    output.summary(&report, || {
        format!(
            "Valid: {} repositories, {} requested packages",
            report.repositories, report.packages
        )
    })
}

fn client_config(
    mirror: &Mirror,
    target: &ConfigTarget,
    folder: Option<&Path>,
    output: &OutputArgs,
) -> Result<()> {
    let files = mirror.client_config(target)?;
    let Some(folder) = folder else {
        return output.result(&files, || {
            lines(&files, |file| format!("# {}\n{}", file.name, file.content))
        });
    };
    files
        .iter()
        .try_for_each(|file| write_file(&folder.join(&file.name), &file.content))?;
    output.summary(&files, || {
        lines(&files, |file| {
            format!("Wrote {}", folder.join(&file.name).display())
        })
    })
}

type Read<T> = fn(&Input, &Variables) -> Result<Checked<T>, Problems>;

impl SpecArgs {
    fn read<T>(
        &self,
        path: Option<&PathBuf>,
        read: Read<T>,
        client: &Client,
    ) -> Result<Option<T>, Problems> {
        let Some(path) = path else { return Ok(None) };
        let checked = read(&Input::open(path)?, &self.var.iter().cloned().collect())?;
        checked
            .warnings
            .iter()
            .for_each(|warning| client.warn(warning));
        Ok(Some(checked.value))
    }

    /// Reports the problems of both files at once.
    fn read_both(
        &self,
        client: &Client,
    ) -> Result<(Option<Repositories>, Option<Requirements>), Problems> {
        let repositories = self.read(self.repositories.as_ref(), Repositories::read, client);
        match (
            repositories,
            self.read(self.requirements.as_ref(), Requirements::read, client),
        ) {
            (Ok(repositories), Ok(requirements)) => Ok((repositories, requirements)),
            (first, second) => Err(first
                .err()
                .into_iter()
                .chain(second.err())
                .flatten()
                .collect()),
        }
    }

    fn mirror_parts(&self, client: &Client) -> Result<(Repositories, Option<Requirements>)> {
        let (repositories, requirements) = self.read_both(client)?;
        let all =
            repositories.ok_or_else(|| UsageError::new("give the repositories with -r FILE"))?;
        let chosen = self.kind.into_iter().fold(all, Repositories::of_kind);
        ensure!(
            !chosen.is_empty(),
            "no repository is of the type that -t names"
        );
        Ok((chosen, requirements))
    }

    fn mirror(&self, client: &Client) -> Result<Mirror> {
        let (repositories, requirements) = self.mirror_parts(client)?;
        let mut mirror = Mirror::new(repositories, client);
        mirror.requirements = requirements;
        mirror.arches = self.arch.clone();
        mirror.destination = self.destination.clone();
        (mirror.sources, mirror.locales, mirror.recommends) =
            (self.sources, self.locales, self.recommends);
        Ok(mirror)
    }
}

fn stamp(sign: &SignArgs) -> Result<Stamp> {
    let mut stamp = Stamp::default();
    (stamp.time, stamp.key) = (source_date_epoch()?.unwrap_or(stamp.time), sign.key()?);
    Ok(stamp)
}
