//! The requirements of a `setup.cfg`, as setuptools and pbr read them.

use artifact_types::RelativePath;
use upstreams_registry::record::Role;

use super::{Collector, Purpose, pip::without_comment};

struct Setting<'a> {
    section: &'a str,
    key: &'a str,
    indent: usize,
    /// The lines of the value, with their numbers.
    lines: Vec<(&'a str, usize)>,
}

/// As Python's configparser has it: a value goes on in the lines that are indented more than its key.
fn settings(text: &str) -> Vec<Setting<'_>> {
    let (mut all, mut section, mut is_open) = (Vec::<Setting<'_>>::new(), "", false);
    for (line, number) in text.lines().zip(1..) {
        let (indent, line) = (line.len() - line.trim_start().len(), line.trim());
        if line.is_empty() || line.starts_with(['#', ';']) {
            continue;
        }
        if let Some(last) = all
            .last_mut()
            .filter(|last| is_open && indent > last.indent)
        {
            last.lines.push((line, number));
        } else if let Some((name, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']'))
        {
            (section, is_open) = (name, false);
        } else if let Some((key, value)) = line.split_once(['=', ':']) {
            all.push(Setting {
                section,
                key: key.trim(),
                indent,
                lines: vec![(value.trim(), number)],
            });
            is_open = true;
        }
    }
    all
}

impl Collector<'_> {
    pub(super) fn setup_cfg(&mut self, path: &RelativePath, text: &str, own: Purpose<'_>) {
        for Setting {
            section,
            key,
            lines,
            ..
        } in settings(text)
        {
            let purpose = match (section, key.replace('-', "_").as_str()) {
                ("options", "install_requires") | ("metadata", "requires_dist") => own,
                ("options", "setup_requires") => Purpose {
                    role: Role::Build,
                    ..own
                },
                ("options.extras_require" | "extras", _) if self.with_extras => {
                    Purpose::of_extra(key)
                }
                _ => continue,
            };
            let is_one_line = lines.len() == 1;
            for (line, number) in lines
                .into_iter()
                .map(|(line, number)| (without_comment(line), number))
            {
                if let Some(names) = line.strip_prefix("file:") {
                    names
                        .split(',')
                        .for_each(|name| self.include(path, name.trim(), purpose));
                } else if is_one_line && !line.contains(['"', '\'']) {
                    // setuptools parts a list on one line at semicolons. A marker would have quotes.
                    let texts = line
                        .split(';')
                        .map(str::trim)
                        .filter(|text| !text.is_empty());
                    texts.for_each(|text| self.add(path, Some(number), text, purpose));
                } else if section == "extras" && !line.is_empty() && !line.contains([';', '@']) {
                    // pbr has a colon before the marker.
                    self.add(path, Some(number), &line.replacen(':', ";", 1), purpose);
                } else if !line.is_empty() {
                    self.add(path, Some(number), line, purpose);
                }
            }
        }
    }
}
