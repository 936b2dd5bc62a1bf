//! The things that can go wrong in a run.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// SIGKILL, at a system call that changes something.
    Kill,
    /// SIGTERM, at such a call. The program cancels its work and tidies up.
    Terminate,
    FullDisk,
    /// The server drops the connection in an answer.
    Cut,
    /// The server falls silent in an answer.
    Stall,
    /// One byte is changed in a file that a checksum or a signature covers.
    Corrupt,
    /// The server answers a request for a range with the whole file.
    IgnoredRange,
    /// The server sends only the start of a range.
    CappedRange,
    /// One of several mirrors lacks a file.
    AbsentOnMirror,
    /// The server answers 429 to every request for a moment.
    RateLimit,
}

impl Fault {
    /// Whether the run has to succeed in spite of it. After any other it may fail, if it says why.
    pub fn must_be_survived(self) -> bool {
        matches!(
            self,
            Self::IgnoredRange | Self::CappedRange | Self::AbsentOnMirror | Self::RateLimit
        )
    }
}
