//! Tells what a compose has, and fetches no artifact.

mod images;
mod info;

pub use self::{
    images::{ImagesReport, ListedImage},
    info::{Amount, InfoReport, VariantInfo},
};
use crate::{error::Error, filter::Filter, loaded::LoadedCompose};

impl LoadedCompose {
    /// Cuts the metadata down to what `filter` wants, once it is known to be there and trusted.
    fn narrow(&mut self, filter: &Filter) -> Result<(), Error> {
        self.require_json_metadata()?;
        self.require_signed_metadata()?;
        self.apply_filter(filter)?;
        Ok(())
    }
}
