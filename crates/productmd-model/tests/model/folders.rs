//! `Compose::open`.

use std::{fs, path::Path};

use productmd_model::{Compose, DocumentKind, ErrorKind};

use crate::fixture::{demo, fixture};

fn write_demo(folder: &Path) {
    fs::create_dir_all(folder).unwrap();
    for kind in DocumentKind::ALL {
        fs::write(folder.join(kind.file_name()), fixture(kind.file_name())).unwrap();
    }
}

#[test]
fn a_compose_opens_from_any_of_its_three_folders() {
    let top = tempfile::tempdir().unwrap();
    write_demo(&top.path().join("compose/metadata"));

    for folder in ["", "compose", "compose/metadata"] {
        assert_eq!(Compose::open(top.path().join(folder)).unwrap(), demo());
    }
}

#[test]
fn the_problems_of_all_files_are_reported() {
    let top = tempfile::tempdir().unwrap();
    write_demo(top.path());
    fs::write(top.path().join("rpms.json"), "{}").unwrap();
    fs::write(top.path().join("images.json"), "{}").unwrap();

    let problems = Compose::open(top.path()).unwrap_err();

    assert_eq!(problems.len(), 2, "{problems}");
    assert_eq!(problems.kind(), ErrorKind::InvalidInput);
}

#[test]
fn a_folder_that_is_empty_or_absent_is_not_found() {
    let top = tempfile::tempdir().unwrap();

    for (folder, message) in [
        ("", "found no compose metadata"),
        ("absent", "cannot read the folder"),
    ] {
        let problems = Compose::open(top.path().join(folder)).unwrap_err();

        assert_eq!(problems.kind(), ErrorKind::NotFound);
        assert!(problems.to_string().contains(message), "{problems}");
    }
}
