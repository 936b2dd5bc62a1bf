//! Reads netrc files as curl does.
//!
//! The crates for this follow Python, which differs where it hurts: there the last entry for a
//! machine wins, a machine has one login, and a backslash in `DOMAIN\user` is dropped.

/// The entries of a netrc file, in their order.
#[derive(Clone, Default)]
pub(super) struct Netrc {
    entries: Vec<Entry>,
}

#[derive(Clone, Default)]
pub(super) struct Entry {
    /// `None` is the `default` entry.
    machine: Option<String>,
    pub(super) login: String,
    pub(super) password: String,
}

impl Netrc {
    /// Returns `None` if a quote is not closed, or a keyword lacks its value.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut words = Words { rest: text };

        while words.skip_to_keyword() {
            let keyword = words.next_word()?.to_ascii_lowercase();
            match (keyword.as_str(), entries.last_mut()) {
                ("machine", _) => {
                    entries.push(Entry {
                        machine: Some(words.next_word()?),
                        ..Entry::default()
                    });
                }
                ("default", _) => entries.push(Entry::default()),
                ("login" | "user", Some(entry)) => entry.login = words.next_word()?,
                ("password", Some(entry)) => entry.password = words.next_word()?,
                ("macdef", _) => words.skip_macro(),
                // Other programs keep keys of their own here, such as `account` and `protocol`.
                (_, Some(_)) => {}
                (_, None) => return None,
            }
        }

        entries.retain(|entry| !entry.login.is_empty() || !entry.password.is_empty());
        Some(Self { entries })
    }

    pub(super) fn followed_by(mut self, other: Self) -> Self {
        self.entries.extend(other.entries);
        self
    }

    /// The first entry that names `host`, and `login` too if one is given.
    pub(super) fn for_machine(&self, host: &str, login: Option<&str>) -> Option<&Entry> {
        self.entries.iter().find(|entry| {
            let names_host = entry
                .machine
                .as_ref()
                .is_some_and(|name| name.eq_ignore_ascii_case(host));
            names_host && entry.suits(login)
        })
    }

    pub(super) fn for_machine_or_default(&self, host: &str, login: Option<&str>) -> Option<&Entry> {
        if let Some(entry) = self.for_machine(host, login) {
            return Some(entry);
        }
        self.entries
            .iter()
            .find(|entry| entry.machine.is_none() && entry.suits(login))
    }
}

impl Entry {
    fn suits(&self, login: Option<&str>) -> bool {
        self.login.is_empty() || login.is_none_or(|login| login == self.login)
    }
}

/// The text that is still to be read.
struct Words<'a> {
    rest: &'a str,
}

impl Words<'_> {
    /// Passes over white space and comments, and tells whether anything is left. A `#` starts a
    /// comment only here, where a keyword is due, so a password may start with one.
    fn skip_to_keyword(&mut self) -> bool {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.take_line();
            self.rest = self.rest.trim_start();
        }
        !self.rest.is_empty()
    }

    /// A macro for FTP clients runs to the next empty line.
    fn skip_macro(&mut self) {
        self.take_line();
        while !self.take_line().trim().is_empty() {}
    }

    fn take_line(&mut self) -> &str {
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        self.rest = rest;
        line
    }

    fn next_word(&mut self) -> Option<String> {
        self.rest = self.rest.trim_start();
        if let Some(quoted) = self.rest.strip_prefix('"') {
            self.rest = quoted;
            return self.rest_of_quoted_word();
        }

        let end = self.rest.find(|letter: char| letter.is_ascii_whitespace());
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        if word.is_empty() {
            None
        } else {
            Some(word.to_owned())
        }
    }

    fn rest_of_quoted_word(&mut self) -> Option<String> {
        let mut word = String::new();
        let mut letters = self.rest.chars();
        loop {
            match letters.next()? {
                '"' => break,
                '\\' => word.push(match letters.next()? {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    other => other,
                }),
                letter => word.push(letter),
            }
        }
        self.rest = letters.as_str();
        Some(word)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::Netrc;

    fn password(text: &str, login: Option<&str>) -> Option<String> {
        let netrc = Netrc::parse(text).unwrap();
        let entry = netrc.for_machine_or_default("example.com", login)?;
        Some(entry.password.clone())
    }

    #[test]
    fn the_first_entry_wins_unless_the_login_picks_another() {
        let text = "machine Example.com login a password 1\nmachine example.com login b password 2";

        assert_eq!(password(text, None).unwrap(), "1");
        assert_eq!(password(text, Some("b")).unwrap(), "2");
        assert_eq!(password(text, Some("c")), None);
    }

    #[test]
    fn comments_macros_and_unknown_keys_are_passed_over() {
        let text = "# machine example.com login a password old\n\
                    macdef init\nmachine example.com password macro\n\n\
                    machine other.example login b password 2\n\
                    default protocol https login c password #3\\x # the rest\n";

        assert_eq!(password(text, None).unwrap(), "#3\\x");
    }

    #[test]
    fn broken_files_are_refused() {
        for text in [
            "machine a password \"open",
            "machine a login",
            "just some words",
        ] {
            assert!(Netrc::parse(text).is_none(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_quoted_password_is_read_back(secret in "[a \"#\\\\\né]{1,8}") {
            let escaped = secret.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
            let text = format!("machine example.com password \"{escaped}\" login me");

            prop_assert_eq!(password(&text, Some("me")), Some(secret));
        }
    }
}
