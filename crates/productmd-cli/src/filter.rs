//! The flags that choose a part of a compose.

use clap::{Args, ValueEnum};
use productmd_localize::{Filter, Glob, OpenOptions, Part};

#[derive(Args)]
#[command(next_help_heading = "Filters (each may be repeated)")]
pub(crate) struct FilterArgs {
    /// Take only this variant and its children
    #[arg(long, value_name = "UID", value_delimiter = ',')]
    variant: Vec<String>,

    /// Take only this arch, with its sources; src takes the sources alone
    #[arg(long, short, value_delimiter = ',')]
    arch: Vec<String>,

    /// Take only this kind of content
    #[arg(long, value_name = "PART", value_enum, value_delimiter = ',')]
    only: Vec<PartName>,

    /// Take only the images of this subvariant, such as KDE, and whatever else --only names
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    subvariant: Vec<String>,

    /// Leave out the images of this type or format, or the debug or source repositories
    #[arg(long, value_name = "TYPE", value_delimiter = ',')]
    skip_type: Vec<String>,

    /// Take only the paths below compose/ that match, such as '*-Live-*.iso'
    #[arg(long, value_name = "GLOB")]
    include: Vec<Glob>,

    /// Leave out the paths below compose/ that match, such as 'Server/*/iso'
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Glob>,
}

#[derive(Clone, Copy, ValueEnum)]
enum PartName {
    /// ISO, disk and container images
    Images,
    /// Packages and repodata
    Repositories,
    /// What an installer boots from an OS tree
    Boot,
}

impl FilterArgs {
    pub(crate) fn filter(&self) -> Filter {
        let mut filter = Filter::default();
        filter.variants.clone_from(&self.variant);
        filter.arches.clone_from(&self.arch);
        filter.subvariants.clone_from(&self.subvariant);
        filter.skip_types.clone_from(&self.skip_type);
        filter.includes.clone_from(&self.include);
        filter.excludes.clone_from(&self.exclude);

        for name in &self.only {
            filter = filter.with_part(match name {
                PartName::Images => Part::Images,
                PartName::Repositories => Part::Repositories,
                PartName::Boot => Part::Boot,
            });
        }
        filter
    }

    /// Where each arch has its own metadata, that of the others need not be read.
    pub(crate) fn narrow(&self, mut options: OpenOptions) -> OpenOptions {
        for arch in &self.arch {
            options = options.with_arch(arch);
        }
        options
    }
}
