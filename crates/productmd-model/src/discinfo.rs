//! `.discinfo`: the four lines that tell an installer which medium it has.

use std::fmt;

use config_input::{Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::json::non_empty_text;

/// The content of a `.discinfo` file. [`Display`](fmt::Display) writes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(description = "The content of a .discinfo file.")]
#[non_exhaustive]
pub struct DiscInfo {
    /// When the tree was made, in seconds since 1970.
    #[serde(deserialize_with = "deserialize_timestamp")]
    pub timestamp: f64,
    /// The release, such as `Fedora 41`.
    pub description: String,
    /// The arch of the tree.
    #[serde(deserialize_with = "non_empty_text")]
    #[schemars(length(min = 1))]
    pub arch: String,
    /// The discs on this medium. An empty list stands for `ALL`.
    #[serde(default)]
    pub disc_numbers: Vec<u32>,
}

impl DiscInfo {
    /// Describes a medium that holds all discs.
    pub fn new(timestamp: f64, description: impl Into<String>, arch: impl Into<String>) -> Self {
        Self {
            timestamp,
            description: description.into(),
            arch: arch.into(),
            disc_numbers: Vec::new(),
        }
    }

    /// Reads the file. Very old media have further lines after the fourth, which are ignored.
    ///
    /// # Errors
    ///
    /// Reports each line that is missing or not valid.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let text = input.text()?;
        let mut reader = LineReader::new(&text);

        let timestamp = reader.next("a timestamp", parse_timestamp);
        let description = reader.next("a description", Some);
        let arch = reader.next("an arch", parse_arch);
        let disc_numbers = reader.next("ALL or disc numbers such as 1,2", parse_disc_numbers);

        match (timestamp, description, arch, disc_numbers) {
            (Some(timestamp), Some(description), Some(arch), Some(disc_numbers)) => Ok(Self {
                timestamp,
                description: description.trim_matches(['"', '\'']).to_owned(),
                arch: arch.to_owned(),
                disc_numbers,
            }),
            _ => Err(input.locate(reader.problems)),
        }
    }
}

struct LineReader<'a> {
    lines: Vec<&'a str>,
    position: usize,
    problems: Vec<Problem>,
}

impl<'a> LineReader<'a> {
    fn new(text: &'a str) -> Self {
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        let blank_at_start = lines.iter().take_while(|line| line.is_empty()).count();

        Self {
            lines,
            position: blank_at_start,
            problems: Vec::new(),
        }
    }

    /// Parses the next line, or notes a problem. Past the end of the file, lines are empty.
    fn next<T>(&mut self, expected: &str, parse: fn(&'a str) -> Option<T>) -> Option<T> {
        let line = self.lines.get(self.position).copied().unwrap_or_default();
        let number = self.position + 1;
        self.position = number.min(self.lines.len());

        let value = parse(line);
        if value.is_none() {
            let problem = Problem::new(format!("found {line:?}, expected {expected}"));
            self.problems.push(problem.on_line(number));
        }
        value
    }
}

fn parse_timestamp(line: &str) -> Option<f64> {
    line.parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite())
}

fn deserialize_timestamp<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let seconds = f64::deserialize(deserializer)?;
    if !seconds.is_finite() {
        return Err(de::Error::custom(format_args!(
            "found {seconds}, expected a timestamp"
        )));
    }
    Ok(seconds)
}

fn parse_arch(line: &str) -> Option<&str> {
    if line.is_empty() { None } else { Some(line) }
}

fn parse_disc_numbers(line: &str) -> Option<Vec<u32>> {
    if line.is_empty() || line == "ALL" {
        return Some(Vec::new());
    }

    line.split(',')
        .map(|number| number.trim().parse().ok())
        .collect()
}

/// Writes the text of the file. Like Python's productmd, it does not end the last line.
impl fmt::Display for DiscInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The debug form keeps the `.0` of a whole number, as Python does.
        writeln!(formatter, "{:?}", self.timestamp)?;

        // A line break in a value would shift the lines after it.
        for text in [&self.description, &self.arch] {
            writeln!(formatter, "{}", text.replace(['\n', '\r'], " "))?;
        }

        if self.disc_numbers.is_empty() {
            return formatter.write_str("ALL");
        }
        let numbers: Vec<String> = self.disc_numbers.iter().map(u32::to_string).collect();
        formatter.write_str(&numbers.join(","))
    }
}
