//! Signs uploaded RPMs, if the policy asks for that.

use std::path::PathBuf;

use super::{Releases, plan::Plan};
use crate::{Error, error::About, lint::rpm::Header, signed_rpm::write_signed};

impl Releases {
    /// Returns the file to upload for the RPM at `path`, which is a signed copy if the policy says so.
    pub(super) fn signed_copy(&self, plan: &mut Plan, path: PathBuf) -> Result<PathBuf, Error> {
        if !self.policy.sign_rpms {
            return Ok(path);
        }
        let Some(key) = &self.options.key else {
            return Err(Error::Unfit(
                "the policy has sign_rpms, so an upload needs --sign-key".to_owned(),
            ));
        };
        // This bounds the sizes of the headers, and names the user's file if it is damaged.
        Header::read(&path)?.verify_digests(&path)?;

        let mut copy = tempfile::NamedTempFile::new_in(&self.root).about(&self.root)?;
        write_signed(&path, key, &mut copy).about(&path)?;
        let signed = copy.path().to_owned();
        plan.signed_rpms.push(copy.into_temp_path());
        Ok(signed)
    }
}
