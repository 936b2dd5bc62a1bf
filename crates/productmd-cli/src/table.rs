//! Lays out text in columns.

use cli_support::{human_bytes, one_line};

/// Returns the rows, with each column as wide as its widest cell.
pub(crate) fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let mut widths = [0; N];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }

    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (width, cell) in widths.iter().zip(row) {
            line += &format!("{:width$}  ", one_line(cell));
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

pub(crate) fn size_or_unknown(size: Option<u64>) -> String {
    match size {
        Some(bytes) => human_bytes(bytes),
        None => "?".to_owned(),
    }
}
