//! Lists the packages of a plain `Packages` index that depend on a package.
//!
//! ```text
//! cargo run --example reverse_depends -- Packages libssl3
//! ```

use std::{env, error::Error, fs};

use apt_format::{Stanza, alternatives, stanzas};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [index, wanted] = &arguments[..] else {
        return Err("usage: reverse_depends PACKAGES_FILE NAME".into());
    };

    let text = fs::read_to_string(index)?;
    for stanza in stanzas(&text) {
        if let Some(name) = stanza.get("Package")
            && depends_on(stanza, wanted)?
        {
            println!("{name}");
        }
    }
    Ok(())
}

fn depends_on(stanza: Stanza<'_>, name: &str) -> Result<bool, apt_format::Error> {
    for dependency in stanza.list("Depends").chain(stanza.list("Pre-Depends")) {
        for alternative in alternatives(dependency) {
            if alternative?.name == name {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
