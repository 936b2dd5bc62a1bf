//! Reads what a reader of a page would do, in the page's order.

/// Opens a comment that tells what happens behind the reader's back, as a shell command.
const HIDDEN_START: &str = "<!-- test: ";
const HIDDEN_END: &str = " -->";

#[derive(Debug, PartialEq)]
pub enum Step {
    /// A command of a `console` block, and the lines below it.
    Shown { command: String, output: String },
    /// A command that the page does not show, and that must succeed.
    Hidden { command: String },
}

pub fn steps_of(page: &str) -> Vec<Step> {
    let mut steps = Vec::new();

    // Split at the fences, every second piece is inside a block.
    for (index, piece) in page.split("```").enumerate() {
        if index % 2 == 0 {
            steps.extend(piece.lines().filter_map(hidden_command));
            continue;
        }
        match piece.split_once('\n').unwrap() {
            ("console", block) => steps.extend(commands_of(block)),
            ("yaml", block) => steps.extend(file_to_write(block)),
            _ => {}
        }
    }
    steps
}

fn hidden_command(line: &str) -> Option<Step> {
    let command = line.strip_prefix(HIDDEN_START)?.strip_suffix(HIDDEN_END)?;
    Some(Step::Hidden {
        command: command.to_owned(),
    })
}

/// A block whose first line is a comment such as `# repos.yaml` is that file.
fn file_to_write(block: &str) -> Option<Step> {
    let name = block.lines().next()?.strip_prefix("# ")?;
    if !name.ends_with(".yaml") {
        return None;
    }
    Some(Step::Hidden {
        command: format!("cat > {name} <<'END'\n{block}END"),
    })
}

fn commands_of(block: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    for line in block.lines() {
        if let Some(command) = line.strip_prefix("$ ") {
            steps.push(Step::Shown {
                command: command.to_owned(),
                output: String::new(),
            });
            continue;
        }

        let Some(Step::Shown { command, output }) = steps.last_mut() else {
            panic!("a console block must start with a command: {line}");
        };
        if command.ends_with('\\') {
            *command += &format!("\n{line}");
        } else {
            *output += &format!("{line}\n");
        }
    }
    steps
}

#[test]
fn a_page_gives_its_files_and_commands_in_order() {
    let page =
        "```yaml\n# a.yaml\n[]\n```\n<!-- test: true -->\n```console\n$ ls \\\n  .\na.yaml\n```\n";

    let expected = [
        Step::Hidden {
            command: "cat > a.yaml <<'END'\n# a.yaml\n[]\nEND".to_owned(),
        },
        Step::Hidden {
            command: "true".to_owned(),
        },
        Step::Shown {
            command: "ls \\\n  .".to_owned(),
            output: "a.yaml\n".to_owned(),
        },
    ];
    assert_eq!(steps_of(page), expected);
}
