//! Reads `WWW-Authenticate` headers as registries write them.
//!
//! RFC 9110 wants quotes around a value such as a URL. Registries leave them out, add a last comma
//! or separate parameters with spaces, and other clients take all that. So nothing is refused here.

/// The logins that a registry says it takes.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Challenges {
    pub(crate) takes_password: bool,
    pub(crate) token_service: Option<TokenService>,
}

/// The parameters of a `Bearer` challenge.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TokenService {
    /// The URL to ask for a token.
    pub(crate) realm: String,
    pub(crate) service: Option<String>,
    pub(crate) scope: Option<String>,
}

impl Challenges {
    pub(crate) fn parse(header: &str) -> Self {
        let mut takes_password = false;
        let mut bearer = TokenService::default();
        let mut is_in_bearer = false;

        let mut rest = header.trim_start_matches(is_separator);
        while !rest.is_empty() {
            let word_end = rest.find(|c| is_separator(c) || c == '=');
            let (word, after_word) = rest.split_at(word_end.unwrap_or(rest.len()));

            if let Some(value_text) = after_word.trim_start().strip_prefix('=') {
                let (value, after_value) = split_value(value_text.trim_start());
                if is_in_bearer {
                    bearer.set(word, value);
                }
                rest = after_value;
            } else {
                takes_password |= word.eq_ignore_ascii_case("basic");
                // Of two token services, the first counts.
                is_in_bearer = word.eq_ignore_ascii_case("bearer") && bearer.realm.is_empty();
                rest = after_word;
            }
            rest = rest.trim_start_matches(is_separator);
        }

        let has_realm = !bearer.realm.is_empty();
        Self {
            takes_password,
            token_service: has_realm.then_some(bearer),
        }
    }
}

impl TokenService {
    fn set(&mut self, parameter: &str, value: String) {
        match parameter.to_ascii_lowercase().as_str() {
            "realm" => self.realm = value,
            "service" => self.service = Some(value),
            "scope" => self.scope = Some(value),
            _ => {}
        }
    }
}

fn is_separator(character: char) -> bool {
    character == ',' || character.is_whitespace()
}

/// Returns the value that `text` starts with, and what follows it.
fn split_value(text: &str) -> (String, &str) {
    match text.strip_prefix('"') {
        Some(quoted) => split_quoted(quoted),
        None => split_unquoted(text),
    }
}

fn split_quoted(text: &str) -> (String, &str) {
    let mut value = String::new();
    let mut characters = text.chars();

    while let Some(character) = characters.next() {
        match character {
            '"' => break,
            '\\' => value.extend(characters.next()),
            _ => value.push(character),
        }
    }
    (value, characters.as_str())
}

fn split_unquoted(text: &str) -> (String, &str) {
    let mut end = text.len();
    for (position, separator) in text.match_indices(is_separator) {
        // The comma in `repository:name:pull,push` is part of the value.
        let mut words = text[position + separator.len()..].split(is_separator);
        let is_action = matches!(words.next(), Some("pull" | "push" | "delete" | "*"));
        if separator != "," || !is_action {
            end = position;
            break;
        }
    }

    let (value, rest) = text.split_at(end);
    (value.to_owned(), rest)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{Challenges, TokenService};

    #[test]
    fn every_spelling_gives_the_same_token_service() {
        let expected = TokenService {
            realm: "https://a.example/token?x=1".to_owned(),
            service: Some("s".to_owned()),
            scope: Some("repository:r:pull,push".to_owned()),
        };

        for header in [
            r#"Bearer realm="https://a.example/token?x=1",service="s",scope="repository:r:pull,push""#,
            "bearer realm=https://a.example/token?x=1,scope=repository:r:pull,push,service=s",
            r#"Bearer Realm = "https://a.example/token?x=1" service=s, scope="repository:r:pull,push","#,
            r#"Negotiate abc==, Bearer scope="repository:r:pull,push",service="\s",realm=https://a.example/token?x=1, Basic realm="b""#,
        ] {
            let found = Challenges::parse(header).token_service;

            assert_eq!(found.as_ref(), Some(&expected), "{header}");
        }
    }

    #[test]
    fn a_password_is_asked_for_only_by_the_scheme() {
        assert!(Challenges::parse("Basic").takes_password);
        assert!(Challenges::parse("BASIC realm=Some Registry").takes_password);
        assert!(!Challenges::parse(r#"Bearer realm="a basic one""#).takes_password);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_quoted_realm_comes_back_whatever_follows(realm in "[a\"\\\\,= é]{1,8}", tail in "[a\"\\\\,= é\u{a0}]{0,12}") {
            let quoted = realm.replace('\\', "\\\\").replace('"', "\\\"");

            let challenges = Challenges::parse(&format!("Bearer realm=\"{quoted}\"{tail}"));

            prop_assert_eq!(challenges.token_service.unwrap().realm, realm);
        }
    }
}
