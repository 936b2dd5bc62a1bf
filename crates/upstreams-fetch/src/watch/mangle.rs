//! Applies uscan's substitution rules, such as `s/$/.asc/;s%/tar/%/sig/%`.

use regex_lite::Regex;

/// Returns `text` after all `rules`, or `None` if one is not a substitution that is understood.
pub(crate) fn mangle(text: &str, rules: &str) -> Option<String> {
    let mut text = text.to_owned();
    for rule in rules.split(';').map(str::trim) {
        if rule.is_empty() {
            continue;
        }

        let [pattern, replacement, flags] = split_rule(rule)?;
        let case = if flags.contains('i') { "(?i)" } else { "" };
        let regex = Regex::new(&format!("{case}{pattern}")).ok()?;

        // A limit of 0 replaces every match.
        let limit = if flags.contains('g') { 0 } else { 1 };
        text = regex
            .replacen(&text, limit, with_braces(&replacement))
            .into_owned();
    }
    Some(text)
}

/// Splits `s/PATTERN/REPLACEMENT/FLAGS`, in which any character may stand for the slash.
fn split_rule(rule: &str) -> Option<[String; 3]> {
    let mut letters = rule.strip_prefix('s')?.chars();
    let delimiter = letters.next()?;

    let mut parts = vec![String::new()];
    while let Some(letter) = letters.next() {
        if letter == delimiter {
            parts.push(String::new());
            continue;
        }
        let part = parts.last_mut()?;
        part.push(letter);
        if letter == '\\' {
            part.push(letters.next()?);
        }
    }
    parts.try_into().ok()
}

/// Perl ends `$1` at its digit, and writes the whole match as `$&`.
fn with_braces(replacement: &str) -> String {
    let mut text = replacement.replace('\\', "").replace("$&", "${0}");
    for group in 1..=9 {
        text = text.replace(&format!("${group}"), &format!("${{{group}}}"));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::mangle;

    #[test]
    fn substitutions_are_applied_in_turn() {
        for (rules, expected) in [
            ("s/$/.sig/", Some("a/b-1.tar.gz.sig")),
            (r"s%(\d)\.tar\.gz$%$1_sig%; s/a\//c\//", Some("c/b-1_sig")),
            ("tr/a/b/", None),
            ("s/(/x/", None),
        ] {
            assert_eq!(mangle("a/b-1.tar.gz", rules).as_deref(), expected);
        }
    }
}
