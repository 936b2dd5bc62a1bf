//! The wildcards of `debian/copyright`, which the registry's `tarball.asset` has too.

/// Translates `*` and `?`, which also match a slash. A backslash takes away their meaning.
pub(crate) fn glob_to_regex(glob: &str) -> String {
    let mut expression = String::new();
    let mut letters = glob.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '*' => expression += ".*",
            '?' => expression += ".",
            '\\' => expression += &regex_lite::escape(&letters.next().unwrap_or('\\').to_string()),
            _ => expression += &regex_lite::escape(&letter.to_string()),
        }
    }
    expression
}
