//! The record of a tree, in `.distrokit/`. Nothing that is done by it may leave the tree's folder,
//! and a tree that can be exported arrives whole.

#![no_main]

use std::time::Duration;

use artifact_transfer::{Tree, TreePlan, Update, UpdateOptions};
use artifact_tree::{ExportOptions, ImportOptions};
use distrokit_fuzz::{CLIENT, CONTENT, Scratch, write};

const OWNER: &str = "demo";

/// Creates the files that the seed lists, with `record` as their record.
fn tree_with(record: &[u8]) -> Scratch {
    let scratch = Scratch::create();
    for path in ["os/hello", "os/index", "os/old"] {
        write(&scratch.output.join(path), CONTENT);
    }
    write(&scratch.output.join(".distrokit/demo.json"), record);
    scratch
}

fn check_round_trip(scratch: &Scratch) {
    let copy = Scratch::create();
    let bundle = copy.path("bundle.tar");
    let options = ExportOptions::default();
    let Ok(exported) = artifact_tree::export(&scratch.output, &bundle, &options, &CLIENT) else {
        return;
    };

    let imported = artifact_tree::import(&bundle, &copy.output, &ImportOptions::default(), &CLIENT)
        .expect("what is exported can be imported");

    assert_eq!(imported.id, exported.id);
    let report = artifact_tree::check(&copy.output, &CLIENT).unwrap();
    assert!(report.is_sound(), "{report:?}");
}

/// Deletes all that the record lists, and returns how many files that were.
fn prune_all(scratch: &Scratch) -> Result<u64, artifact_transfer::Error> {
    let tree = Tree::lock(&scratch.output, &CLIENT)?;
    let record = tree.record(OWNER)?;
    let empty_plan = TreePlan::in_folder(record.folder.clone());
    let options = UpdateOptions::default()
        .with_prune(true)
        .with_force(true)
        .with_index_grace(Duration::ZERO);

    let summary = Update::new(&tree, record, empty_plan, &options).commit()?;
    Ok(summary.pruned)
}

fn check_seed() {
    let scratch = tree_with(include_bytes!("../seeds/record/demo.json"));
    let report = artifact_tree::check(&scratch.output, &CLIENT).unwrap();
    assert!(report.is_sound());
    assert_eq!(prune_all(&scratch).unwrap(), 3);
}

libfuzzer_sys::fuzz_target!(init: check_seed(), |bytes: &[u8]| {
    let scratch = tree_with(bytes);
    let outside = scratch.files_outside_output();

    check_round_trip(&scratch);
    let _ = artifact_tree::check(&scratch.output, &CLIENT);
    let _ = prune_all(&scratch);

    assert_eq!(scratch.files_outside_output(), outside);
});
