//! Refuses the relations that apt cannot parse. One such line in an index stops every apt command.
//!
//! This is more lenient than Debian Policy, since vendors ship sloppy fields that apt does read.

use apt_format::Stanza;

use super::control::Cause;

const RELATION_FIELDS: [&str; 9] = [
    "Depends",
    "Pre-Depends",
    "Recommends",
    "Suggests",
    "Enhances",
    "Breaks",
    "Conflicts",
    "Replaces",
    "Provides",
];

pub(super) fn check_relations(stanza: Stanza<'_>) -> Result<(), Cause> {
    for (field, value) in RELATION_FIELDS.iter().zip(stanza.get_each(RELATION_FIELDS)) {
        let Some(value) = value.filter(|value| !value.is_empty()) else {
            continue;
        };

        let list = value.strip_suffix(',').unwrap_or(value);
        for relation in list.split([',', '|']).map(str::trim) {
            if !is_readable(relation) {
                let relation: String = relation.chars().take(200).collect();
                let message = format!(
                    "found {relation:?} in {field}, expected relations with commas between them, \
                     such as libc6 (>= 2.34), mawk | gawk; apt could not read the suite"
                );
                return Err(message.into());
            }
        }
    }
    Ok(())
}

/// A relation is one word, and at most a version in parentheses.
fn is_readable(relation: &str) -> bool {
    let mut name = relation;
    if let Some((before, after)) = relation.split_once('(') {
        let Some(constraint) = after.strip_suffix(')') else {
            return false;
        };
        let version = constraint.trim_start_matches(['<', '>', '=', ' ']);
        if version.is_empty() || version.contains(['(', ')']) {
            return false;
        }
        name = before.trim_end();
    }
    !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c == ')')
}

#[cfg(test)]
mod tests {
    use super::is_readable;

    #[test]
    fn only_what_stops_apt_is_refused() {
        for relation in ["a", "a:any", "a(>=1)", "a ( >= 1:2-3 )", "a (1.0)"] {
            assert!(is_readable(relation), "{relation}");
        }
        for relation in [
            "",
            "a b",
            "a (>= 1",
            "a (>= )",
            "a (= 1) b",
            "a [amd64]",
            "(= 1)",
            "a)",
        ] {
            assert!(!is_readable(relation), "{relation}");
        }
    }
}
