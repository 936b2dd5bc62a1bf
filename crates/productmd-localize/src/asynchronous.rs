//! The long jobs as futures, for any executor.
//!
//! Each runs on a thread of the client's, and is cancelled when its future is dropped. See
//! [`Client::run_async`], which also serves the jobs that have no function here.

use std::path::Path;

use artifact_transfer::Client;

use crate::{
    error::Error,
    input::ComposeInput,
    loaded::LoadedCompose,
    localize::{LocalizeOptions, localize},
    open::OpenOptions,
    report::{LocalizeReport, VerifyReport},
    verify::VerifyOptions,
};

/// Opens the compose at `input`, and copies it to `output/compose`.
///
/// Dropping the future stops the downloads. The tree is then not committed, and the next run
/// resumes it.
///
/// ```no_run
/// use productmd_localize::{Client, ClientOptions, LocalizeOptions, OpenOptions, localize_async};
///
/// # async fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let client = Client::new(ClientOptions::default())?;
/// let input = "https://cdn.example.com/compose";
/// let open_options = OpenOptions::default();
/// let options = LocalizeOptions::default();
///
/// let report = localize_async(input, "local", &open_options, &options, &client).await?;
///
/// println!("{} files failed", report.failed);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Fails as [`LoadedCompose::open`], [`LoadedCompose::plan`] and
/// [`LocalizePlan::execute`](crate::LocalizePlan::execute) do. A file that fails is in the report.
pub async fn localize_async(
    input: impl Into<ComposeInput>,
    output: impl AsRef<Path>,
    open_options: &OpenOptions,
    options: &LocalizeOptions,
    client: &Client,
) -> Result<LocalizeReport, Error> {
    let input = input.into();
    let output = output.as_ref().to_owned();
    let open_options = open_options.clone();
    let options = options.clone();

    let job = move |client: &Client| localize(input, output, &open_options, &options, client);
    client.run_async(job).await
}

/// Opens the compose at `input`, and [verifies](LoadedCompose::verify) it. Dropping the future
/// stops the work.
///
/// # Errors
///
/// Fails as [`LoadedCompose::open`] does, and if the client is cancelled. Whatever is wrong with
/// the compose is in the report.
pub async fn verify_async(
    input: impl Into<ComposeInput>,
    open_options: &OpenOptions,
    options: &VerifyOptions,
    client: &Client,
) -> Result<VerifyReport, Error> {
    let input = input.into();
    let open_options = open_options.clone();
    let options = options.clone();

    let verify = move |client: &Client| {
        let report = LoadedCompose::open(input, &open_options, client)?.verify(&options);
        client.check_cancelled()?;
        Ok(report)
    };
    client.run_async(verify).await
}
