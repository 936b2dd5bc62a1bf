//! `.treeinfo`, `.discinfo` and the `extra_files.json` of a tree.

use proptest::prelude::*;

use crate::*;

fn tree(text: &str) -> TreeInfo {
    let tree = TreeInfo::read(&input(text)).unwrap();
    assert_eq!(
        TreeInfo::read(&input(&tree)).unwrap(),
        tree,
        "writing must lose nothing"
    );
    tree
}

#[test]
fn what_python_wrote_comes_back_byte_for_byte() {
    let tree = tree(&fixture("treeinfo"));
    assert_eq!(tree.variants["Server-HA"].parent.as_deref(), Some("Server"));
    assert_eq!(tree.to_string(), fixture("treeinfo"));
}

#[test]
fn a_general_section_is_enough() {
    let tree = tree(
        "[general]\nfamily = Old OS\narch=i386\nvariant =\npackagedir =\ntimestamp = 12.5 \n[vendor]\nkey: value\n",
    );
    assert_eq!(
        (&*tree.release.short, tree.build_timestamp),
        ("Old OS", Some(12))
    );
    assert_eq!(tree.variants["OldOS"].paths["repository"], ".");
    assert!(tree.to_string().contains("[vendor]\nkey = value\n"));
}

#[test]
fn a_short_name_and_a_timestamp_may_be_missing() {
    let tree = tree("[release]\nname = OS\nversion = 15 SP4\n[tree]\narch = x86_64\n");
    assert_eq!((&*tree.release.short, tree.build_timestamp), ("OS", None));
}

#[test]
fn old_spellings_of_paths_and_checksums_are_understood() {
    let md5 = Checksum::of(Algorithm::Md5, b"");
    let tree = tree(&format!(
        "[general]\nfamily = A\narch = arm\nvariants = S\n[variant-S]\nrepository = S/repodata\naddons = HA\n\
         [addon-HA]\nrepository = ../HA/\n[images-lpae-arm]\nkernel = /mnt/x/os/images/k\nzimage =\n\
         [checksums]\nimages/k = {}\n",
        md5.hex()
    ));
    assert_eq!(
        [
            &tree.variants["S"].paths["repository"],
            &tree.variants["S-HA"].paths["repository"]
        ],
        ["S", "../HA"]
    );
    assert_eq!(tree.variants["S-HA"].parent.as_deref(), Some("S"));
    assert_eq!(
        (&*tree.images["lpae"]["kernel"], &tree.checksums["images/k"]),
        ("images/k", &md5)
    );
    assert_eq!(tree.files().len(), 1);
}

#[test]
fn problems_name_their_lines() {
    let problems = TreeInfo::read(&input(
        "[general]\nfamily = A\ntimestamp = noon\n[checksums]\nk = sha256:abc\n",
    ));
    insta::assert_snapshot!(problems.unwrap_err());
    assert!(
        TreeInfo::read(&input("<html>\n</html>"))
            .unwrap_err()
            .to_string()
            .contains("expected a [section] first")
    );
}

#[test]
fn a_name_cannot_add_a_section() {
    let text = TreeInfo::new(
        TreeRelease::new("A\n[stage2]\nmainimage = x", "A", "1"),
        "x86_64",
    )
    .to_string();
    assert!(TreeInfo::read(&input(text)).unwrap().stage2.is_empty());
}

#[test]
fn discinfo_is_read_and_written() {
    for text in [
        "1417653911.68\nDemo 1\nx86_64\nALL",
        "1.0\nDemo 1\ns390x\n1,2",
    ] {
        assert_eq!(
            DiscInfo::read(&input(format!("{text}\r\n\r\n")))
                .unwrap()
                .to_string(),
            text
        );
    }
    assert_eq!(
        DiscInfo::read(&input("noon\nDemo\n"))
            .unwrap_err()
            .as_slice()
            .len(),
        2
    );
}

#[test]
fn a_section_that_is_not_closed_is_no_key() {
    let problems = TreeInfo::read(&input("[tree]\narch = x\n[a: b\n  c]\n")).unwrap_err();
    assert_eq!(problems.as_slice()[0].line, Some(3));
}

#[test]
fn a_nul_is_neither_read_nor_written() {
    let text = "[general]\nfamily = A\narch = x\n";
    let problems = TreeInfo::read(&input(format!("{text}[\0]\n"))).unwrap_err();
    assert!(
        problems
            .to_string()
            .ends_with("4: found a NUL, expected text"),
        "{problems}"
    );
    let mut tree = TreeInfo::read(&input(text)).unwrap();
    tree.release.name = "A\0B".to_owned();
    assert_eq!(TreeInfo::read(&input(&tree)).unwrap().release.name, "A B");
}

#[test]
fn a_tree_has_its_own_form_of_extra_files() {
    let text =
        r#"{"data": [{"checksums": {}, "file": "GPL", "size": 3}], "header": {"version": "1.0"}}"#;
    let files = TreeExtraFiles::read(&input(text)).unwrap();
    assert_eq!(files.files[0].location, at("GPL").with_size(3));
    assert_eq!(
        serde_json::from_str::<Value>(&files.to_json()).unwrap(),
        text.parse::<Value>().unwrap()
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_is_read_can_be_written_and_read(
        lines in prop::collection::vec(r"\[(general|tree|variant-a|addon-b|images-x|media|é)\]| ?(arch|variants|addons|repository|discnum|k) ?[=:] ?[ab1/.,]{0,4}", 0..12),
    ) {
        if let Ok(tree) = TreeInfo::read(&input(format!("[general]\nfamily = A\narch = x\n{}", lines.join("\n")))) {
            let again = TreeInfo::read(&input(&tree)).unwrap();
            prop_assert_eq!(again.files(), tree.files());
            prop_assert!(again.variants.keys().eq(tree.variants.keys()));
        }
    }
}
