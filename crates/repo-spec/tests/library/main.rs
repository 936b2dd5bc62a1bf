//! Tests of the files, of the values that code and serde make, and of the schemas.

mod client_files;
mod constructors;
mod files;
mod schemas;
mod serde_formats;

use repo_spec::{Checked, Input, Kind, Problems, Repositories, Requirements, Variables};
use serde_json::{Value, json};

/// Reads a file named `r`, in which `$v` is 9.
fn repositories(text: impl ToString) -> Result<Checked<Repositories>, Problems> {
    let variables = Variables::from([("v".to_owned(), "9".to_owned())]);
    Repositories::read(&Input::from_bytes("r", text.to_string()), &variables)
}

fn requirements(text: impl ToString) -> Result<Requirements, Problems> {
    let input = Input::from_bytes("R", text.to_string());
    Ok(Requirements::read(&input, &Variables::new())?.value)
}
