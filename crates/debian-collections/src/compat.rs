//! What earlier releases offered, and newer methods replace.

use artifact_transfer::Client;

use crate::{ChangeReport, CollectionName, Error, Import, Note, Store};

impl Store {
    /// Does [`import_repository`](Self::import_repository), and keeps only the message of a failure.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] where that method returns [`Error::Import`].
    #[deprecated(note = "use import_repository, whose errors have a kind and a source")]
    pub fn import(
        &self,
        suite: &CollectionName,
        import: &Import,
        note: &Note,
        client: &Client,
    ) -> Result<ChangeReport, Error> {
        match self.import_repository(suite, import, note, client) {
            Err(Error::Import { source, .. }) => Err(Error::cannot("import", source.0)),
            outcome => outcome,
        }
    }
}
