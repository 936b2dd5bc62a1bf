//! Localizes a compose from a tokio program, and counts the files while they arrive.
//!
//! ```sh
//! cargo run --example localize_with_tokio -- https://cdn.example.com/compose local
//! ```

use std::{
    error::Error,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use productmd_localize::{
    Client, ClientOptions, Event, LocalizeOptions, Observer, OpenOptions, Outcome, localize_async,
};

#[derive(Default)]
struct FileCounter(AtomicU64);

impl Observer for FileCounter {
    fn notify(&self, event: Event<'_>) {
        match event {
            Event::FileFinished {
                outcome: Outcome::Placed(_),
                ..
            } => {
                self.0.fetch_add(1, Ordering::Relaxed);
            }
            Event::Warning(text) => eprintln!("warning: {text}"),
            _ => {}
        }
    }
}

async fn localize(input: &str, output: &str) -> Result<(), Box<dyn Error>> {
    // A service would keep one client, and make such a handle for each job.
    let counter = Arc::new(FileCounter::default());
    let client = Client::new(ClientOptions::default())?.with_observer(counter.clone());

    let open_options = OpenOptions::default();
    let options = LocalizeOptions::default();
    let mut job = pin!(localize_async(
        input,
        output,
        &open_options,
        &options,
        &client
    ));

    // The runtime stays free for other work. Dropping `job` would cancel it.
    let report = loop {
        match tokio::time::timeout(Duration::from_secs(1), &mut job).await {
            Ok(result) => break result?.into_result()?,
            Err(_) => println!("{} files so far", counter.0.load(Ordering::Relaxed)),
        }
    };

    println!("{} files were downloaded", report.downloaded);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output] = &arguments[..] else {
        return Err("usage: localize_with_tokio INPUT OUTPUT".into());
    };

    tokio::runtime::Runtime::new()?.block_on(localize(input, output))
}
