//! Finds the moments at which a signal could strike a command, from what strace saw of it.

use std::collections::HashMap;

/// The system calls that change a file, or tell a server to.
pub const TRACED_CALLS: &str =
    "write,writev,pwrite64,sendto,ftruncate,fallocate,fsync,fdatasync,syncfs,%file";

/// The calls of the class `%file` that only read.
const READING_CALLS: [&str; 5] = ["stat", "access", "execve", "readlink", "getcwd"];

/// One system call of a run.
pub struct Step {
    pub call: String,
    /// Its number among the calls of that name on its thread, which is how strace counts.
    pub number: usize,
}

/// Reads lines such as `1234 rename("a", "b") = 0`.
pub fn steps_in(trace: &str) -> Vec<Step> {
    let mut counts: HashMap<(&str, &str), usize> = HashMap::new();
    let mut steps = Vec::new();

    for line in trace.lines() {
        let Some((thread, rest)) = line.split_once(' ') else {
            continue;
        };
        let Some((call, arguments)) = rest.trim().split_once('(') else {
            continue;
        };
        // Such a line tells of a signal, or of the end of a call that another thread interrupted.
        if call.contains(' ') {
            continue;
        }

        let count = counts.entry((thread, call)).or_default();
        *count += 1;

        let only_reads =
            READING_CALLS.iter().any(|name| call.contains(name)) || arguments.contains("O_RDONLY");
        if !only_reads {
            steps.push(Step {
                call: call.to_owned(),
                number: *count,
            });
        }
    }
    steps
}
