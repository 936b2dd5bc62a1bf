//! Tests against git, gpg, dpkg-source, PyYAML and the corpus; `cargo xtask interop` runs them.

mod corpus;
mod git;
mod gnupg;
mod peers;
mod uscan;
