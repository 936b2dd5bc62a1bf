//! What supplementary pipelines say about themselves, and what follows from it.

mod attachment;
mod manifest;
mod overview;
mod status;

pub use self::{
    attachment::Attachment,
    manifest::PipelineManifest,
    overview::{Outcome, Pipeline, PipelineOverview, PipelineState},
    status::{PipelineStatus, Progress},
};
