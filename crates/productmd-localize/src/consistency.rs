//! Makes sure that a job has worked on one compose from start to end.
//!
//! People point at a link such as `latest`, which moves when the next compose is finished, and old
//! composes are deleted. A move while the metadata is read shows in the ids of the files. A later
//! one does not show at all, since repodata has no compose id and optional files may be absent. So
//! `composeinfo.json`, which was read first, is read again last.

use artifact_transfer::Expected;
use config_input::Input;
use productmd_model::{ComposeInfo, Document, DocumentKind};

use crate::{error::Error, loaded::LoadedCompose, paths::MAX_DOCUMENT_SIZE};

impl LoadedCompose {
    /// Fails if the metadata files do not agree on the compose id.
    pub(crate) fn check_same_id(&self) -> Result<(), Error> {
        let Some(main) = self.compose.identity() else {
            return Ok(());
        };

        for document in self.compose.kinds() {
            if let Some(identity) = self.compose.identity_in(document)
                && identity.id != main.id
            {
                return Err(Error::MixedComposes {
                    document,
                    found: identity.id.clone(),
                    expected: main.id.clone(),
                });
            }
        }
        Ok(())
    }

    /// Fails if the input is not the compose that was opened. Call this after the last read.
    pub(crate) fn check_source_unchanged(&self) -> Result<(), Error> {
        // A single file cannot be a mix, and a compose in a registry is pinned to its digest.
        let Some(opened_id) = &self.whole_compose_id else {
            return Ok(());
        };
        let mut sources = self.sources.iter();
        let Some((_, source)) = sources.find(|(kind, _)| *kind == DocumentKind::ComposeInfo) else {
            return Ok(());
        };

        // Ids are compared and not bytes, since a server may sign the URLs anew for each request.
        let expected = Expected::default().document(MAX_DOCUMENT_SIZE);
        let current_id = match self.client.open(source, &expected) {
            Ok(file) => {
                let info = ComposeInfo::read(&Input::from_file(source.to_string(), file))?;
                Some(info.compose.id)
            }
            Err(error) if error.means_absent() => None,
            Err(error) => return Err(error.into()),
        };

        if current_id.as_ref() != Some(opened_id) {
            return Err(Error::ComposeChanged {
                file: source.to_string(),
                was: opened_id.clone(),
                now: current_id,
            });
        }
        Ok(())
    }
}
