//! One server for files and for a registry, which spoils a chosen answer.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard},
};

use test_server::{Registry, Reply, Request, Server};

use super::Fault;

/// The files that a checksum or a signature covers. Damage to the others in transit is for TLS to find.
const COVERED: [&str; 7] = [
    ".rpm",
    ".iso",
    ".deb",
    ".tar.gz",
    "/by-hash/",
    "primary.xml",
    "/blobs/sha256:",
];

#[derive(Default)]
pub struct State {
    pub registry: Registry,
    /// How many answers there were, and how many of them could be corrupted.
    pub answers: [usize; 2],
    /// The fault, the number of its answer, and how far into that it strikes. It is gone once it has struck.
    pub armed: Option<(Fault, usize, f64)>,
}

pub struct Network {
    pub server: Server,
    state: Arc<Mutex<State>>,
}

impl Network {
    pub fn serve(root: PathBuf) -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let server = Server::start(move |request| {
            let mut state = shared.lock().expect("the server does not panic");
            let is_for_registry = request.path.starts_with("v2/");
            let reply = if is_for_registry {
                state.registry.answer(request)
            } else {
                Reply::from_folder(request, &root)
            };
            state.spoil(request, reply)
        });
        Self { server, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("the server does not panic")
    }
}

impl State {
    fn spoil(&mut self, request: &Request, reply: Reply) -> Reply {
        let has_body = request.method != "HEAD" && reply.size() > 0;
        let is_covered = has_body && COVERED.iter().any(|part| request.path.contains(part));
        let before = self.answers;
        self.answers = [before[0] + 1, before[1] + usize::from(is_covered)];
        let is_due = |(fault, number, _): &mut (Fault, usize, f64)| match fault {
            Fault::Corrupt => is_covered && before[1] == *number,
            _ => before[0] >= *number && (has_body || *fault == Fault::Cut),
        };
        let Some((fault, _, share)) = self.armed.take_if(is_due) else {
            return reply;
        };
        let offset = (reply.size() as f64 * share) as usize;
        match fault {
            Fault::Corrupt => reply.corrupted(offset),
            Fault::Stall => reply.stall_after(offset),
            _ if has_body => reply.cut_after(offset),
            _ => reply.hang_up(),
        }
    }
}
