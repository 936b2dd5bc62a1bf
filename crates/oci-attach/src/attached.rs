//! An attachment as it was read from the registry.

use artifact_types::Checksum;
use oci_registry::Sealed;
use productmd_model::{Attachment, Problems};

/// One referrer of the core manifest.
#[derive(Clone)]
pub(crate) struct Attached {
    pub(crate) digest: Checksum,
    pub(crate) artifact_type: String,
    /// The files, or what is wrong with them. Empty if this type was not asked for.
    pub(crate) files: Result<Vec<AttachedFile>, Problems>,
    /// The manifest, if it had to be fetched.
    pub(crate) manifest: Option<Sealed>,
    /// Why the keyring rejects it. It has no files then.
    pub(crate) rejection: Option<String>,
}

#[derive(Clone)]
pub(crate) struct AttachedFile {
    pub(crate) title: String,
    pub(crate) checksum: Option<Checksum>,
    pub(crate) content: Attachment,
}

impl Attached {
    /// Returns the files, or none if the attachment is not valid.
    pub(crate) fn valid_files(&self) -> &[AttachedFile] {
        self.files.as_deref().unwrap_or_default()
    }

    /// Names the attachment as a whole in messages.
    pub(crate) fn name(&self) -> String {
        format!("attachment {}", self.digest)
    }

    /// Names one of its files in messages.
    pub(crate) fn file_name(&self, title: &str) -> String {
        format!("attachment {title} ({})", self.digest)
    }
}
