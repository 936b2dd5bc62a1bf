use clap::Args;

/// The flags of every command whose changes a history keeps.
#[derive(Args, Debug)]
#[command(next_help_heading = "History", about = None, long_about = None)]
pub struct HistoryArgs {
    /// Who makes the change [default: the login name]
    #[arg(long, value_name = "NAME", env = "DISTROKIT_USER", global = true)]
    user: Option<String>,
    /// Why
    #[arg(long, value_name = "TEXT", global = true)]
    reason: Option<String>,
}

impl HistoryArgs {
    /// Who makes the change.
    pub fn user(&self) -> String {
        let login = || {
            ["USER", "LOGNAME"]
                .into_iter()
                .find_map(|name| std::env::var(name).ok())
        };
        self.user
            .clone()
            .or_else(login)
            .unwrap_or_else(|| format!("uid {}", rustix::process::getuid().as_raw()))
    }

    /// Why.
    pub fn reason(&self) -> Option<String> {
        self.reason.clone()
    }
}
