//! Turns YAML nodes into typed values.
//!
//! A [`Reader`] does not stop at the first mistake. Each method records what is wrong and returns
//! `None`, so that one run shows the user every problem of the file.

use std::{collections::BTreeMap, fmt::Display, rc::Rc};

use artifact_types::redact_url;

use crate::{FieldPath, Input, Node, NodeValue, Problem, Problems, closest_match};

/// How much of a wrong value an error quotes.
const MAX_QUOTED_CHARS: usize = 100;

/// The values of `$name` and `${name}`.
pub type Variables = BTreeMap<String, String>;

/// The content of a valid file, with the warnings that reading it gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked<T> {
    /// The content.
    pub value: T,
    /// The keys that were not understood.
    pub warnings: Vec<Problem>,
}

impl<T> Checked<T> {
    /// Changes the value and keeps the warnings.
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Checked<U> {
        Checked {
            value: change(self.value),
            warnings: self.warnings,
        }
    }
}

/// A node together with its path in the document, which messages show.
#[derive(Clone, Debug)]
pub struct Field {
    /// The value.
    pub node: Node,
    path: FieldPath,
}

/// A [`Field`] that is a mapping.
#[derive(Debug)]
pub struct Mapping {
    /// The mapping as a whole.
    pub field: Field,
    entries: Rc<[(Rc<str>, usize, Node)]>,
}

/// Collects the problems of one file.
///
/// A method that returns `None` has reported a problem. Go on reading, to find the others.
pub struct Reader<'a> {
    variables: Option<&'a Variables>,
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
}

/// The variables are left out, since they may be passwords.
impl std::fmt::Debug for Reader<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Reader")
            .field("errors", &self.errors)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}

impl Field {
    fn child(&self, key: &str, node: &Node) -> Self {
        Self {
            node: node.clone(),
            path: self.path.clone().key(key),
        }
    }
}

impl Mapping {
    /// Returns the value under `key`, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<Field> {
        let (_, _, node) = self.entries.iter().find(|(name, ..)| &**name == key)?;
        if let NodeValue::Null = node.value {
            return None;
        }
        Some(self.field.child(key, node))
    }

    fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(key, ..)| &**key)
    }
}

impl Reader<'_> {
    /// Parses `input`, and hands its top value to `read`. Without `variables`, `$` is plain text.
    ///
    /// # Errors
    ///
    /// Fails if the input is not YAML, or with every error that `read` has reported.
    pub fn read<T>(
        input: &Input,
        variables: Option<&Variables>,
        read: impl FnOnce(&mut Reader<'_>, &Field) -> Option<T>,
    ) -> Result<Checked<T>, Problems> {
        let mut reader = Reader {
            variables,
            errors: Vec::new(),
            warnings: Vec::new(),
        };
        let root = Field {
            node: input.yaml()?,
            path: FieldPath::root(),
        };
        let value = read(&mut reader, &root);

        for problem in reader.errors.iter_mut().chain(&mut reader.warnings) {
            input.name().clone_into(&mut problem.file);
        }

        // A list leaves out its bad items, so there may be a value in spite of errors.
        match value {
            Some(value) if reader.errors.is_empty() => Ok(Checked {
                value,
                warnings: reader.warnings,
            }),
            _ => Err(reader.errors.into_iter().collect()),
        }
    }

    /// Records an error at `field`. It always returns `None`, for the caller to pass on.
    pub fn report<T>(&mut self, field: &Field, message: impl Display) -> Option<T> {
        let problem = Problem::at(field.path.clone(), message);
        self.errors.push(problem.on_line(field.node.line));
        None
    }

    /// Records an error that says what was found, and what is `expected`.
    pub fn refuse<T>(&mut self, field: &Field, expected: impl Display) -> Option<T> {
        let found = match &field.node.value {
            NodeValue::Null => "nothing".to_owned(),
            NodeValue::Text(text) => {
                // The value may be a URL in the wrong place.
                let excerpt: String = redact_url(text).chars().take(MAX_QUOTED_CHARS).collect();
                format!("{excerpt:?}")
            }
            NodeValue::List(_) => "a list".to_owned(),
            NodeValue::Map(_) => "a mapping".to_owned(),
        };
        self.report(field, format_args!("found {found}, expected {expected}"))
    }

    /// Reads a mapping, and warns of every key that is not `known`.
    pub fn mapping(&mut self, field: &Field, known: &[&str]) -> Option<Mapping> {
        let mapping = self.open_mapping(field)?;

        for (key, line, _) in mapping.entries.iter() {
            let key = &**key;
            if known.contains(&key) {
                continue;
            }

            let hint = match closest_match(key, known.iter().copied()) {
                Some(similar) => format!("; is {similar:?} meant?"),
                None => String::new(),
            };
            let message = format!("this key is unknown, and ignored{hint}");
            let warning = Problem::at(field.path.clone().key(key), message);
            self.warnings.push(warning.on_line(*line));
        }

        Some(mapping)
    }

    /// Reads a mapping without warning of unknown keys. It suits files that other tools read too.
    pub fn open_mapping(&mut self, field: &Field) -> Option<Mapping> {
        let NodeValue::Map(entries) = &field.node.value else {
            return self.refuse(field, "a mapping");
        };
        Some(Mapping {
            field: field.clone(),
            entries: entries.clone(),
        })
    }

    /// Returns the value under `key`, and reports an error if it is absent or null.
    pub fn required(&mut self, mapping: &Mapping, key: &str) -> Option<Field> {
        if let Some(field) = mapping.get(key) {
            return Some(field);
        }

        // The key itself may be there with a null value, and is no misspelling then.
        let other_keys = mapping.keys().filter(|name| *name != key);
        let hint = match closest_match(key, other_keys) {
            Some(similar) => format!("; is {similar:?} meant for it?"),
            None => String::new(),
        };
        self.report(
            &mapping.field,
            format_args!("the key {key:?} is missing{hint}"),
        )
    }

    /// Reads each item of a list with `read`, and leaves out those for which it returns `None`.
    pub fn list<T>(
        &mut self,
        field: &Field,
        mut read: impl FnMut(&mut Self, &Field) -> Option<T>,
    ) -> Option<Vec<T>> {
        let NodeValue::List(items) = &field.node.value else {
            return self.refuse(field, "a list");
        };

        let mut values = Vec::new();
        for (index, node) in items.iter().enumerate() {
            let item = Field {
                node: node.clone(),
                path: field.path.clone().index(index),
            };
            if let Some(value) = read(self, &item) {
                values.push(value);
            }
        }
        Some(values)
    }

    /// Reads a list, or a single value that stands for a list of one.
    pub fn one_or_more<T>(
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

    /// Reads text as it was written, without filling in variables.
    pub fn literal(&mut self, field: &Field) -> Option<String> {
        if let NodeValue::Text(text) = &field.node.value {
            Some(text.to_string())
        } else {
            self.refuse(field, "text")
        }
    }

    /// Reads text and fills in its variables. `$$` stands for a dollar sign.
    pub fn text(&mut self, field: &Field) -> Option<String> {
        let text = self.literal(field)?;
        let Some(variables) = self.variables else {
            return Some(text);
        };

        match expand_variables(&text, variables) {
            Ok(expanded) => Some(expanded),
            Err(UnsetVariable(name)) => {
                let message = format!(
                    "the variable ${name} has no value; give it one with --var {name}=VALUE"
                );
                self.report(field, message)
            }
        }
    }

    /// Reads [`text`](Self::text) and parses it. If `parse` fails, the error says what was `expected`.
    pub fn parsed<T>(
        &mut self,
        field: &Field,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Option<T> {
        let text = self.text(field)?;
        match parse(&text) {
            Some(value) => Some(value),
            None => self.refuse(field, expected),
        }
    }

    /// Reads `true` or `false`, in any case.
    pub fn boolean(&mut self, field: &Field) -> Option<bool> {
        self.parsed(field, "true or false", |text| {
            text.to_ascii_lowercase().parse().ok()
        })
    }

    /// Reads each key and value of a mapping whose keys the user chooses.
    pub fn entries(&mut self, field: &Field) -> Option<Vec<(String, Field)>> {
        let mapping = self.open_mapping(field)?;

        let entries = mapping
            .entries
            .iter()
            .map(|(key, _, node)| (key.to_string(), field.child(key, node)));
        Some(entries.collect())
    }

    /// Reads text that is not empty, and has neither white space nor control characters.
    pub fn word(&mut self, field: &Field) -> Option<String> {
        let text = self.text(field)?;

        if text.is_empty() || text.contains(|c: char| c.is_whitespace() || c.is_control()) {
            return self.refuse(field, "a single word");
        }
        Some(text)
    }
}

/// The name of a variable that has no value.
struct UnsetVariable<'a>(&'a str);

fn expand_variables<'a>(text: &'a str, variables: &Variables) -> Result<String, UnsetVariable<'a>> {
    let mut expanded = String::new();
    let mut rest = text;

    while let Some((before, after_dollar)) = rest.split_once('$') {
        expanded.push_str(before);
        let (name, after_name) = split_variable_name(after_dollar);

        if name.is_empty() {
            // Both `$$` and a `$` that no name follows are a plain dollar sign.
            expanded.push('$');
            rest = after_name.strip_prefix('$').unwrap_or(after_name);
        } else {
            let value = variables.get(name).ok_or(UnsetVariable(name))?;
            expanded.push_str(value);
            rest = after_name;
        }
    }

    expanded.push_str(rest);
    Ok(expanded)
}

/// Splits what follows a `$` into the name, written as `name` or `{name}`, and the rest.
fn split_variable_name(text: &str) -> (&str, &str) {
    if let Some(braced) = text.strip_prefix('{')
        && let Some(parts) = braced.split_once('}')
    {
        return parts;
    }

    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    text.split_at(end.unwrap_or(text.len()))
}
