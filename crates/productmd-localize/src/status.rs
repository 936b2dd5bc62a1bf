//! Reads the `STATUS` file, in which Pungi says how far a compose has come.
//!
//! A compose that is still running or has failed has valid metadata that lists only a part of it,
//! so nothing else shows that it is not whole. Other tools write no such file, which is fine.

use artifact_transfer::{Client, Error as TransferError, Expected};
use config_input::Input;

use crate::{address::Address, error::Error, paths::COMPOSE_FOLDER};

const FILE_NAME: &str = "STATUS";

/// `FINISHED_INCOMPLETE` means that only parts which were allowed to fail are missing.
const FINISHED: [&str; 2] = ["FINISHED", "FINISHED_INCOMPLETE"];

const MAX_FILE_SIZE: u64 = 4096;

const MAX_QUOTE_LENGTH: usize = 40;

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

/// Fails if `folder` has a `STATUS` that does not say that the compose is finished.
pub(crate) fn check_finished(folder: &Address, client: &Client) -> Result<(), Error> {
    let source = folder.child(FILE_NAME).source();
    if source.as_path().is_some_and(|path| !path.is_file()) {
        return Ok(());
    }

    let bytes = match client.read(&source, &Expected::default().document(MAX_FILE_SIZE)) {
        Ok(bytes) => bytes,
        Err(error) if error.means_absent() => return Ok(()),
        // The file is above the compose's root, where a login may no longer hold.
        Err(error @ TransferError::Status { status: 401, .. }) => {
            client.warn(format_args!(
                "cannot tell whether the compose is finished: {error}"
            ));
            return Ok(());
        }
        Err(error) => return Err(error.into()),
    };

    let text = Input::from_bytes(source.to_string(), bytes).lossy_text()?;
    let status = text.trim();
    if FINISHED.contains(&status) {
        return Ok(());
    }
    Err(Error::Unfinished {
        file: source.to_string(),
        status: status.chars().take(MAX_QUOTE_LENGTH).collect(),
    })
}
