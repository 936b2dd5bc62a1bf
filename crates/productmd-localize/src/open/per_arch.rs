//! Opens a mirror that has the metadata of each arch in `metadata/ARCH/`, as AlmaLinux does.
//!
//! Each arch is composed on its own, and the trees are then put side by side.

use std::mem;

use artifact_transfer::parallel_map;
use artifact_types::RelativePath;
use productmd_model::{Compose, DocumentKind, is_known_arch};

use super::options::OpenOptions;
use crate::{
    address::Address,
    error::Error,
    listing,
    loaded::LoadedCompose,
    paths::{COMMON_ARCHES, COMPOSE_FOLDER, METADATA_FOLDER},
};

/// Returns the arch, if `folder` is `metadata/ARCH`.
pub(super) fn arch_of(folder: &Address) -> Option<String> {
    let name = folder.name();
    if is_known_arch(&name) && folder.parent().name() == METADATA_FOLDER {
        Some(name)
    } else {
        None
    }
}

/// Returns the root of the compose whose metadata files are in `folder`.
pub(super) fn compose_root(folder: &Address) -> Address {
    match arch_of(folder) {
        Some(_) => folder.parent().compose_root(),
        None => folder.compose_root(),
    }
}

/// Returns the path of a metadata file from the root of its compose.
pub(super) fn path_of_document(file: &Address) -> Option<RelativePath> {
    let folder = file.parent();
    let name = file.name();

    let path = match arch_of(&folder) {
        Some(arch) => format!("{METADATA_FOLDER}/{arch}/{name}"),
        None if folder.name() == METADATA_FOLDER => format!("{METADATA_FOLDER}/{name}"),
        None => name,
    };
    path.parse().ok()
}

impl LoadedCompose {
    /// Reads the metadata of the arches below `input` as one compose, if it has that layout.
    pub(super) fn open_per_arch(
        &mut self,
        input: &Address,
        options: &OpenOptions,
    ) -> Result<Option<Address>, Error> {
        let metadata = match input.name().as_str() {
            METADATA_FOLDER => input.clone(),
            _ if is_folder_on_disk(&input.child(COMPOSE_FOLDER)) => {
                input.child(COMPOSE_FOLDER).child(METADATA_FOLDER)
            }
            _ => input.child(METADATA_FOLDER),
        };

        let mut arches = self.arches_with_metadata(&metadata)?;
        // If none of them is wanted, all are read, so that the filter can name the choices.
        if arches.iter().any(|arch| options.arches.contains(arch)) {
            arches.retain(|arch| options.arches.contains(arch));
        }
        let Some((first, others)) = arches.split_first() else {
            return Ok(None);
        };

        self.read_other_documents(&metadata.child(first), options)?;
        for arch in others {
            self.add_arch(&metadata.child(arch), options)?;
        }
        self.whole_compose_id = self.compose.identity().map(|identity| identity.id.clone());
        self.extent.arches = arches;
        Ok(Some(metadata.parent()))
    }

    fn arches_with_metadata(&self, metadata: &Address) -> Result<Vec<String>, Error> {
        let mut arches = match listing::list(&self.reader, &metadata.source(), None)? {
            Some(entries) => entries.folders,
            None => COMMON_ARCHES.map(str::to_owned).to_vec(),
        };
        arches.retain(|name| is_known_arch(name));

        let marker = DocumentKind::ComposeInfo.file_name();
        let found = parallel_map(&arches, arches.len(), |arch| {
            self.has_file(&metadata.child(arch), marker)
        });

        let mut with_metadata = Vec::new();
        for (arch, is_found) in arches.into_iter().zip(found) {
            if is_found {
                with_metadata.push(arch);
            }
        }
        Ok(with_metadata)
    }

    fn add_arch(&mut self, folder: &Address, options: &OpenOptions) -> Result<(), Error> {
        let earlier = mem::take(&mut self.compose);
        let input_count = self.inputs.len();

        self.read_other_documents(folder, options)?;
        self.check_same_id()?;

        // Findings get their lines from one file of each kind.
        self.inputs.truncate(input_count);
        let arch = mem::replace(&mut self.compose, earlier);
        self.compose.unite(arch);
        use_one_identity(&mut self.compose);
        Ok(())
    }
}

fn is_folder_on_disk(address: &Address) -> bool {
    matches!(address, Address::Path(path) if path.is_dir())
}

/// The arches may have been composed on different days. The id of the first stands for all.
fn use_one_identity(compose: &mut Compose) {
    let Some(info) = &compose.info else {
        return;
    };

    let identities = [
        compose.rpms.as_mut().map(|rpms| &mut rpms.compose),
        compose.images.as_mut().map(|images| &mut images.compose),
        compose.extra_files.as_mut().map(|files| &mut files.compose),
        compose.modules.as_mut().map(|modules| &mut modules.compose),
    ];
    for identity in identities.into_iter().flatten() {
        if identity.id != info.compose.id {
            identity.clone_from(&info.compose);
        }
    }
}
