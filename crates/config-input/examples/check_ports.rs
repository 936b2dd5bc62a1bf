//! Checks a JSON file that maps names to ports, and reports every mistake with its line.
//!
//! ```sh
//! cargo run --example check_ports -- ports.json
//! ```

use std::{path::PathBuf, process::ExitCode};

use config_input::{FieldPath, Input, Problem, Problems};

fn check(input: &Input) -> Result<usize, Problems> {
    let document = input.json()?;
    let Some(ports) = document.as_object() else {
        return Err(input.locate(vec![Problem::new("expected a mapping of names to ports")]));
    };

    let mut problems = Vec::new();
    for (name, port) in ports {
        if !matches!(port.as_u64(), Some(1..=65_535)) {
            let message = format!("found {port}, expected a port from 1 to 65535");
            problems.push(Problem::at(FieldPath::root().key(name), message));
        }
    }

    if !problems.is_empty() {
        return Err(input.locate(problems));
    }
    Ok(ports.len())
}

fn main() -> ExitCode {
    let Some(path) = std::env::args_os().nth(1).map(PathBuf::from) else {
        eprintln!("usage: check_ports FILE");
        return ExitCode::FAILURE;
    };

    match Input::open(path).and_then(|input| check(&input)) {
        Ok(count) => {
            println!("{count} ports are valid");
            ExitCode::SUCCESS
        }
        Err(problems) => {
            for problem in &problems {
                eprintln!("{}: {problem}", problem.kind);
            }
            ExitCode::FAILURE
        }
    }
}
