//! Reads the `STATUS` file, in which Pungi says how far a compose has come.
//!
//! A compose that is still running or has failed has valid metadata that lists only a part of it,
//! so nothing else shows that it is not whole. Other tools write no such file, which is fine.

use artifact_transfer::{Error as TransferError, Expected, Source};
use config_input::Input;

use crate::{
    address::Address,
    error::Error,
    paths::COMPOSE_FOLDER,
    reader::{Content, Reader},
};

pub(crate) const FILE_NAME: &str = "STATUS";

/// `FINISHED_INCOMPLETE` means that only parts which were allowed to fail are missing.
const FINISHED: [&str; 2] = ["FINISHED", "FINISHED_INCOMPLETE"];

const MAX_FILE_SIZE: u64 = 4096;

const MAX_QUOTE_LENGTH: usize = 40;

pub(crate) struct Status {
    pub(crate) source: Source,
    pub(crate) content: Content,
    /// The word in the file, such as `FINISHED`.
    pub(crate) word: String,
}

impl Status {
    pub(crate) fn check_finished(&self) -> Result<(), Error> {
        if FINISHED.contains(&self.word.as_str()) {
            return Ok(());
        }
        Err(Error::Unfinished {
            file: self.source.to_string(),
            status: self.word.clone(),
        })
    }
}

/// Returns the folder that would hold the `STATUS` of the compose at `root`.
pub(crate) fn folder_for(root: &Address, input: &Address) -> Address {
    // The second case is an old compose, which has its version in place of `compose`.
    if root.name() == COMPOSE_FOLDER || root.parent() == *input {
        return root.parent();
    }

    if let Address::Path(link) = root
        && let Ok(target) = link.canonicalize()
        && target.ends_with(COMPOSE_FOLDER)
    {
        return Address::Path(target).parent();
    }
    root.clone()
}

/// Returns the `STATUS` in `folder`, if there is one.
pub(crate) fn read(folder: &Address, reader: &Reader) -> Result<Option<Status>, Error> {
    let source = folder.child(FILE_NAME).source();
    if source
        .as_path()
        .is_some_and(|path| path.exists() && !path.is_file())
    {
        return Ok(None);
    }

    let content = match reader.read(&source, &Expected::default().document(MAX_FILE_SIZE)) {
        Ok(content) => content,
        Err(error) if error.means_absent() => return Ok(None),
        // The file is above the compose's root, where a login may no longer hold.
        Err(error @ TransferError::Status { status: 401, .. }) => {
            reader.client.warn(format_args!(
                "cannot tell whether the compose is finished: {error}"
            ));
            return Ok(None);
        }
        Err(error) => return Err(error.into()),
    };

    let text = Input::from_bytes(source.to_string(), content.bytes.clone()).lossy_text()?;
    let word = text.trim().chars().take(MAX_QUOTE_LENGTH).collect();
    Ok(Some(Status {
        source,
        content,
        word,
    }))
}
