//! Turns YAML nodes into typed values. `None` means that a problem was reported; reading goes on to find the others.

use std::{collections::BTreeMap, fmt::Display, rc::Rc};

use config_input::{FieldPath, Input, Node, NodeValue, Problem, Problems, closest_match};

/// The top-level keys of both kinds of file, which may be one file.
pub(crate) const TOP_KEYS: &[&str] = &["repos", "packages", "repositories", "mandatory"];

/// The values of `$name` and `${name}`.
pub type Variables = BTreeMap<String, String>;

/// What a valid file says.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked<T> {
    /// The content.
    pub value: T,
    /// The keys that were not understood.
    pub warnings: Vec<Problem>,
}

/// A node, and the way to it.
#[derive(Clone)]
pub(crate) struct Field {
    pub(crate) node: Node,
    path: FieldPath,
}

pub(crate) struct Mapping {
    pub(crate) field: Field,
    entries: Rc<[(Rc<str>, usize, Node)]>,
}

pub(crate) struct Reader<'a> {
    variables: &'a Variables,
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
}

impl Mapping {
    /// The value under `key`, unless it is absent or null.
    pub(crate) fn get(&self, key: &str) -> Option<Field> {
        let (_, _, node) =
            self.entries.iter().find(|(own, _, node)| &**own == key && !matches!(node.value, NodeValue::Null))?;
        Some(Field { node: node.clone(), path: self.field.path.clone().key(key) })
    }
}

impl Reader<'_> {
    pub(crate) fn read<T>(
        input: &Input,
        variables: &Variables,
        read: impl FnOnce(&mut Reader<'_>, &Field) -> Option<T>,
    ) -> Result<Checked<T>, Problems> {
        let mut reader = Reader { variables, errors: Vec::new(), warnings: Vec::new() };
        let value = read(&mut reader, &Field { node: input.yaml()?, path: FieldPath::root() });
        let named = |problems: Vec<Problem>| problems.into_iter().map(|problem| problem.in_file(input.name()));
        match value.filter(|_| reader.errors.is_empty()) {
            Some(value) => Ok(Checked { value, warnings: named(reader.warnings).collect() }),
            None => Err(named(reader.errors).collect()),
        }
    }

    pub(crate) fn report<T>(&mut self, field: &Field, message: impl Display) -> Option<T> {
        self.errors.push(Problem::at(field.path.clone(), message).on_line(field.node.line));
        None
    }

    pub(crate) fn refuse<T>(&mut self, field: &Field, expected: impl Display) -> Option<T> {
        let found = match &field.node.value {
            NodeValue::Null => "nothing".to_owned(),
            NodeValue::Text(text) => format!("{:?}", text.chars().take(100).collect::<String>()),
            NodeValue::List(_) => "a list".to_owned(),
            NodeValue::Map(_) => "a mapping".to_owned(),
        };
        self.report(field, format_args!("found {found}, expected {expected}"))
    }

    /// Warns of every key that is not `known`.
    pub(crate) fn mapping(&mut self, field: &Field, known: &[&str]) -> Option<Mapping> {
        let NodeValue::Map(entries) = &field.node.value else { return self.refuse(field, "a mapping") };
        for (key, line, _) in entries.iter().filter(|(key, ..)| !known.contains(&&**key)) {
            let hint = closest_match(key, known.iter().copied())
                .map(|near| format!("; is {near:?} meant?"))
                .unwrap_or_default();
            self.warnings.push(
                Problem::at(field.path.clone().key(&**key), format_args!("this key is unknown, and ignored{hint}"))
                    .on_line(*line),
            );
        }
        Some(Mapping { field: field.clone(), entries: entries.clone() })
    }

    pub(crate) fn required(&mut self, mapping: &Mapping, key: &str) -> Option<Field> {
        mapping.get(key).or_else(|| {
            let near = closest_match(key, mapping.entries.iter().map(|(own, ..)| &**own).filter(|own| *own != key));
            let hint = near.map(|near| format!("; is {near:?} meant for it?")).unwrap_or_default();
            self.report(&mapping.field, format_args!("the key {key:?} is missing{hint}"))
        })
    }

    pub(crate) fn list<T>(
        &mut self,
        field: &Field,
        mut read: impl FnMut(&mut Self, &Field) -> Option<T>,
    ) -> Option<Vec<T>> {
        let NodeValue::List(items) = &field.node.value else { return self.refuse(field, "a list") };
        let fields = items
            .iter()
            .enumerate()
            .map(|(index, node)| Field { node: node.clone(), path: field.path.clone().index(index) });
        Some(fields.filter_map(|item| read(self, &item)).collect())
    }

    /// A list, or one value that stands for a list of one.
    pub(crate) fn one_or_more<T>(
        &mut self,
        field: &Field,
        mut read: impl FnMut(&mut Self, &Field) -> Option<T>,
    ) -> Option<Vec<T>> {
        if let NodeValue::List(_) = field.node.value {
            self.list(field, read)
        } else {
            read(self, field).map(|only| vec![only])
        }
    }

    pub(crate) fn literal(&mut self, field: &Field) -> Option<String> {
        if let NodeValue::Text(text) = &field.node.value { Some(text.to_string()) } else { self.refuse(field, "text") }
    }

    /// Text with its variables filled in. `$$` is a dollar sign.
    pub(crate) fn text(&mut self, field: &Field) -> Option<String> {
        let (text, mut filled) = (self.literal(field)?, String::new());
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once('$') {
            let bare =
                after.split_at(after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(after.len()));
            let (name, after) = after.strip_prefix('{').and_then(|braced| braced.split_once('}')).unwrap_or(bare);
            let (value, after) = match self.variables.get(name) {
                _ if name.is_empty() => ("$", after.strip_prefix('$').unwrap_or(after)),
                Some(value) => (value.as_str(), after),
                None => {
                    return self.report(
                        field,
                        format_args!("the variable ${name} has no value; give it one with --var {name}=VALUE"),
                    );
                }
            };
            filled.extend([before, value]);
            rest = after;
        }
        Some(filled + rest)
    }

    pub(crate) fn parsed<T>(
        &mut self,
        field: &Field,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Option<T> {
        parse(&self.text(field)?).or_else(|| self.refuse(field, expected))
    }

    pub(crate) fn word(&mut self, field: &Field) -> Option<String> {
        let is_word = |text: &str| !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || c.is_control());
        self.parsed(field, "a single word", |text| is_word(text).then(|| text.to_owned()))
    }
}
