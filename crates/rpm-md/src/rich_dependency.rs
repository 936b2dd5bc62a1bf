use crate::{Comparison, Dependency};

const DEEPEST: usize = 32;
const MOST_TOKENS: usize = 1000;

/// A boolean dependency, such as `(a >= 1 or (b if c))`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RichDependency {
    /// No operator.
    Plain(Dependency),
    /// Both hold.
    And(Box<[Self; 2]>),
    /// One holds.
    Or(Box<[Self; 2]>),
    /// One package satisfies both.
    With(Box<[Self; 2]>),
    /// One package satisfies the first and not the second.
    Without(Box<[Self; 2]>),
    /// `first if second [else third]`
    If(Box<[Self; 2]>, Option<Box<Self>>),
    /// `first unless second [else third]`
    Unless(Box<[Self; 2]>, Option<Box<Self>>),
}

type Tokens<'a> = std::iter::Peekable<std::vec::IntoIter<&'a str>>;

impl RichDependency {
    /// Reads the text, which is nested at most 32 deep and has at most 1000 words.
    pub fn parse(text: &str) -> Option<Self> {
        let mut tokens = Some(tokens(text))
            .filter(|tokens| tokens.len() <= MOST_TOKENS)?
            .into_iter()
            .peekable();
        Self::operand(&mut tokens, 0).filter(|_| tokens.next().is_none())
    }

    /// Every plain dependency in it.
    pub fn leaves(&self) -> Vec<&Dependency> {
        match self {
            Self::Plain(dependency) => vec![dependency],
            Self::And(pair) | Self::Or(pair) | Self::With(pair) | Self::Without(pair) => {
                pair.iter().flat_map(Self::leaves).collect()
            }
            Self::If(pair, other) | Self::Unless(pair, other) => pair
                .iter()
                .chain(other.as_deref())
                .flat_map(Self::leaves)
                .collect(),
        }
    }

    fn operand(tokens: &mut Tokens<'_>, depth: usize) -> Option<Self> {
        let first = tokens
            .next()
            .filter(|token| *token != ")" && depth < DEEPEST)?;
        if first != "(" {
            let comparison = tokens.next_if(|sign| sign.starts_with(['<', '=', '>']));
            let range = match comparison {
                Some(sign) => Some((
                    Comparison::parse(&sign.replace("==", "="))?,
                    tokens.next()?.into(),
                )),
                None => None,
            };
            return Some(Self::Plain(Dependency {
                name: first.into(),
                range,
            }));
        }
        let mut left = Self::operand(tokens, depth + 1)?;
        loop {
            let operator = tokens.next()?;
            if operator == ")" {
                return Some(left);
            }
            let pair = Box::new([left, Self::operand(tokens, depth + 1)?]);
            let other = if tokens.next_if_eq(&"else").is_some() {
                Some(Box::new(Self::operand(tokens, depth + 1)?))
            } else {
                None
            };
            left = match (operator, other) {
                ("and", None) => Self::And(pair),
                ("or", None) => Self::Or(pair),
                ("with", None) => Self::With(pair),
                ("without", None) => Self::Without(pair),
                ("if", other) => Self::If(pair, other),
                ("unless", other) => Self::Unless(pair, other),
                _ => return None,
            };
        }
    }
}

/// A name may have parentheses of its own, as `perl(strict)` does.
fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    for word in text.split_whitespace() {
        let inner = word.trim_start_matches('(');
        let closing = inner
            .matches(')')
            .count()
            .saturating_sub(inner.matches('(').count())
            .min(inner.len() - inner.trim_end_matches(')').len());
        tokens.extend(std::iter::repeat_n("(", word.len() - inner.len()));
        tokens.extend(Some(&inner[..inner.len() - closing]).filter(|name| !name.is_empty()));
        tokens.extend(std::iter::repeat_n(")", closing));
    }
    tokens
}
