//! Keeps the logins of a file out of the messages about it.
//!
//! The reader quotes a value that it refuses, and names a variable that has no value. The value may
//! be a URL in the wrong place, and the variable may be the end of a password that has a `$` in it.

use config_input::{Input, Problems};

pub(crate) fn hide_logins(problems: Problems, input: &Input) -> Problems {
    let text = input.lossy_text().unwrap_or_default();
    let logins: Vec<&str> = text.lines().filter_map(possible_login).collect();

    let mut cleaned = Vec::new();
    for mut problem in problems {
        if let Some(message) = without_quoted_url(&problem.message) {
            problem.message = message;
        } else if let Some(name) = missing_variable(&problem.message)
            && logins.iter().any(|login| login.contains(name))
        {
            problem.message =
                "a variable in the login has no value; give it one, or write $$ for a dollar sign"
                    .to_owned();
        }
        cleaned.push(problem);
    }
    cleaned.into_iter().collect()
}

fn possible_login(line: &str) -> Option<&str> {
    let (_, after_scheme) = line.split_once("://")?;
    let (login, _) = after_scheme.rsplit_once('@')?;
    Some(login)
}

/// A long value is quoted only in part, perhaps without its `@`. So all that follows the scheme is
/// dropped.
fn without_quoted_url(message: &str) -> Option<String> {
    let (found, expected) = message.rsplit_once("\", expected ")?;
    let (up_to_scheme, _) = found.split_once("://")?;
    Some(format!("{up_to_scheme}://…\", expected {expected}"))
}

fn missing_variable(message: &str) -> Option<&str> {
    let (name, _) = message
        .strip_prefix("the variable $")?
        .split_once(" has no value")?;
    Some(name)
}
