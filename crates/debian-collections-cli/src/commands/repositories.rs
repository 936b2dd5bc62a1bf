//! `import` and `publish`, which read and write apt repositories.

use anyhow::{Result, bail};
use cli_support::{Refusal, with_cures};
use debian_collections::{Category, Import, PublishOptions};
use openpgp_signing::SHA1_REFUSAL;
use repo_spec::{Input, Requirements, Variables};

use super::Context;
use crate::{
    arguments::{ImportArgs, PublishArgs},
    text,
};

impl Context {
    pub(super) fn import(&self, args: ImportArgs) -> Result<()> {
        let client = args.network.client(self.output.reporter())?;

        let mut import = Import::new(args.uri)
            .with_is_flat(args.flat)
            .with_components(args.component)
            .with_arches(args.arch)
            .with_skips_sources(args.no_sources)
            .with_allow_sha1(args.allow_sha1)
            .with_is_exact(args.exact);
        import.suite = args.suite;
        import.signed_by = args.keyring;
        if let Some(path) = &args.requirements {
            let checked = Requirements::read(&Input::open(path)?, &Variables::new())?;
            for warning in &checked.warnings {
                self.output.warn(warning);
            }
            import.requirements = Some(checked.value);
        }

        let suite = args.collection.or_category(Category::Suite)?;
        let note = self.note(args.dry_run);
        let cures = [(SHA1_REFUSAL, "--allow-sha1 accepts it")];
        let report = self
            .store
            .import_repository(&suite, &import, &note, &client)
            .map_err(|error| with_cures(error.into(), &cures))?;

        self.output
            .summary(&report, || text::change(&report, args.dry_run))
    }

    pub(super) fn publish(&self, args: &PublishArgs) -> Result<()> {
        let mut options = PublishOptions::default()
            .with_grace(args.grace)
            .with_link(args.link)
            .with_verify(args.verify)
            .with_adopt(args.adopt)
            .with_contents(!args.no_contents)
            .with_dry_run(args.dry_run);
        options.at = args.at.at;
        options.key = args.sign.key()?;
        options.date = self.note.time;

        let client = self.output.local_client()?;
        let report = match self.store.publish(
            &args.collection.resolve(&self.store)?,
            &args.output,
            &options,
            &client,
        ) {
            Err(error) if error.is_unusable_ledger() => {
                bail!(Refusal::new(error.kind(), format!("{error} with --adopt")))
            }
            result => result?,
        };
        self.output.summary(&report, || {
            text::publish(&report, &args.output, args.dry_run)
        })
    }
}
