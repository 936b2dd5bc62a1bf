//! Draws docs/benchmarks.svg from the tables of docs/benchmarks.md, so that a figure stands only once.

use std::{fmt::Write, fs};

use anyhow::Result;

use crate::workspace;

const ROW: usize = 20;
const TOP: usize = 34;
const LABELS: f64 = 560.0;
/// The width of a ratio of 1.
const UNIT: f64 = 240.0;

/// The work and its peer, and the ratio, of each row that has another program for its peer.
fn rows(page: &str) -> Vec<(String, f64)> {
    let row = |line: &str| match line.split('|').map(str::trim).collect::<Vec<_>>()[..] {
        ["", work, _, peer, _, ratio, _, _, ""] if !peer.starts_with("our") => Some((
            format!("{work} / {peer}")
                .replace('`', "")
                .replace('&', "&amp;")
                .replace('<', "&lt;"),
            ratio.parse().ok()?,
        )),
        _ => None,
    };
    page.lines().filter_map(row).collect()
}

fn draw() -> Result<String> {
    let rows = rows(&fs::read_to_string(workspace().join("docs/benchmarks.md"))?);
    let (height, even) = (TOP + ROW * rows.len() + 8, LABELS + UNIT);
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 960 {height}" font-family="sans-serif" font-size="12" role="img">
<title>Our time over the peer's; shorter is faster</title>
<rect width="960" height="{height}" fill="#fff"/>
<text x="{even}" y="18" text-anchor="middle">the peer's time</text>
<line x1="{even}" x2="{even}" y1="24" y2="{height}" stroke="#999"/>
"##
    );
    for (index, (label, ratio)) in rows.iter().enumerate() {
        let (top, width, colour) = (
            TOP + ROW * index,
            ratio * UNIT,
            if *ratio > 1.0 { "#c77c11" } else { "#2a6fb0" },
        );
        let (baseline, left, right) = (top + 11, LABELS - 8.0, LABELS + width + 6.0);
        writeln!(
            svg,
            r#"<text x="{left}" y="{baseline}" text-anchor="end">{label}</text>"#
        )?;
        writeln!(
            svg,
            r#"<rect x="{LABELS}" y="{top}" width="{width:.1}" height="14" fill="{colour}"/>"#
        )?;
        writeln!(
            svg,
            r#"<text x="{right:.1}" y="{baseline}">{ratio:.2}</text>"#
        )?;
    }
    Ok(svg + "</svg>\n")
}

pub fn run() -> Result<()> {
    Ok(fs::write(workspace().join("docs/benchmarks.svg"), draw()?)?)
}

#[test]
fn the_chart_shows_the_tables() {
    let drawn = fs::read_to_string(workspace().join("docs/benchmarks.svg")).unwrap();
    assert!(
        drawn.contains("Localize") && drawn == draw().unwrap(),
        "run cargo xtask chart"
    );
}
