//! Files of requirements in each format.

use artifact_types::RelativePath;
use upstreams_registry::{
    RequirementsPolicy,
    record::{Requirement, Role},
};

use super::{collector::Extracted, extract};

const PIP: &str = r"# The order counts. \
pbr>=6.1 # Apache-2.0
-r sub/base.txt
--index-url https://x.example.com
Oslo.DB[mysql,test]>=8,!=9.0 ;python_version<'3.12' \
  --hash=sha256:00
lib @ https://x.example.com/a;b#c ; os_name=='posix'
";

const PYPROJECT: &str = "[build-system]
requires = ['setuptools']
[project]
dependencies = ['six (>=1.0)']
[project.optional-dependencies]
ldap = ['python-ldap']
[tool.setuptools.dynamic]
optional-dependencies.db.file = 'sub/base.txt'
";

const SETUP_CFG: &str = r#"[metadata]
summary = x
  [options]
[options]
install_requires =
  a>=1 # why

  ; gone
  b; os_name == "nt"
setup_requires: c; d
[extras]
old =
  e:python_version=='3.9'
"#;

/// Extracts from a source that has `files`. The policy names the first of them, and `test.txt` as
/// optional.
fn extract_from(files: &[(&str, &[u8])], with_extras: bool) -> Extracted {
    let mut policy = RequirementsPolicy::default();
    policy.files = vec![files[0].0.parse().unwrap()];
    policy.optional_files = vec!["test.txt".parse().unwrap()];
    policy.include_optional_extras = with_extras;

    let read_file = |path: &RelativePath| {
        let file = files.iter().find(|(name, _)| *name == path.as_str());
        Ok(file.map(|(_, bytes)| bytes.to_vec()))
    };
    extract(&policy, &read_file)
}

fn extract_one(name: &str, text: &str) -> Extracted {
    extract_from(&[(name, text.as_bytes())], true)
}

/// Each requirement as the words `file role extra name extras versions url marker`, as far as it
/// has them.
fn described(extracted: Extracted) -> Vec<String> {
    let describe = |requirement: Requirement| {
        let mut words = vec![requirement.file, format!("{:?}", requirement.role)];
        words.extend(requirement.extra);
        words.push(requirement.name);
        words.push(requirement.extras.join("+"));
        words.extend(requirement.specifier);
        words.extend(requirement.url);
        words.extend(requirement.marker);
        words.retain(|word| !word.is_empty());
        words.join(" ")
    };
    extracted.requirements.into_iter().map(describe).collect()
}

#[test]
fn pips_files_are_read_with_includes_markers_and_extras_however_they_were_saved() {
    let on_windows = format!("\u{feff}{}", PIP.replace('\n', "\r\n"));
    let utf16: Vec<u8> = on_windows
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1 = [b"# caf\xe9\n", PIP.as_bytes()].concat();

    for saved in [PIP.as_bytes(), &utf16, &latin1] {
        let files = [
            ("r.txt", saved),
            ("sub/base.txt", b"--requirement=../r.txt\nbase"),
            ("test.txt", b"stestr"),
        ];

        let extracted = extract_from(&files, false);

        assert_eq!(extracted.warnings, [""; 0]);
        assert_eq!(
            described(extracted),
            [
                "r.txt Runtime pbr >=6.1",
                "sub/base.txt Runtime base",
                "r.txt Runtime oslo-db mysql+test >=8, !=9.0 python_version<'3.12'",
                "r.txt Runtime lib https://x.example.com/a;b#c os_name=='posix'",
                "test.txt Optional stestr",
            ]
        );
    }
}

#[test]
fn extras_are_listed_only_on_request() {
    let files = [
        ("pyproject.toml", PYPROJECT.as_bytes()),
        ("sub/base.txt", b"base"),
    ];
    let all = [
        "pyproject.toml Build setuptools",
        "pyproject.toml Runtime six >=1.0",
        "pyproject.toml Optional ldap python-ldap",
        "sub/base.txt Optional db base",
    ];

    assert_eq!(described(extract_from(&files, true)), all);
    assert_eq!(described(extract_from(&files, false)), all[..2]);
}

#[test]
fn setup_cfg_is_read_as_setuptools_and_pbr_do() {
    assert_eq!(
        described(extract_one("setup.cfg", SETUP_CFG)),
        [
            "setup.cfg Runtime a >=1",
            "setup.cfg Runtime b os_name == \"nt\"",
            "setup.cfg Build c",
            "setup.cfg Build d",
            "setup.cfg Optional old e python_version=='3.9'",
        ]
    );
}

#[test]
fn a_line_that_cannot_be_read_is_a_warning_that_names_its_place() {
    let deep = format!("a; {}os_name=='x'{}", "(".repeat(500), ")".repeat(500));
    let text = format!("good\nbad- >=1\n-r ../../etc/passwd\n-e .\n{deep}\n-r gone.txt");
    let expected = [
        "r.txt:2: found \"bad- >=1\"",
        "not in the tarball",
        "r.txt:4: the editable",
        "32 brackets",
        "\"gone.txt\"",
    ];

    let extracted = extract_one("r.txt", &text);

    assert_eq!(extracted.requirements.len(), 1);
    assert_eq!(extracted.warnings.len(), expected.len());
    for (warning, part) in extracted.warnings.iter().zip(expected) {
        assert!(warning.contains(part), "{warning}");
    }
}

#[test]
fn a_pyproject_that_cannot_be_listed_is_a_warning() {
    let wrong_type = extract_one("pyproject.toml", "[project]\ndependencies = 1");
    let poetry = extract_one("pyproject.toml", "[tool.poetry.dependencies]\na = '^1'");

    assert!(wrong_type.warnings[0].contains("pyproject.toml:2: "));
    assert!(poetry.warnings[0].contains("poetry"));
}

#[test]
fn a_variable_of_this_process_stays_out_of_a_url() {
    let found = described(extract_one(
        "r.txt",
        "a @ https://x.example.com/?${CARGO_PKG_NAME}",
    ));

    assert!(found[0].contains("CARGO_PKG_NAME"), "{found:?}");
}

#[test]
fn a_password_gets_neither_into_a_requirement_nor_into_a_warning() {
    let text = "a @ git+https://me:xyzzy@example.com/a@v1
b @ git+ssh://git@example.com/b@v1
c @ https://me:xy/zzy@example.com/c
https://me:xyzzy@example.com/d.tar.gz
-e git+https://me:xyzzy@example.com/e
-r https://me:xyzzy@example.com/f.txt";

    let extracted = extract_one("r.txt", text);

    assert_eq!(extracted.warnings.len(), 4);
    assert!(
        !extracted.warnings.concat().contains("zzy"),
        "{:?}",
        extracted.warnings
    );
    assert_eq!(
        described(extracted),
        [
            "r.txt Runtime a git+https://example.com/a@v1",
            "r.txt Runtime b git+ssh://git@example.com/b@v1"
        ]
    );
}

#[track_caller]
fn assert_kept_or_warned_of(marker: &str) {
    let extracted = extract_one("r.txt", &format!("a; {marker}"));

    match &extracted.requirements[..] {
        [kept] => {
            assert_eq!(kept.marker.as_deref(), Some(marker));
            assert_eq!(extracted.warnings.len(), 0, "{marker}");
        }
        _ => assert_eq!(extracted.warnings.len(), 1, "{marker}"),
    }
}

#[test]
fn any_comparison_in_a_marker_is_kept_or_warned_of() {
    let keys = [
        "python_version",
        "python_full_version",
        "implementation_version",
        "os_name",
        "extra",
    ];
    let operators = [
        "==", "!=", "<", "<=", ">", ">=", "~=", "===", "in", "not in",
    ];
    let values = [
        "",
        "3",
        "3.*",
        "3.9.1.2",
        "3.9a1",
        "1!3",
        "3.9+x",
        "3.9 3.10",
        "x",
        "18446744073709551615",
        "3.18446744073709551615",
    ];

    for key in keys {
        for operator in operators {
            for value in values {
                assert_kept_or_warned_of(&format!("{key} {operator} '{value}'"));
                assert_kept_or_warned_of(&format!("'{value}' {operator} {key} or {key} > '2'"));
            }
        }
    }
}

#[test]
fn damaged_files_give_only_normalized_names() {
    for (name, original) in [
        ("r.txt", PIP),
        ("pyproject.toml", PYPROJECT),
        ("setup.cfg", SETUP_CFG),
    ] {
        let damaged = crate::damage::copies(original);
        let found: Vec<Requirement> = damaged
            .flat_map(|text| extract_one(name, &text).requirements)
            .collect();

        assert!(
            found
                .iter()
                .any(|requirement| requirement.role == Role::Runtime),
            "{name}"
        );
        for requirement in found {
            assert_eq!(requirement.name, crate::pypi::normalized(&requirement.name));
        }
    }
}
