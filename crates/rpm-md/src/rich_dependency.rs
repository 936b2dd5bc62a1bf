//! Parses rpm's boolean dependencies.
//!
//! ```text
//! operand = NAME [COMPARISON VERSION] | "(" operand {OPERATOR operand ["else" operand]} ")"
//! ```
//!
//! Operators have no precedence: a chain such as `(a or b or c)` groups from the left.

use std::{iter::Peekable, vec};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Comparison, Dependency};

/// Both limits keep the recursion over a dependency, here and in its users, within the stack.
const MAX_DEPTH: usize = 32;
const MAX_TOKENS: usize = 1000;

/// A boolean dependency, such as `(a >= 1 or (b if c))`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum RichDependency {
    /// A dependency without an operator.
    Plain(Dependency),
    /// Both must hold.
    And(Box<[Self; 2]>),
    /// At least one must hold.
    Or(Box<[Self; 2]>),
    /// One package must satisfy both.
    With(Box<[Self; 2]>),
    /// One package must satisfy the first and not the second.
    Without(Box<[Self; 2]>),
    /// `first if second [else third]`
    If(Box<[Self; 2]>, Option<Box<Self>>),
    /// `first unless second [else third]`
    Unless(Box<[Self; 2]>, Option<Box<Self>>),
}

type Tokens<'a> = Peekable<vec::IntoIter<&'a str>>;

impl RichDependency {
    /// Parses `text`. Returns `None` if it is malformed, nested more than 32 deep, or longer than
    /// 1000 words.
    pub fn parse(text: &str) -> Option<Self> {
        let tokens = tokenize(text);
        if tokens.len() > MAX_TOKENS {
            return None;
        }

        let mut tokens = tokens.into_iter().peekable();
        let dependency = parse_operand(&mut tokens, 0)?;
        match tokens.next() {
            None => Some(dependency),
            Some(_) => None,
        }
    }

    /// Lists every plain dependency in it, in the order in which they are written.
    pub fn leaves(&self) -> Vec<&Dependency> {
        let (pair, otherwise) = match self {
            Self::Plain(dependency) => return vec![dependency],
            Self::And(pair) | Self::Or(pair) | Self::With(pair) | Self::Without(pair) => {
                (pair, None)
            }
            Self::If(pair, otherwise) | Self::Unless(pair, otherwise) => {
                (pair, otherwise.as_deref())
            }
        };
        pair.iter()
            .chain(otherwise)
            .flat_map(Self::leaves)
            .collect()
    }
}

fn parse_operand(tokens: &mut Tokens<'_>, depth: usize) -> Option<RichDependency> {
    if depth >= MAX_DEPTH {
        return None;
    }
    match tokens.next()? {
        ")" => None,
        "(" => parse_parenthesized(tokens, depth + 1),
        name => parse_plain(name, tokens),
    }
}

fn parse_plain(name: &str, tokens: &mut Tokens<'_>) -> Option<RichDependency> {
    let mut range = None;
    if let Some(sign) = tokens.next_if(|token| token.starts_with(['<', '=', '>'])) {
        // rpm takes `==` for `=`.
        let comparison = Comparison::parse(&sign.replace("==", "="))?;
        range = Some((comparison, tokens.next()?.into()));
    }
    Some(RichDependency::Plain(Dependency {
        name: name.into(),
        range,
    }))
}

/// Parses what follows an opening parenthesis, up to and with the closing one.
fn parse_parenthesized(tokens: &mut Tokens<'_>, depth: usize) -> Option<RichDependency> {
    let mut left = parse_operand(tokens, depth)?;
    loop {
        let operator = tokens.next()?;
        if operator == ")" {
            return Some(left);
        }

        let right = parse_operand(tokens, depth)?;
        let pair = Box::new([left, right]);
        let otherwise = match tokens.next_if_eq(&"else") {
            Some(_) => Some(Box::new(parse_operand(tokens, depth)?)),
            None => None,
        };

        left = match (operator, otherwise) {
            ("and", None) => RichDependency::And(pair),
            ("or", None) => RichDependency::Or(pair),
            ("with", None) => RichDependency::With(pair),
            ("without", None) => RichDependency::Without(pair),
            ("if", otherwise) => RichDependency::If(pair, otherwise),
            ("unless", otherwise) => RichDependency::Unless(pair, otherwise),
            _ => return None,
        };
    }
}

/// Splits at white space, and makes a token of each parenthesis that groups.
fn tokenize(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    for word in text.split_whitespace() {
        let rest = word.trim_start_matches('(');
        let opening = word.len() - rest.len();

        // A name may have parentheses of its own, as `perl(strict)` does. Only unmatched ones close
        // a group.
        let trailing = rest.len() - rest.trim_end_matches(')').len();
        let unmatched = rest
            .matches(')')
            .count()
            .saturating_sub(rest.matches('(').count());
        let closing = trailing.min(unmatched);
        let name = &rest[..rest.len() - closing];

        tokens.extend(std::iter::repeat_n("(", opening));
        if !name.is_empty() {
            tokens.push(name);
        }
        tokens.extend(std::iter::repeat_n(")", closing));
    }
    tokens
}
