//! Turns YAML nodes into typed values.

use std::{collections::BTreeMap, fmt::Display, rc::Rc};

use crate::{FieldPath, Input, Node, NodeValue, Problem, Problems, closest_match};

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

impl<T> Checked<T> {
    /// Another value with the same warnings.
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Checked<U> {
        Checked {
            value: change(self.value),
            warnings: self.warnings,
        }
    }
}

/// A node, and the way to it.
#[derive(Clone)]
pub struct Field {
    /// The value.
    pub node: Node,
    path: FieldPath,
}

/// A [`Field`] that is a mapping.
pub struct Mapping {
    /// The mapping as a whole.
    pub field: Field,
    entries: Rc<[(Rc<str>, usize, Node)]>,
}

/// Collects the problems of one file. `None` from a method means that it has reported one; go on to find the others.
pub struct Reader<'a> {
    variables: Option<&'a Variables>,
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
}

impl Mapping {
    /// The value under `key`, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<Field> {
        let (_, _, node) = self
            .entries
            .iter()
            .find(|(own, _, node)| &**own == key && !matches!(node.value, NodeValue::Null))?;
        Some(Field {
            node: node.clone(),
            path: self.field.path.clone().key(key),
        })
    }
}

impl Reader<'_> {
    /// Parses `input`, and hands its top value to `read`. Without `variables`, `$` is plain text.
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
        let value = read(
            &mut reader,
            &Field {
                node: input.yaml()?,
                path: FieldPath::root(),
            },
        );
        let named = |problems: Vec<Problem>| {
            problems
                .into_iter()
                .map(|problem| problem.in_file(input.name()))
        };
        match value.filter(|_| reader.errors.is_empty()) {
            Some(value) => Ok(Checked {
                value,
                warnings: named(reader.warnings).collect(),
            }),
            None => Err(named(reader.errors).collect()),
        }
    }

    /// Records an error.
    pub fn report<T>(&mut self, field: &Field, message: impl Display) -> Option<T> {
        self.errors
            .push(Problem::at(field.path.clone(), message).on_line(field.node.line));
        None
    }

    /// Records an error that says what was found, and what is `expected`.
    pub fn refuse<T>(&mut self, field: &Field, expected: impl Display) -> Option<T> {
        let found = match &field.node.value {
            NodeValue::Null => "nothing".to_owned(),
            NodeValue::Text(text) => format!("{:?}", text.chars().take(100).collect::<String>()),
            NodeValue::List(_) => "a list".to_owned(),
            NodeValue::Map(_) => "a mapping".to_owned(),
        };
        self.report(field, format_args!("found {found}, expected {expected}"))
    }

    /// Warns of every key that is not `known`.
    pub fn mapping(&mut self, field: &Field, known: &[&str]) -> Option<Mapping> {
        let mapping = self.open_mapping(field)?;
        for (key, line, _) in mapping
            .entries
            .iter()
            .filter(|(key, ..)| !known.contains(&&**key))
        {
            let hint = closest_match(key, known.iter().copied())
                .map(|near| format!("; is {near:?} meant?"))
                .unwrap_or_default();
            self.warnings.push(
                Problem::at(
                    field.path.clone().key(&**key),
                    format_args!("this key is unknown, and ignored{hint}"),
                )
                .on_line(*line),
            );
        }
        Some(mapping)
    }

    /// A mapping in a file that others read too, and whose further keys are therefore no cause for a warning.
    pub fn open_mapping(&mut self, field: &Field) -> Option<Mapping> {
        let NodeValue::Map(entries) = &field.node.value else {
            return self.refuse(field, "a mapping");
        };
        Some(Mapping {
            field: field.clone(),
            entries: entries.clone(),
        })
    }

    /// The value under `key`, or an error.
    pub fn required(&mut self, mapping: &Mapping, key: &str) -> Option<Field> {
        mapping.get(key).or_else(|| {
            let near = closest_match(
                key,
                mapping
                    .entries
                    .iter()
                    .map(|(own, ..)| &**own)
                    .filter(|own| *own != key),
            );
            let hint = near
                .map(|near| format!("; is {near:?} meant for it?"))
                .unwrap_or_default();
            self.report(
                &mapping.field,
                format_args!("the key {key:?} is missing{hint}"),
            )
        })
    }

    /// Each item of a list.
    pub fn list<T>(
        &mut self,
        field: &Field,
        mut read: impl FnMut(&mut Self, &Field) -> Option<T>,
    ) -> Option<Vec<T>> {
        let NodeValue::List(items) = &field.node.value else {
            return self.refuse(field, "a list");
        };
        let fields = items.iter().enumerate().map(|(index, node)| Field {
            node: node.clone(),
            path: field.path.clone().index(index),
        });
        Some(fields.filter_map(|item| read(self, &item)).collect())
    }

    /// A list, or one value that stands for a list of one.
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

    /// Text as it was written.
    pub fn literal(&mut self, field: &Field) -> Option<String> {
        if let NodeValue::Text(text) = &field.node.value {
            Some(text.to_string())
        } else {
            self.refuse(field, "text")
        }
    }

    /// Text with its variables filled in. `$$` is a dollar sign.
    pub fn text(&mut self, field: &Field) -> Option<String> {
        let Some(variables) = self.variables else {
            return self.literal(field);
        };
        let (text, mut filled) = (self.literal(field)?, String::new());
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once('$') {
            let bare = after.split_at(
                after
                    .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                    .unwrap_or(after.len()),
            );
            let (name, after) = after
                .strip_prefix('{')
                .and_then(|braced| braced.split_once('}'))
                .unwrap_or(bare);
            let (value, after) = match variables.get(name) {
                _ if name.is_empty() => ("$", after.strip_prefix('$').unwrap_or(after)),
                Some(value) => (value.as_str(), after),
                None => {
                    return self.report(
                        field,
                        format_args!(
                            "the variable ${name} has no value; give it one with --var {name}=VALUE"
                        ),
                    );
                }
            };
            filled.extend([before, value]);
            rest = after;
        }
        Some(filled + rest)
    }

    /// What `parse` makes of the [`text`](Self::text).
    pub fn parsed<T>(
        &mut self,
        field: &Field,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Option<T> {
        parse(&self.text(field)?).or_else(|| self.refuse(field, expected))
    }

    /// `true` or `false`.
    pub fn boolean(&mut self, field: &Field) -> Option<bool> {
        self.parsed(field, "true or false", |text| {
            text.to_ascii_lowercase().parse().ok()
        })
    }

    /// Each key and value of a mapping whose keys are free.
    pub fn entries(&mut self, field: &Field) -> Option<Vec<(String, Field)>> {
        let NodeValue::Map(entries) = &field.node.value else {
            return self.refuse(field, "a mapping");
        };
        let child = |key: &str, node: &Node| Field {
            node: node.clone(),
            path: field.path.clone().key(key),
        };
        Some(
            entries
                .iter()
                .map(|(key, _, node)| (key.to_string(), child(key, node)))
                .collect(),
        )
    }

    /// Text without white space.
    pub fn word(&mut self, field: &Field) -> Option<String> {
        let is_word = |text: &str| {
            !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || c.is_control())
        };
        self.parsed(field, "a single word", |text| {
            is_word(text).then(|| text.to_owned())
        })
    }
}
