//! Parses an [`Input`] as YAML, of which JSON is a part.
//!
//! Scalars stay text, so that `1.10` is not `1.1` and `no` is not false, and every node knows its line.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
};

use granit_parser::{Event, Parser, ScalarStyle};

use crate::{Input, Problem, Problems};

const DEEPEST: usize = 64;
const MOST_NODES: usize = 2_000_000;
/// Readers copy the text behind each alias, so a long one weighs as much as several nodes.
const BYTES_PER_NODE: usize = 64;

/// A value in a YAML file. Aliases and merge keys are resolved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// Where it starts, counted from 1.
    pub line: usize,
    /// What it is.
    pub value: NodeValue,
    /// How many nodes it has with its aliases written out.
    weight: usize,
}

/// What a [`Node`] is.
#[derive(Clone, Debug)]
pub enum NodeValue {
    /// `null`, `~` or nothing.
    Null,
    /// Any other scalar, as it was written.
    Text(Rc<str>),
    /// A sequence.
    List(Rc<[Node]>),
    /// A mapping: each key, the line of the key, and its value.
    Map(Rc<[(Rc<str>, usize, Node)]>),
}

struct Open {
    line: usize,
    anchor: usize,
    children: Vec<Node>,
    /// The weight of the document before it.
    start: usize,
}

impl Input {
    /// Parses the one document of the input: at most 64 deep, and two million nodes with its aliases written out.
    pub fn yaml(&self) -> Result<Node, Problems> {
        parse(&self.text()?).map_err(|(line, message)| {
            Problem::new(message)
                .on_line(line)
                .in_file(self.name())
                .into()
        })
    }
}

fn parse(text: &str) -> Result<Node, (usize, String)> {
    let (mut stack, mut anchors, mut document) =
        (Vec::<Open>::new(), HashMap::<usize, Node>::new(), None);
    let mut total = 0;
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            (
                error.marker().line(),
                format!("not valid YAML: {}", error.info()),
            )
        })?;
        let line = span.start.line();
        let (node, anchor) = match event {
            Event::Scalar {
                value,
                style,
                anchor_id,
                ..
            } => {
                let is_null = matches!(style, ScalarStyle::Plain { .. })
                    && matches!(&*value, "" | "~" | "null" | "Null" | "NULL");
                let weight = 1 + value.len() / BYTES_PER_NODE;
                (
                    Node {
                        line,
                        value: if is_null {
                            NodeValue::Null
                        } else {
                            NodeValue::Text(value.into())
                        },
                        weight,
                    },
                    anchor_id,
                )
            }
            Event::Alias { anchor_id, .. } => (
                anchors
                    .get(&anchor_id)
                    .cloned()
                    .ok_or((line, "found an alias inside its own anchor".to_owned()))?,
                0,
            ),
            Event::UnresolvedAlias { name, .. } => {
                return Err((
                    line,
                    format!("found the alias *{name}, which has no anchor"),
                ));
            }
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                stack.push(Open {
                    line,
                    anchor: anchor_id,
                    children: Vec::new(),
                    start: total,
                });
                if stack.len() > DEEPEST {
                    return Err((
                        line,
                        format!("it is nested deeper than the limit of {DEEPEST}"),
                    ));
                }
                continue;
            }
            end @ (Event::SequenceEnd { .. } | Event::MappingEnd { .. }) => {
                let Some(Open {
                    line,
                    anchor,
                    children,
                    start,
                }) = stack.pop()
                else {
                    continue;
                };
                let weight = 1 + std::mem::replace(&mut total, start) - start;
                let value = if matches!(end, Event::MappingEnd { .. }) {
                    mapping(&children)?
                } else {
                    NodeValue::List(children.into())
                };
                (
                    Node {
                        line,
                        value,
                        weight,
                    },
                    anchor,
                )
            }
            _ => continue,
        };
        total += node.weight;
        if total > MOST_NODES {
            return Err((
                node.line,
                format!("with its aliases written out it has over {MOST_NODES} values"),
            ));
        } else if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match stack.last_mut() {
            Some(parent) => parent.children.push(node),
            None if matches!(node.value, NodeValue::Null) => {}
            None if document.is_some() => {
                return Err((line, "found a second document, expected one".to_owned()));
            }
            None => document = Some(node),
        }
    }
    document.ok_or((1, "the file is empty".to_owned()))
}

fn mapping(children: &[Node]) -> Result<NodeValue, (usize, String)> {
    let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for [key, value] in children.as_chunks().0 {
        let NodeValue::Text(name) = &key.value else {
            return Err((key.line, "found a key that is not text".to_owned()));
        };
        match &value.value {
            NodeValue::List(several) if &**name == "<<" => merged.extend(several.iter()),
            _ if &**name == "<<" => merged.push(value),
            _ if seen.insert(name.clone()) => entries.push((name.clone(), key.line, value.clone())),
            _ => return Err((key.line, format!("found the key {name:?} a second time"))),
        }
    }
    for source in merged {
        let NodeValue::Map(inherited) = &source.value else {
            return Err((
                source.line,
                "only a mapping can be merged with <<".to_owned(),
            ));
        };
        entries.extend(
            inherited
                .iter()
                .filter(|(name, ..)| seen.insert(name.clone()))
                .cloned(),
        );
    }
    Ok(NodeValue::Map(entries.into()))
}
