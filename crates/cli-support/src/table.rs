//! Lays out text in columns.

use crate::print::one_line;

/// One long cell, such as a regular expression, must not push the next column off the screen in
/// every row. A SHA-256 checksum just fits.
const MAX_COLUMN_WIDTH: usize = 72;

/// Aligns the columns, and escapes control characters. Rows may have different numbers of cells.
pub fn table(rows: &[impl AsRef<[String]>]) -> String {
    let widths = column_widths(rows);

    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (cell, &width) in row.as_ref().iter().zip(&widths) {
            line += &format!("{:width$}  ", one_line(cell));
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// The last cell of a row, such as the reason why it has no others, widens no column.
fn column_widths(rows: &[impl AsRef<[String]>]) -> Vec<usize> {
    let column_count = rows.iter().map(|row| row.as_ref().len()).max();
    let mut widths = vec![0; column_count.unwrap_or(0)];

    for row in rows {
        let Some((_, leading_cells)) = row.as_ref().split_last() else {
            continue;
        };
        for (width, cell) in widths.iter_mut().zip(leading_cells) {
            let length = one_line(cell).chars().count();
            *width = length.clamp(*width, MAX_COLUMN_WIDTH);
        }
    }
    widths
}

#[cfg(test)]
mod tests {
    use super::table;

    #[test]
    fn columns_line_up_behind_an_escaped_cell() {
        let rows = [["a\nb", "1"], ["c", "2"]].map(|row| row.map(str::to_owned));

        assert_eq!(table(&rows), "a\\nb  1\nc     2\n");
    }

    /// `format!` panics on a width above 65,535, and metadata can hold a longer text.
    #[test]
    fn a_huge_cell_is_kept_and_does_not_widen_the_other_rows_to_its_size() {
        let huge = "x".repeat(70_000);
        let rows = [[&huge[..], "1"], ["c", "2"]].map(|row| row.map(str::to_owned));

        assert_eq!(table(&rows), format!("{huge}  1\n{:72}  2\n", "c"));
    }
}
