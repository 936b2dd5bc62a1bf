use std::fmt;

use config_input::{Input, Problem, Problems};

/// `.discinfo`: the four lines that tell an installer which medium it has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiscInfo {
    /// When the tree was made, in seconds since 1970.
    pub timestamp: f64,
    /// The release, such as `Fedora 41`.
    pub description: String,
    /// The arch of the tree.
    pub arch: String,
    /// The discs on this medium; none stands for `ALL`.
    pub disc_numbers: Vec<u32>,
}

impl DiscInfo {
    /// A medium that holds all discs.
    pub fn new(timestamp: f64, description: impl Into<String>, arch: impl Into<String>) -> Self {
        Self {
            timestamp,
            description: description.into(),
            arch: arch.into(),
            disc_numbers: Vec::new(),
        }
    }

    /// Reads the file. Lines after the fourth, which very old media have, are ignored.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let text = input.text()?;
        let mut lines = text
            .lines()
            .map(str::trim)
            .zip(1..)
            .skip_while(|(line, _)| line.is_empty());
        let mut problems = Vec::new();
        let mut next = |expected: &str, is_valid: fn(&str) -> bool| {
            let (line, number) = lines.next().unwrap_or(("", text.lines().count() + 1));
            if !is_valid(line) {
                problems.push(
                    Problem::new(format!("found {line:?}, expected {expected}")).on_line(number),
                );
            }
            line
        };
        let timestamp = next("a timestamp", |line| line.parse().is_ok_and(f64::is_finite));
        let description = next("a description", |_| true).trim_matches(['"', '\'']);
        let arch = next("an arch", |line| !line.is_empty());
        let discs = next("ALL or disc numbers such as 1,2", |line| {
            disc_numbers(line).is_some()
        });
        match (timestamp.parse(), disc_numbers(discs)) {
            (Ok(timestamp), Some(disc_numbers)) if problems.is_empty() => Ok(Self {
                disc_numbers,
                ..Self::new(timestamp, description, arch)
            }),
            _ => Err(input.locate(problems)),
        }
    }
}

fn disc_numbers(line: &str) -> Option<Vec<u32>> {
    if line.is_empty() || line == "ALL" {
        return Some(Vec::new());
    }
    line.split(',')
        .map(|number| number.trim().parse().ok())
        .collect()
}

/// The text of the file.
impl fmt::Display for DiscInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers: Vec<String> = self.disc_numbers.iter().map(u32::to_string).collect();
        let discs = if numbers.is_empty() {
            "ALL".to_owned()
        } else {
            numbers.join(",")
        };
        let [description, arch] =
            [&self.description, &self.arch].map(|text| text.replace(['\n', '\r'], " "));
        write!(
            formatter,
            "{:?}\n{description}\n{arch}\n{discs}",
            self.timestamp
        )
    }
}
