//! Reads the JSON files that are small by nature: statuses, declarations and URL maps.

use config_input::{Input, Problem, Problems};
use serde_json::Value;

/// A parsed value takes many times the memory of its text, so the text is measured first.
const MAX_SIZE: usize = 4 << 20;

pub(crate) fn read_small_file(input: &Input) -> Result<Value, Problems> {
    if input.bytes()?.len() > MAX_SIZE {
        let message = format!("it is larger than the limit of {} MiB", MAX_SIZE >> 20);
        return Err(Problem::new(message).in_file(input.name()).into());
    }
    input.json()
}
