//! Draws docs/benchmarks.svg from the tables of docs/benchmarks.md, so that a figure stands once.

use std::{fmt::Write, fs};

use anyhow::Result;

use crate::workspace;

const WIDTH: usize = 960;
const TOP_MARGIN: usize = 34;
const ROW_HEIGHT: usize = 20;

/// The labels end here, and the bars begin.
const BARS_START: f64 = 560.0;

/// The length of a bar whose ratio is 1.
const UNIT: f64 = 240.0;

const FASTER_COLOUR: &str = "#2a6fb0";
const SLOWER_COLOUR: &str = "#c77c11";

struct Row {
    /// Escaped for XML.
    label: String,
    ratio: f64,
}

pub fn run() -> Result<()> {
    fs::write(workspace::root().join("docs/benchmarks.svg"), draw()?)?;
    Ok(())
}

/// Returns `None` for a line that is no row of a table with another program for its peer.
fn parse_row(line: &str) -> Option<Row> {
    let cells: Vec<&str> = line.split('|').map(str::trim).collect();
    let [
        "",
        work,
        _our_time,
        peer,
        _peer_time,
        ratio,
        _target,
        _memory,
        "",
    ] = cells[..]
    else {
        return None;
    };
    if peer.starts_with("our") {
        return None;
    }

    let label = format!("{work} / {peer}").replace('`', "");
    Some(Row {
        label: label.replace('&', "&amp;").replace('<', "&lt;"),
        ratio: ratio.parse().ok()?,
    })
}

fn draw() -> Result<String> {
    let page = fs::read_to_string(workspace::root().join("docs/benchmarks.md"))?;
    let rows: Vec<Row> = page.lines().filter_map(parse_row).collect();

    let height = TOP_MARGIN + ROW_HEIGHT * rows.len() + 8;
    let level = BARS_START + UNIT;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" role="img">
<title>Our time over the peer's; shorter is faster</title>
<rect width="{WIDTH}" height="{height}" fill="#fff"/>
<text x="{level}" y="18" text-anchor="middle">the peer's time</text>
<line x1="{level}" x2="{level}" y1="24" y2="{height}" stroke="#999"/>
"##
    );

    for (index, row) in rows.iter().enumerate() {
        draw_row(&mut svg, row, TOP_MARGIN + ROW_HEIGHT * index)?;
    }
    Ok(svg + "</svg>\n")
}

fn draw_row(svg: &mut String, row: &Row, top: usize) -> Result<()> {
    let Row { label, ratio } = row;
    let length = ratio * UNIT;
    let colour = if *ratio > 1.0 {
        SLOWER_COLOUR
    } else {
        FASTER_COLOUR
    };

    let baseline = top + 11;
    let label_end = BARS_START - 8.0;
    let figure_start = BARS_START + length + 6.0;

    writeln!(
        svg,
        r#"<text x="{label_end}" y="{baseline}" text-anchor="end">{label}</text>"#
    )?;
    writeln!(
        svg,
        r#"<rect x="{BARS_START}" y="{top}" width="{length:.1}" height="14" fill="{colour}"/>"#
    )?;
    writeln!(
        svg,
        r#"<text x="{figure_start:.1}" y="{baseline}">{ratio:.2}</text>"#
    )?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{draw, fs, workspace};

    #[test]
    fn the_chart_shows_the_tables() {
        let stored = fs::read_to_string(workspace::root().join("docs/benchmarks.svg")).unwrap();

        assert!(stored.contains("Localize"));
        assert!(stored == draw().unwrap(), "run cargo xtask chart");
    }
}
