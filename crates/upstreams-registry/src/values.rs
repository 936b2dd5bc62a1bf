//! Checks the value of one key against its shape, and turns it into JSON.

use artifact_types::{RelativePath, redact_url, url_scheme};
use config_input::{Field, NodeValue, Problem, Problems, Reader};
use serde_json::Value;

use crate::{
    keys::{NAME_RULE, Shape, is_name},
    tag_pattern::TagPattern,
};

pub(crate) fn read_value(reader: &mut Reader<'_>, field: &Field, shape: Shape) -> Option<Value> {
    let value = match shape {
        Shape::Choice(words) => read_choice(reader, field, words)?.into(),
        Shape::Choices(words) => read_choices(reader, field, words)?.into(),
        Shape::Flag => reader.parsed(field, "true or false", parse_flag)?.into(),
        Shape::Name => read_if(reader, field, is_name, NAME_RULE)?.into(),
        Shape::Word => reader.word(field)?.into(),
        Shape::Words => reader.one_or_more(field, Reader::word)?.into(),
        Shape::Reference => read_if(
            reader,
            field,
            is_reference,
            "a name that git allows for a ref",
        )?
        .into(),
        Shape::Url => read_url(reader, field)?.into(),
        Shape::Pattern => read_pattern(reader, field)?.into(),
        Shape::Paths => reader.one_or_more(field, read_path)?.into(),
        // These are mappings, each of whose keys is a setting of its own.
        Shape::Packages | Shape::Variants => return None,
    };
    Some(value)
}

fn read_if(
    reader: &mut Reader<'_>,
    field: &Field,
    is_valid: impl Fn(&str) -> bool,
    expected: &str,
) -> Option<String> {
    let text = reader.literal(field)?;
    if !is_valid(&text) {
        return reader.refuse(field, expected);
    }
    Some(text)
}

fn read_choice(reader: &mut Reader<'_>, field: &Field, words: &[&str]) -> Option<String> {
    read_if(reader, field, |text| words.contains(&text), &one_of(words))
}

fn read_choices(reader: &mut Reader<'_>, field: &Field, words: &[&str]) -> Option<Vec<String>> {
    if matches!(&field.node.value, NodeValue::List(items) if items.is_empty()) {
        return reader.report(
            field,
            format_args!("found an empty list, expected {}", one_of(words)),
        );
    }
    reader.one_or_more(field, |reader, item| read_choice(reader, item, words))
}

/// "a, b or c"
fn one_of(words: &[&str]) -> String {
    match words {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => words.concat(),
    }
}

/// PyYAML, which such files are written for, also knows the words of YAML 1.1.
fn parse_flag(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

/// The main rules of git-check-ref-format(1). They also keep a name from being read as a refspec.
fn is_reference(text: &str) -> bool {
    !text.contains(|letter: char| letter.is_control() || " ~^:?*[\\".contains(letter))
        && !text.contains("..")
        && text
            .split('/')
            .all(|part| !part.is_empty() && !part.starts_with('.'))
}

fn read_url(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    let url = reader.literal(field)?;
    if has_login(&url) {
        return reader.report(field, "found a login in the URL, expected it in ~/.netrc");
    }
    if url.is_empty() || url.contains(char::is_control) {
        return reader.refuse(field, "a URL");
    }
    Some(url)
}

/// URLs are printed and recorded, so they must hold no secret. The user name of an ssh URL is none.
fn has_login(url: &str) -> bool {
    let is_absolute_path = url.starts_with('/');
    if is_absolute_path || redact_url(url) == url {
        return false;
    }

    let is_ssh = url_scheme(url).is_some_and(|scheme| scheme.eq_ignore_ascii_case("ssh"));
    let (up_to_login, _) = url.split_once('@').unwrap_or_default();
    // One colon is that of the scheme, and a second starts a password.
    !is_ssh || up_to_login.matches(':').count() > 1
}

fn read_pattern(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    let text = reader.literal(field)?;
    match TagPattern::new(&text) {
        Ok(_) => Some(text),
        Err(expected) => reader.refuse(field, expected),
    }
}

fn read_path(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    reader.parsed(
        field,
        "a file inside the source",
        |text| match text.parse::<RelativePath>() {
            Ok(path) if !path.is_root() => Some(path.to_string()),
            _ => None,
        },
    )
}

/// The reader quotes a value that it refuses. That may be a URL with a login, put under the wrong
/// key.
pub(crate) fn without_quoted_urls(problems: Problems) -> Problems {
    let cut_url = |mut problem: Problem| {
        if let Some(scheme_end) = problem.message.find("://")
            && let Some(quote_end) = problem.message.rfind("\", expected ")
            && scheme_end < quote_end
        {
            problem.message.replace_range(scheme_end..quote_end, "://…");
        }
        problem
    };
    problems.into_iter().map(cut_url).collect()
}
