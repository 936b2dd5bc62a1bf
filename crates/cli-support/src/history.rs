//! The flags of every command whose changes a history keeps.

use std::env;

use clap::Args;

/// The flags of every command whose changes a history keeps.
#[derive(Args, Debug)]
#[command(next_help_heading = "History", about = None, long_about = None)]
pub struct HistoryArgs {
    /// Who makes the change [default: the login name]
    #[arg(long, value_name = "NAME", env = "DISTROKIT_USER", global = true)]
    user: Option<String>,

    /// Why the change is made
    #[arg(long, value_name = "TEXT", global = true)]
    reason: Option<String>,
}

impl HistoryArgs {
    /// Who makes the change.
    pub fn user(&self) -> String {
        if let Some(user) = &self.user {
            return user.clone();
        }
        for variable in ["USER", "LOGNAME"] {
            if let Ok(login) = env::var(variable) {
                return login;
            }
        }
        // Containers often run with a user id that has no name.
        format!("uid {}", rustix::process::getuid().as_raw())
    }

    /// Why the change is made, if that was said.
    pub fn reason(&self) -> Option<String> {
        self.reason.clone()
    }
}
