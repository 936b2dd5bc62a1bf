//! Checks a file before it is attached. Readers may have seen an attachment before it is detached,
//! so these rules are stricter than those for reading one.

use productmd_model::{Attachment, Input, Problem, url_has_login};

/// Anyone who may push can attach, and a reader holds every attachment in memory.
pub(crate) const MAX_ATTACHMENT_SIZE: u64 = 256 << 20;

/// The limit for a status or a pipeline manifest.
pub(crate) const MAX_STATUS_SIZE: u64 = 4 << 20;

pub(crate) fn check_size(name: &str, size: u64, limit: u64) -> Result<(), Problem> {
    if size > limit {
        let message = format!("it is larger than the limit of {} MiB", limit >> 20);
        return Err(Problem::new(message).in_file(name));
    }
    Ok(())
}

/// Refuses a login in a URL, and a pipeline's name that could forge a line of someone's log.
pub(crate) fn check_publishable(content: &Attachment, input: &Input) -> Result<(), Problem> {
    check_content(content).map_err(|message| Problem::new(message).in_file(input.name()))
}

fn check_content(content: &Attachment) -> Result<(), String> {
    match content {
        Attachment::Metadata(compose) => {
            for artifact in compose.artifacts() {
                let location = artifact.location;
                check_url(location.local_path().as_str(), &location.url())?;
            }
        }
        Attachment::Status(status) => {
            check_name(&status.pipeline_id)?;
            check_name(status.name())?;
            if let Some(url) = &status.logs_url {
                check_url("the logs", url)?;
            }

            // Free fields often hold URLs too, such as that of a mirror.
            for (key, value) in status.unknown.iter() {
                check_url(&format!("{key:?}"), value.as_str().unwrap_or_default())?;
            }
        }
        Attachment::Manifest(manifest) => {
            for name in &manifest.expected_pipelines {
                check_name(name)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn check_url(subject: &str, url: &str) -> Result<(), String> {
    if url_has_login(url) {
        return Err(format!(
            "found a login in the URL of {subject}, which would be published; leave it out"
        ));
    }
    Ok(())
}

fn check_name(name: &str) -> Result<(), String> {
    if name.contains(char::is_control) {
        return Err(format!(
            "found the pipeline {name:?}, expected a name without control characters"
        ));
    }
    Ok(())
}
