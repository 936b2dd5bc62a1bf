//! The reader's rules for text, as the regular expressions of a JSON Schema.
//!
//! They use no lookahead and no `\p{…}`, which the validators of Go and Python lack.

/// The types of a text. The reader takes a bare number or `true` as it is written.
pub const SCALAR: [&str; 3] = ["string", "number", "boolean"];
/// The types of a text that may be left out.
pub const OPTIONAL_SCALAR: [&str; 4] = ["string", "number", "boolean", "null"];
/// The control characters, for use inside brackets.
pub const CONTROL: &str = r"\x00-\x1f\x7f-\x9f";

/// Text with `$name` or `${name}` in it. `$$` is a plain dollar sign.
pub(super) const HAS_VARIABLE: &str = r"^([^$]|\$[^A-Za-z0-9_{])*\$([A-Za-z0-9_]|\{[^}]+\})";

/// U+00AA is the first letter beyond ASCII. From there on, only the reader tells letters from
/// signs.
pub(super) const REPOSITORY_NAME: &str =
    r"^([A-Za-z0-9]|[^\x00-\xa9])([A-Za-z0-9._+:~-]|[^\x00-\xa9])*$";

pub(super) const URL_WITH_LOGIN: &str = "^[A-Za-z][A-Za-z0-9+.-]*://[^/]*@";

/// The numbers from 0 to 32767.
pub(super) const DEB_PRIORITY: &str =
    r"^\+?0*([12]?[0-9]{1,4}|3[01][0-9]{3}|32[0-6][0-9]{2}|327[0-5][0-9]|3276[0-7])$";
/// The numbers from 1 to 99.
pub(super) const RPM_PRIORITY: &str = r"^\+?0*[1-9][0-9]?$";

pub(super) const BOOLEAN: &str = "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee])$";

pub(super) const VERSION_CONSTRAINT: &str = r"^\s*(=|[<>]=?)?\s*[A-Za-z0-9][A-Za-z0-9.+~^_:-]*\s*$";

pub(super) fn word() -> String {
    format!(r"^[^\s{CONTROL}]+$")
}

/// A word, or the name of a group, which may have spaces.
pub(super) fn request() -> String {
    format!(r"^([^\s{CONTROL}]+|@([^\s{CONTROL}]| )+)$")
}

pub(super) fn path() -> String {
    format!("^[^{CONTROL}]+$")
}

pub(super) fn suite() -> String {
    let part = folder_part();
    format!("^{part}(/{part})*$")
}

pub(super) fn components() -> String {
    let part = folder_part();
    format!(r"^{part}([/\s]{part})*$")
}

/// What stands between two slashes: any word but `..`, or nothing.
fn folder_part() -> String {
    format!(r"(\.*[^./\s{CONTROL}][^/\s{CONTROL}]*|\.?|\.{{3,}})")
}

pub(super) fn uri() -> String {
    let any = format!("[^{CONTROL}]");
    let folder = format!("[^:/{CONTROL}]+|[^:/{CONTROL}]*/{any}*");

    let login = format!("([^/?# {CONTROL}]*@)?");
    let host = format!(r"([^/?#@:<>^|\[\] {CONTROL}]+|\[[0-9A-Fa-f:.]+\])(:[0-9]*)?");
    let web = format!(
        "{}[Ss]?://{login}{host}([/?#][^ {CONTROL}]*)?",
        in_any_case("http")
    );

    // A `file` URI may name no other machine.
    let after_host = format!("//({})?(/{any}*)?", in_any_case("localhost"));
    let file = format!(
        "{}:({after_host}|/?([^/{CONTROL}]{any}*)?)",
        in_any_case("file")
    );

    format!("^({folder}|{web}|{file})$")
}

fn in_any_case(word: &str) -> String {
    word.chars()
        .map(|letter| format!("[{}{letter}]", letter.to_ascii_uppercase()))
        .collect()
}
