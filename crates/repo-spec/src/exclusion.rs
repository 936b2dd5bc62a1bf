use config_input::NodeValue;
use regex_lite::Regex;

use config_input::{Field, Reader};

/// Leaves out the packages that match all of its patterns. A pattern is exact text, or a `/regular expression/` that
/// must match from the start.
#[derive(Clone, Debug)]
pub struct Exclusion {
    name: Option<Regex>,
    group: Option<Regex>,
}

impl Exclusion {
    /// Whether a package is left out. A deb's group is its `Section`.
    pub fn matches(&self, name: &str, group: &str) -> bool {
        [(&self.name, name), (&self.group, group)]
            .iter()
            .all(|(pattern, value)| pattern.as_ref().is_none_or(|own| own.is_match(value)))
    }

    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        const KEYS: [&str; 2] = ["name", "group"];
        let entry = reader.mapping(field, &KEYS)?;
        // Ignoring a key here would leave out more than was meant.
        let has_others = matches!(&field.node.value, NodeValue::Map(entries) if entries.iter().any(|(key, ..)| !KEYS.contains(&&**key)));
        if has_others || KEYS.iter().all(|key| entry.get(key).is_none()) {
            return reader.report(field, "expected the keys name, group or both, and no other");
        }
        let [name, group] = KEYS.map(|key| {
            let field = entry.get(key)?;
            let text = reader.literal(&field)?;
            let expression = text
                .strip_prefix('/')
                .and_then(|rest| rest.strip_suffix('/'));
            let anchored = expression.map_or_else(
                || format!("^{}$", regex_lite::escape(&text)),
                |expression| format!("^(?:{expression})"),
            );
            Regex::new(&anchored).map_or_else(
                |error| reader.refuse(&field, format_args!("a regular expression: {error}")),
                Some,
            )
        });
        Some(Self { name, group })
    }
}
