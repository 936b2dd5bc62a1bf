//! `.treeinfo`, `.discinfo` and the `extra_files.json` of a tree.

use productmd_model::{
    Algorithm, Checksum, DiscInfo, Input, TreeExtraFiles, TreeInfo, TreeRelease,
};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::fixture::{at, fixture, input, seeded};

const MINIMAL: &str = "[general]\nfamily = A\narch = x\n";

/// Reads a `.treeinfo`, and asserts that writing it loses nothing.
#[track_caller]
fn read_tree(text: &str) -> TreeInfo {
    let tree = TreeInfo::read(&input(text)).unwrap();
    assert_eq!(TreeInfo::read(&input(&tree)).unwrap(), tree);
    tree
}

fn problems_in(text: &str) -> String {
    TreeInfo::read(&input(text)).unwrap_err().to_string()
}

#[test]
fn what_python_wrote_comes_back_byte_for_byte() {
    let tree = read_tree(&fixture("treeinfo"));

    assert_eq!(tree.variants["Server-HA"].parent.as_deref(), Some("Server"));
    assert_eq!(tree.to_string(), fixture("treeinfo"));
}

#[test]
fn a_general_section_is_enough() {
    let tree = read_tree(
        "[general]\n\
         family = Old OS\n\
         arch=i386\n\
         variant =\n\
         packagedir =\n\
         timestamp = 12.5 \n\
         [vendor]\n\
         key: value\n",
    );

    assert_eq!(tree.release.short, "Old OS");
    assert_eq!(tree.build_timestamp, Some(12));
    assert_eq!(tree.variants["OldOS"].paths["repository"], ".");
    assert!(tree.to_string().contains("[vendor]\nkey = value\n"));
}

#[test]
fn a_short_name_and_a_timestamp_may_be_missing() {
    let tree = read_tree("[release]\nname = OS\nversion = 15 SP4\n[tree]\narch = x86_64\n");

    assert_eq!(tree.release.short, "OS");
    assert_eq!(tree.build_timestamp, None);
}

#[test]
fn old_spellings_of_paths_and_checksums_are_understood() {
    let md5 = Checksum::of(Algorithm::Md5, b"");

    let tree = read_tree(&format!(
        "[general]\nfamily = A\narch = arm\nvariants = S\n\
         [variant-S]\nrepository = S/repodata\naddons = HA\n\
         [addon-HA]\nrepository = ../HA/\n\
         [images-lpae-arm]\nkernel = /mnt/x/os/images/k\nzimage =\n\
         [checksums]\nimages/k = {}\n",
        md5.hex()
    ));

    assert_eq!(tree.variants["S"].paths["repository"], "S");
    assert_eq!(tree.variants["S-HA"].paths["repository"], "../HA");
    assert_eq!(tree.variants["S-HA"].parent.as_deref(), Some("S"));
    assert_eq!(tree.images["lpae"]["kernel"], "images/k");
    assert_eq!(tree.checksums["images/k"], md5);
    assert_eq!(Vec::from_iter(tree.files()), ["images/k"]);
}

#[test]
fn problems_name_their_lines() {
    let text = "[general]\nfamily = A\ntimestamp = noon\n[checksums]\nk = sha256:abc\n";

    insta::assert_snapshot!(problems_in(text));
}

#[test]
fn a_web_page_gives_one_problem() {
    assert_eq!(
        problems_in("<html>\n</html>"),
        "test:1: found \"<html>\", expected a [section] first"
    );
}

#[test]
fn a_section_that_is_not_closed_is_no_key() {
    let problems = problems_in("[tree]\narch = x\n[a: b\n  c]\n");

    assert_eq!(problems, "test:3: found \"[a: b\", expected key = value");
}

#[test]
fn a_name_cannot_add_a_section() {
    let release = TreeRelease::new("A\n[stage2]\nmainimage = x", "A", "1");

    let text = TreeInfo::new(release, "x86_64").to_string();

    assert!(TreeInfo::read(&input(text)).unwrap().stage2.is_empty());
}

#[test]
fn a_nul_is_neither_read_nor_written() {
    let problems = problems_in(&format!("{MINIMAL}[\0]\n"));
    assert_eq!(problems, "test:4: found a NUL, expected text");

    let mut tree = read_tree(MINIMAL);
    tree.release.name = "A\0B".to_owned();
    assert_eq!(TreeInfo::read(&input(&tree)).unwrap().release.name, "A B");
}

#[test]
fn discinfo_is_read_and_written() {
    for text in [
        "1417653911.68\nDemo 1\nx86_64\nALL",
        "1.0\nDemo 1\ns390x\n1,2",
    ] {
        let saved_on_windows = format!("{text}\r\n\r\n");

        let discinfo = DiscInfo::read(&input(saved_on_windows)).unwrap();

        assert_eq!(discinfo.to_string(), text);
    }
}

#[test]
fn each_bad_line_of_a_discinfo_is_reported() {
    let problems = DiscInfo::read(&input("noon\nDemo\n")).unwrap_err();

    assert_eq!(
        problems.to_string(),
        "test:1: found \"noon\", expected a timestamp\n\
         test:3: found \"\", expected an arch"
    );
}

#[test]
fn a_tree_has_its_own_form_of_extra_files() {
    let file = json!({
        "data": [{"checksums": {}, "file": "GPL", "size": 3}],
        "header": {"version": "1.0"},
    });

    let extra_files = TreeExtraFiles::read(&input(&file)).unwrap();

    assert_eq!(extra_files.files[0].location, at("GPL").with_size(3));
    assert_eq!(extra_files.to_json().parse::<Value>().unwrap(), file);
}

fn any_line() -> impl Strategy<Value = String> {
    prop_oneof![
        r"\[(general|tree|variant-a|addon-b|images-x|media|é)\]",
        r" ?(arch|variants|addons|repository|discnum|k) ?[=:] ?[ab1/.,]{0,4}",
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_is_read_can_be_written_and_read(lines in prop::collection::vec(any_line(), 0..12)) {
        let tree = TreeInfo::read(&input(format!("{MINIMAL}{}", lines.join("\n"))));
        // This fails the test if too few of the files load.
        prop_assume!(tree.is_ok());
        let tree = tree.unwrap();

        let again = TreeInfo::read(&input(&tree)).unwrap();

        prop_assert_eq!(again.files(), tree.files());
        prop_assert!(again.variants.keys().eq(tree.variants.keys()));
    }
}

#[test]
fn the_main_variant_of_a_treeinfo_survives_writing() {
    let text = "[general]\nfamily = Demo\narch = x86_64\nvariant = BaseOS\n\
                [variant-AppStream]\nrepository = ../AppStream\n[variant-BaseOS]\nrepository = .\n";
    let tree = TreeInfo::read(&Input::from_bytes("", text)).unwrap();

    let again = TreeInfo::read(&Input::from_bytes("", tree.to_string())).unwrap();

    assert_eq!(again.main_variant(), Some("BaseOS"));
    assert_eq!(again, tree);
}

#[test]
fn a_tree_of_rhel_5_has_the_repositories_that_its_installer_knew() {
    let text = "[general]\nfamily = Red Hat Enterprise Linux Client\nversion = 5.2\narch = i386\n";

    let tree = TreeInfo::read(&Input::from_bytes("", text)).unwrap();

    let variants = tree.variants.values();
    let repositories: Vec<&str> = variants
        .map(|variant| variant.paths["repository"].as_str())
        .collect();
    assert_eq!(repositories, ["Client", "VT", "Workstation"]);
}
