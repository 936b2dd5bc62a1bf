//! Parses an [`Input`] as YAML, of which JSON is a part.
//!
//! Scalars stay text, so that `1.10` is not `1.1` and `no` is not false, and every node knows its line.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
};

use granit_parser::{Event, Parser, ScalarStyle};

use crate::{
    Input, Problem, Problems,
    input::{NO_BREAK_SPACE_FOUND, NO_BREAK_SPACES},
};

const MAX_DEPTH: usize = 64;
/// Aliases count as if written out, since a few nested ones can stand for billions of nodes.
const MAX_NODES: usize = 2_000_000;
/// The parser's anchor id for a node that has no anchor.
const NO_ANCHOR: usize = 0;
const MERGE_KEY: &str = "<<";
/// Readers copy the text behind each alias, so a long one weighs as much as several nodes.
const BYTES_PER_NODE: usize = 64;

/// A value in a YAML file. Aliases and merge keys are resolved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// The line on which the node starts, counted from 1.
    pub line: usize,
    /// The content of the node.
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

impl Node {
    fn scalar(text: &str, is_plain: bool, line: usize) -> Self {
        // In quotes, these words are ordinary text.
        let is_null = is_plain && matches!(text, "" | "~" | "null" | "Null" | "NULL");
        let value = if is_null {
            NodeValue::Null
        } else {
            NodeValue::Text(text.into())
        };

        Self {
            line,
            value,
            weight: 1 + text.len() / BYTES_PER_NODE,
        }
    }
}

impl Input {
    /// Parses the input as a single YAML document.
    ///
    /// # Errors
    ///
    /// Fails if the input cannot be read or is not one valid document, if it is nested more than 64
    /// deep, or if it has more than two million nodes with its aliases written out.
    pub fn yaml(&self) -> Result<Node, Problems> {
        let text = self.text()?;
        parse(&text).map_err(|found| {
            // The parser stumbles a line or more after such a space, and blames something else.
            let mut lines = text.lines().take(found.line.unwrap_or(0));
            let cause = match lines.position(has_misplaced_no_break_space) {
                Some(index) => problem(index + 1, NO_BREAK_SPACE_FOUND),
                None => found,
            };
            cause.in_file(self.name()).into()
        })
    }
}

/// Finds a no-break space in the indent, or after a list's dash or a key's colon. YAML takes it for a
/// letter there, so the key would be lost.
fn has_misplaced_no_break_space(text: &str) -> bool {
    let is_in_key = |character: char| character.is_ascii_alphanumeric() || character == '_';

    let content = text.trim_start_matches([' ', '-']);
    let value = content.trim_start_matches(is_in_key).strip_prefix(':');
    content.starts_with(NO_BREAK_SPACES)
        || value.is_some_and(|value| value.starts_with(NO_BREAK_SPACES))
}

fn parse(text: &str) -> Result<Node, Problem> {
    let mut builder = TreeBuilder::default();

    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let message = format!("not valid YAML: {}", error.info());
            problem(error.marker().line(), message)
        })?;
        let line = span.start.line();

        match event {
            Event::Scalar {
                value,
                style,
                anchor_id,
                ..
            } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                if is_plain && has_misplaced_no_break_space(&value) {
                    return Err(problem(line, NO_BREAK_SPACE_FOUND));
                }
                builder.add(Node::scalar(&value, is_plain, line), anchor_id, line)?;
            }
            Event::Alias { anchor_id, .. } => builder.add_alias(anchor_id, line)?,
            Event::UnresolvedAlias { name, .. } => {
                let message = format!("found the alias *{name}, which has no anchor");
                return Err(problem(line, message));
            }
            Event::SequenceStart { anchor_id, .. } => {
                builder.open(CollectionKind::Sequence, anchor_id, line)?
            }
            Event::MappingStart { anchor_id, .. } => {
                builder.open(CollectionKind::Mapping, anchor_id, line)?
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => builder.close(line)?,
            _ => {}
        }
    }

    builder
        .document
        .ok_or_else(|| problem(1, "the file is empty"))
}

/// Builds the tree of nodes from the parser's events, without recursion.
#[derive(Default)]
struct TreeBuilder {
    /// The collections that have started and not ended, outermost first.
    stack: Vec<OpenCollection>,
    anchors: HashMap<usize, Node>,
    document: Option<Node>,
    /// The weight of everything read so far.
    total_weight: usize,
}

struct OpenCollection {
    kind: CollectionKind,
    line: usize,
    anchor: usize,
    /// In a mapping, keys and values alternate.
    children: Vec<Node>,
    weight_before: usize,
}

enum CollectionKind {
    Sequence,
    Mapping,
}

impl TreeBuilder {
    fn open(&mut self, kind: CollectionKind, anchor: usize, line: usize) -> Result<(), Problem> {
        if self.stack.len() == MAX_DEPTH {
            let message = format!("it is nested deeper than the limit of {MAX_DEPTH}");
            return Err(problem(line, message));
        }

        self.stack.push(OpenCollection {
            kind,
            line,
            anchor,
            children: Vec::new(),
            weight_before: self.total_weight,
        });
        Ok(())
    }

    fn close(&mut self, line: usize) -> Result<(), Problem> {
        let Some(collection) = self.stack.pop() else {
            return Ok(());
        };

        // The children's weight moves into the collection, so that `add` does not count it twice.
        let weight = 1 + self.total_weight - collection.weight_before;
        self.total_weight = collection.weight_before;

        let value = match collection.kind {
            CollectionKind::Sequence => NodeValue::List(collection.children.into()),
            CollectionKind::Mapping => mapping(&collection.children)?,
        };
        let node = Node {
            line: collection.line,
            value,
            weight,
        };
        self.add(node, collection.anchor, line)
    }

    fn add_alias(&mut self, anchor: usize, line: usize) -> Result<(), Problem> {
        // An anchor is recorded when its node ends, so one that is missing is still open.
        let Some(node) = self.anchors.get(&anchor) else {
            return Err(problem(line, "found an alias inside its own anchor"));
        };
        self.add(node.clone(), NO_ANCHOR, line)
    }

    /// Adds a complete node to the innermost open collection, or makes it the document.
    fn add(&mut self, node: Node, anchor: usize, line: usize) -> Result<(), Problem> {
        self.total_weight += node.weight;
        if self.total_weight > MAX_NODES {
            let message = format!("with its aliases written out it has over {MAX_NODES} values");
            return Err(problem(node.line, message));
        }

        if anchor != NO_ANCHOR {
            self.anchors.insert(anchor, node.clone());
        }

        match self.stack.last_mut() {
            Some(parent) => parent.children.push(node),
            // A stray `---` makes an empty document, which is no second one.
            None if matches!(node.value, NodeValue::Null) => {}
            None if self.document.is_some() => {
                return Err(problem(line, "found a second document, expected one"));
            }
            None => self.document = Some(node),
        }
        Ok(())
    }
}

/// Pairs keys with their values, and resolves merge keys.
fn mapping(children: &[Node]) -> Result<NodeValue, Problem> {
    let mut entries = Vec::new();
    let mut merge_sources = Vec::new();
    let mut seen_keys = HashSet::new();

    for [key, value] in children.as_chunks().0 {
        let NodeValue::Text(name) = &key.value else {
            return Err(problem(key.line, "found a key that is not text"));
        };

        if &**name == MERGE_KEY {
            match &value.value {
                NodeValue::List(sources) => merge_sources.extend(sources.iter()),
                _ => merge_sources.push(value),
            }
        } else if seen_keys.insert(name.clone()) {
            entries.push((name.clone(), key.line, value.clone()));
        } else {
            let message = format!("found the key {name:?} a second time");
            return Err(problem(key.line, message));
        }
    }

    // The mapping's own keys win over merged ones, and an earlier source wins over a later one.
    for source in merge_sources {
        let NodeValue::Map(inherited) = &source.value else {
            return Err(problem(source.line, "only a mapping can be merged with <<"));
        };
        for (name, line, value) in inherited.iter() {
            if seen_keys.insert(name.clone()) {
                entries.push((name.clone(), *line, value.clone()));
            }
        }
    }

    Ok(NodeValue::Map(entries.into()))
}

fn problem(line: usize, message: impl std::fmt::Display) -> Problem {
    Problem::new(message).on_line(line)
}
