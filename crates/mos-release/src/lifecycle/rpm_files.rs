//! The RPM files of the mirror, which has their only copy.

use artifact_transfer::{Expected, FillOptions, Item, OutputTree, Source};
use artifact_types::{Checksum, RelativePath};
use mos_versioning::Kind;

use super::{
    Releases,
    holdings::{Content, Held, rpm_file_name},
    plan::Plan,
};
use crate::{Error, error::About};

fn expected_of(plan: &Plan, name: &str) -> Expected {
    Expected::new(
        None,
        plan.state
            .rpms
            .get(name)
            .and_then(|text| text.parse::<Checksum>().ok()),
    )
}

impl Releases {
    /// Where packages are or will be, from the mirror's root.
    pub(super) fn rpm_paths(&self, packages: &[Held]) -> Result<Vec<RelativePath>, Error> {
        let mut paths = Vec::new();
        for Held { entry, .. } in packages.iter().filter(|held| held.entry.kind == Kind::Rpm) {
            for folder in self.folders_of(entry)? {
                paths.push(
                    format!("{folder}/Packages/{}", rpm_file_name(entry))
                        .parse()
                        .about(folder)?,
                );
            }
        }
        Ok(paths)
    }

    /// Enters the plan's RPMs into its state. Indexing would silently drop a lost file, or vouch for a damaged one.
    pub(super) fn account_for_rpms(&self, plan: &mut Plan) -> Result<(), Error> {
        let (added, removed) = (self.rpm_paths(&plan.add)?, self.rpm_paths(&plan.remove)?);
        let mut files = std::mem::take(&mut plan.state.rpm_files);
        for path in removed.iter().chain(&added) {
            files.remove(path.as_str());
        }
        let lost: Vec<String> = files
            .iter()
            .filter(|path| !self.public().join(path).is_file())
            .cloned()
            .collect();
        if !lost.is_empty() && !plan.forgets_lost {
            return Err(Error::Unfit(format!(
                "the mirror has lost {}; restore it, or give it up with mos release publish --forget-lost",
                lost.join(", ")
            )));
        }
        files.retain(|path| !lost.contains(path));
        for path in files.iter().filter(|_| plan.republishes_all) {
            let name = path.rsplit('/').next().unwrap_or_default();
            self.client.measure(
                &Source::path(self.public().join(path)),
                &expected_of(plan, name),
            )?;
        }
        files.extend(added.iter().map(ToString::to_string));
        plan.state.rpm_files = files;
        Ok(())
    }

    pub(super) fn copy_rpms(&self, plan: &Plan) -> Result<(), Error> {
        let mut files = artifact_transfer::Plan::default();
        for held in &plan.add {
            let Content::Rpm(source) = &held.content else {
                continue;
            };
            for path in self.rpm_paths(std::slice::from_ref(held))? {
                let expected = expected_of(plan, path.file_name());
                files.add(Item::new(path, Source::path(source), expected))?;
            }
        }
        if !files.items().is_empty() {
            let tree = OutputTree::open(&self.public(), &RelativePath::root(), &self.client)?;
            tree.fill_all(&files, &FillOptions::default())?;
            tree.commit()?;
        }
        Ok(())
    }
}
