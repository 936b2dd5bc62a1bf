//! Adds all packages below a folder to a suite, or none of them if one breaks a constraint.
//!
//! Usage: `take_incoming STORE SUITE FOLDER`

use std::{env, error::Error};

use debian_collections::{
    Category, CollectionData, CollectionName, ErrorKind, Note, Placement, Store,
};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [store, suite, folder] = &arguments[..] else {
        return Err("usage: take_incoming STORE SUITE FOLDER".into());
    };

    let store = Store::open(store)?;
    let suite = CollectionName::new(suite, Category::Suite)?;
    let packages = store.read_packages(&[folder.into()])?;

    let note = Note::by("take_incoming").with_reason(format!("found in {folder}"));
    let report = store.change(&note, |change| {
        match store.collection(&suite) {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::NotFound => {
                change.create(&suite, &CollectionData::default())?;
            }
            Err(error) => return Err(error),
        }

        for package in &packages {
            change.add_package(&suite, package, &Placement::default())?;
        }
        Ok(())
    })?;

    for name in report.added {
        println!("added {name}");
    }
    Ok(())
}
