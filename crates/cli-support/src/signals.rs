//! Stops a program when it gets SIGINT, SIGTERM or SIGHUP.
//!
//! The signal cancels the program's clients, so the command returns, and on its way removes its
//! temporary files and saves what can be resumed. The program then ends by that same signal. An
//! exit code would not do: a shell goes on with its loop after Ctrl-C unless its child died of it.

use std::{
    fs, process,
    sync::{Arc, LazyLock, Once, OnceLock},
    thread,
    time::Duration,
};

use artifact_transfer::Cancellation;
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ},
    iterator::Signals,
    low_level::{emulate_default_handler, signal_name},
};

use crate::{print::print_error_line, status_area};

/// How long a command gets to return. Every command leaves its output sound at any moment, so one
/// that is busy with something that cannot be cancelled is simply ended.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

static CANCELLATION: LazyLock<Cancellation> = LazyLock::new(Cancellation::new);
static RECEIVED: OnceLock<i32> = OnceLock::new();

/// What a signal cancels. Every client of a program has it.
pub(crate) fn cancellation() -> Cancellation {
    CANCELLATION.clone()
}

/// The signal that has asked the program to stop.
pub(crate) fn received() -> Option<i32> {
    RECEIVED.get().copied()
}

pub(crate) fn start_listening() {
    static STARTED: Once = Once::new();

    STARTED.call_once(|| {
        // Past a limit on file size, a write then fails with a message in place of a silent death.
        let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());

        let mut wanted = vec![SIGINT, SIGTERM];
        if !is_ignored(SIGHUP) {
            wanted.push(SIGHUP);
        }
        // The handlers are set on the thread, so that without a thread the signals still kill.
        let _ = thread::Builder::new()
            .name("signals".to_owned())
            .spawn(move || listen(&wanted));
    });
}

fn listen(wanted: &[i32]) {
    let Ok(mut signals) = Signals::new(wanted) else {
        return;
    };
    let Some(signal) = signals.forever().next() else {
        return;
    };
    RECEIVED.get_or_init(|| signal);
    CANCELLATION.cancel();

    // Whoever presses Ctrl-C twice does not want to wait.
    for _ in 0..100 {
        if signals.pending().next().is_some() {
            break;
        }
        thread::sleep(GRACE_PERIOD / 100);
    }

    // Standard error may be a full pipe, and must not keep the program alive.
    let _ = thread::Builder::new().spawn(move || say_how_to_go_on(signal));
    thread::sleep(Duration::from_millis(50));
    die_by(signal);
}

/// Whether the program was started with `signal` ignored, as `nohup` does with SIGHUP.
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let Some(mask) = status.lines().find_map(|line| line.strip_prefix("SigIgn:")) else {
        return false;
    };
    u64::from_str_radix(mask.trim(), 16).is_ok_and(|mask| mask & (1 << (signal - 1)) != 0)
}

pub(crate) fn say_how_to_go_on(signal: i32) {
    static SAID: Once = Once::new();

    SAID.call_once(|| {
        status_area::close();
        let name = signal_name(signal).unwrap_or("a signal");
        print_error_line(format_args!(
            "Stopped by {name}. Run the same command again to go on; unfinished downloads are resumed."
        ));
    });
}

pub(crate) fn die_by(signal: i32) -> ! {
    // The kernel lets no such signal kill the first process of a container.
    if process::id() != 1 {
        let _ = emulate_default_handler(signal);
    }
    process::exit(128 + signal);
}
