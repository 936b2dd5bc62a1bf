//! Cancelling a job, and awaiting one.

use std::sync::Arc;

use artifact_transfer::Error as TransferError;
use productmd_localize::{
    Cancellation, Client, ClientOptions, Error, Event, LoadedCompose, LocalizeOptions, Observer,
    OpenOptions, VerifyOptions, localize_async, verify_async,
};

use crate::workspace::{Workspace, assert_fails};

/// Cancels its job at the first event that `is_due` picks.
struct CancelAt {
    is_due: fn(&Event<'_>) -> bool,
    cancellation: Cancellation,
}

impl Observer for CancelAt {
    fn notify(&self, event: Event<'_>) {
        if (self.is_due)(&event) {
            self.cancellation.cancel();
        }
    }
}

fn open_to_cancel_at(workspace: &Workspace, is_due: fn(&Event<'_>) -> bool) -> LoadedCompose {
    let cancellation = Cancellation::new();
    let client = Client::new(ClientOptions::default())
        .unwrap()
        .with_cancellation(&cancellation);
    let client = client.with_observer(Arc::new(CancelAt {
        is_due,
        cancellation,
    }));

    LoadedCompose::open(workspace.top(), &OpenOptions::default(), &client).unwrap()
}

#[test]
fn a_cancelled_run_commits_nothing_even_when_every_file_has_arrived() {
    let at_first_file = |event: &Event<'_>| matches!(event, Event::FileDone);
    let after_last_file = |event: &Event<'_>| matches!(event, Event::Finished);

    for is_due in [at_first_file, after_last_file] {
        let workspace = Workspace::new();
        let plan = open_to_cancel_at(&workspace, is_due)
            .plan(workspace.output(), &LocalizeOptions::default());

        assert_fails!(
            plan.unwrap().execute(),
            Error::Transfer(TransferError::Interrupted)
        );
        assert!(!workspace.output().join("compose/metadata").exists());
    }
}

#[test]
fn a_cancelled_verification_fails_with_that_one_error() {
    let workspace = Workspace::new();
    let loaded = open_to_cancel_at(&workspace, |event| matches!(event, Event::FileDone));

    let report = loaded.verify(&VerifyOptions::default());

    assert_eq!(report.failed, 1);
    assert!(
        report.errors[0].to_string().contains("cancelled"),
        "{:?}",
        report.errors
    );
}

#[test]
fn a_spawned_task_can_localize_and_verify() {
    let workspace = Workspace::new();
    let input = workspace.top().to_owned();
    let output = workspace.output();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();

    let task = runtime.spawn(async move {
        let client = Client::new(ClientOptions::default())?;
        let open = OpenOptions::default();
        let localized =
            localize_async(input, &output, &open, &LocalizeOptions::default(), &client).await?;
        let verified = verify_async(output, &open, &VerifyOptions::default(), &client).await?;
        Ok::<_, Error>((localized, verified))
    });
    let (localized, verified) = runtime.block_on(task).unwrap().unwrap();

    assert_eq!(localized.errors, []);
    assert_eq!(verified.errors, []);
    assert!(verified.verified > 10);
}
