//! Finds the place in a file that a message names, and shows it to a person or to GitHub.
//!
//! Every reader words its problems as compilers do, `FILE:LINE: message`, whichever error carries
//! them. So the place is taken from the text.

use std::{ops::Range, path::Path};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use config_input::Input;

/// A larger file is not read again only to show one line of it.
const MAX_SHOWN_FILE_SIZE: u64 = 32 << 20;

/// A line of a file on this machine, and what is said of it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Place<'a> {
    pub(crate) file: &'a str,
    pub(crate) line: usize,
    pub(crate) message: &'a str,
}

impl<'a> Place<'a> {
    /// Finds the first `FILE:LINE: ` in `text` whose file exists.
    pub(crate) fn in_text(text: &'a str) -> Option<Self> {
        let mut start = 0;
        for (end, separator) in text.match_indices(": ") {
            if let Some((file, line)) = text[start..end].rsplit_once(':')
                && let Ok(line) = line.parse()
                && Path::new(file).is_file()
            {
                let message = &text[end + separator.len()..];
                return Some(Self {
                    file,
                    line,
                    message,
                });
            }
            start = end + separator.len();
        }
        None
    }

    /// Renders `title` with the line below it and the place in that marked.
    pub(crate) fn render(&self, level: Level<'static>, title: &str) -> Option<String> {
        let line = self.read_line()?;
        // The messages hide passwords, and the line must not give them away.
        if line.contains('@') || line.to_ascii_lowercase().contains("password") {
            return None;
        }

        let snippet = Snippet::source(&line)
            .line_start(self.line)
            .path(self.file)
            .annotation(AnnotationKind::Primary.span(self.span_in(&line)));
        let report = [level.primary_title(title).element(snippet)];
        Some(Renderer::styled().render(&report))
    }

    fn read_line(&self) -> Option<String> {
        if Path::new(self.file).metadata().ok()?.len() > MAX_SHOWN_FILE_SIZE {
            return None;
        }
        let text = Input::open(self.file).ok()?.lossy_text().ok()?;
        let line = text.lines().nth(self.line.checked_sub(1)?)?;
        Some(line.replace(char::is_control, " "))
    }

    /// The part of `line` that the message is about: its column, the text that it quotes, its key,
    /// or else the whole line.
    fn span_in(&self, line: &str) -> Range<usize> {
        if let Some(start) = self.column().and_then(|column| column.checked_sub(1)) {
            let start = line.floor_char_boundary(start);
            return start..line.ceil_char_boundary(start + 1);
        }

        let quoted = self.message.split('"').nth(1);
        let field = self.message.split_once(": ").map(|(field, _)| field);
        let key = field.and_then(|field| field.rsplit('.').next());
        for candidate in [quoted, key].into_iter().flatten() {
            if !candidate.is_empty()
                && let Some(start) = line.find(candidate)
            {
                return start..start + candidate.len();
            }
        }

        let indent = line.len() - line.trim_start().len();
        indent..indent + line.trim().len()
    }

    fn column(&self) -> Option<usize> {
        let (_, rest) = self.message.split_once("at column ")?;
        let digits = rest
            .split(|character: char| !character.is_ascii_digit())
            .next()?;
        digits.parse().ok()
    }
}

/// The workflow command that makes GitHub Actions show `text` as an annotation.
pub(crate) fn github_annotation(severity: &str, text: &str) -> String {
    let Some(place) = Place::in_text(text) else {
        return format!("::{severity}::{}", escape_data(text));
    };

    let file = escape_data(place.file)
        .replace(':', "%3A")
        .replace(',', "%2C");
    format!(
        "::{severity} file={file},line={}::{}",
        place.line,
        escape_data(place.message)
    )
}

fn escape_data(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn file_with(name: &str, text: &str) -> (tempfile::TempDir, String) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        fs::write(&path, text).unwrap();
        (folder, path.display().to_string())
    }

    fn rendered(text: &str) -> Option<String> {
        let place = Place::in_text(text)?;
        let styled = place.render(Level::ERROR, place.message)?;
        Some(console::strip_ansi_codes(&styled).into_owned())
    }

    #[test]
    fn the_quoted_value_is_marked_in_its_line() {
        let (_folder, file) = file_with("repos.yaml", "- name: a\n  type: dep\n");

        let shown = rendered(&format!(
            "cannot load: {file}:2: [0].type: found \"dep\", expected deb"
        ))
        .unwrap();

        assert!(
            shown.ends_with("2 |   type: dep\n  |         ^^^"),
            "{shown}"
        );
    }

    #[test]
    fn any_line_and_column_can_be_shown() {
        let (_folder, file) = file_with("a.json", "  \u{a0}é\n   \n\n");

        for line in 1..=3 {
            for message in [
                "at column 0",
                "at column 4",
                "at column 99",
                "found \"\"",
                "odd",
            ] {
                assert!(rendered(&format!("{file}:{line}: {message}")).is_some());
            }
        }
        assert_eq!(rendered(&format!("{file}:0: odd")), None);
    }

    #[test]
    fn a_line_with_a_login_is_not_shown() {
        let (_folder, file) = file_with("repos.yaml", "uri: ftp://user:secret@example.com\n");

        assert_eq!(rendered(&format!("{file}:1: uri: expected http")), None);
    }

    #[test]
    fn an_annotation_names_file_and_line_and_keeps_text_as_text() {
        let (_folder, file) = file_with("a,b.yaml", "");

        let with_place = github_annotation("error", &format!("{file}:3: 100% wrong"));
        let without_place = github_annotation("warning", "https://example.com:8443: gone");

        let escaped = file.replace(',', "%2C");
        assert_eq!(
            with_place,
            format!("::error file={escaped},line=3::100%25 wrong")
        );
        assert_eq!(without_place, "::warning::https://example.com:8443: gone");
    }
}
