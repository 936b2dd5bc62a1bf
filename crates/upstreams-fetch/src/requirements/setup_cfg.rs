//! Parses the requirements of a `setup.cfg`, as setuptools and pbr read them.

use super::{
    pip::without_comment,
    statement::{Purpose, Statement},
};

/// One `key = value` of the file.
struct Setting<'a> {
    section: &'a str,
    key: &'a str,
    indent: usize,
    lines: Vec<ValueLine<'a>>,
}

struct ValueLine<'a> {
    text: &'a str,
    number: usize,
}

pub(super) fn parse(text: &str, file_purpose: &Purpose, with_extras: bool) -> Vec<Statement> {
    let mut statements = Vec::new();

    for setting in read_settings(text) {
        // In each pair, the first is setuptools' and the second is pbr's.
        let purpose = match (setting.section, setting.key.replace('-', "_").as_str()) {
            ("options", "install_requires") | ("metadata", "requires_dist") => file_purpose.clone(),
            ("options.extras_require" | "extras", _) if with_extras => {
                Purpose::of_extra(setting.key)
            }
            ("options", "setup_requires") => file_purpose.for_building(),
            _ => continue,
        };
        for line in &setting.lines {
            parse_line(&setting, line, &purpose, &mut statements);
        }
    }
    statements
}

fn parse_line(
    setting: &Setting<'_>,
    line: &ValueLine<'_>,
    purpose: &Purpose,
    statements: &mut Vec<Statement>,
) {
    let text = without_comment(line.text);
    let number = Some(line.number);
    if text.is_empty() {
        return;
    }

    if let Some(names) = text.strip_prefix("file:") {
        for name in names.split(',') {
            statements.push(Statement::include(name.trim(), purpose));
        }
    } else if setting.lines.len() == 1 && !text.contains(['"', '\'']) {
        // setuptools splits a list on one line at semicolons. A marker would have quotes.
        for item in text
            .split(';')
            .map(str::trim)
            .filter(|item| !item.is_empty())
        {
            statements.push(Statement::require(item, number, purpose));
        }
    } else if setting.section == "extras" && !text.contains([';', '@']) {
        // pbr has a colon before the marker.
        statements.push(Statement::require(
            &text.replacen(':', ";", 1),
            number,
            purpose,
        ));
    } else {
        statements.push(Statement::require(text, number, purpose));
    }
}

/// As in Python's configparser, a value goes on in the lines that are indented more than its key.
fn read_settings(text: &str) -> Vec<Setting<'_>> {
    let mut finished = Vec::new();
    let mut current: Option<Setting<'_>> = None;
    let mut section = "";

    for (line, number) in text.lines().zip(1..) {
        let indent = line.len() - line.trim_start().len();
        let text = line.trim();
        if text.is_empty() || text.starts_with(['#', ';']) {
            continue;
        }

        if let Some(setting) = &mut current
            && indent > setting.indent
        {
            setting.lines.push(ValueLine { text, number });
        } else if let Some(rest) = text.strip_prefix('[')
            && let Some((name, _)) = rest.split_once(']')
        {
            finished.extend(current.take());
            section = name;
        } else if let Some((key, value)) = text.split_once(['=', ':']) {
            finished.extend(current.take());
            let lines = vec![ValueLine {
                text: value.trim(),
                number,
            }];
            current = Some(Setting {
                section,
                key: key.trim(),
                indent,
                lines,
            });
        }
    }

    finished.extend(current);
    finished
}
