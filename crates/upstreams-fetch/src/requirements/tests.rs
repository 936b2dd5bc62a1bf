use super::*;

const PIP: &str = "# The order counts. \\\npbr>=6.1 # Apache-2.0\n-r sub/base.txt\n--index-url https://x.example.com\n\
    Oslo.DB[mysql,test]>=8,!=9.0 ;python_version<'3.12' \\\n  --hash=sha256:00\nlib @ https://x.example.com/a;b#c ; os_name=='posix'\n";
const PYPROJECT: &str = "[build-system]\nrequires = ['setuptools']\n[project]\ndependencies = ['six (>=1.0)']\n\
    [project.optional-dependencies]\nldap = ['python-ldap']\n[tool.setuptools.dynamic]\noptional-dependencies.db.file = 'sub/base.txt'\n";
const SETUP: &str = "[metadata]\nsummary = x\n  [options]\n[options]\ninstall_requires =\n  a>=1 # why\n\n  ; gone\n  \
    b; os_name == \"nt\"\nsetup_requires: c; d\n[extras]\nold =\n  e:python_version=='3.9'\n";

/// Each requirement as `file role extra: name[extras] versions ; marker`, and the warnings.
fn listed(files: &[(&str, &[u8])], with_extras: bool) -> (Vec<String>, Vec<String>) {
    let mut policy = RequirementsPolicy::default();
    (policy.files, policy.include_optional_extras) =
        (vec![files[0].0.parse().unwrap()], with_extras);
    policy.optional_files = vec!["test.txt".parse().unwrap()];
    let read = |path: &RelativePath| {
        Ok(files
            .iter()
            .find(|(own, _)| *own == path.as_str())
            .map(|(_, bytes)| bytes.to_vec()))
    };
    let (requirements, warnings) = extract(&policy, &read);
    let show = |Requirement {
                    name,
                    extras,
                    specifier,
                    url,
                    marker,
                    role,
                    extra,
                    file,
                }| {
        let rest = [
            extra,
            Some(name),
            Some(extras.join("+")),
            specifier,
            url,
            marker,
        ]
        .into_iter()
        .flatten();
        format!(
            "{file} {role:?} {}",
            rest.filter(|text| !text.is_empty())
                .collect::<Vec<_>>()
                .join(" ")
        )
    };
    (requirements.into_iter().map(show).collect(), warnings)
}

#[test]
fn pips_files_are_read_with_includes_markers_and_extras_however_they_were_saved() {
    let utf16: Vec<u8> = format!("\u{feff}{}", PIP.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for saved in [
        PIP.as_bytes(),
        &utf16,
        &[b"# caf\xe9\n", PIP.as_bytes()].concat(),
    ] {
        let files = [
            ("r.txt", saved),
            ("sub/base.txt", b"--requirement=../r.txt\nbase"),
            ("test.txt", b"stestr"),
        ];
        let expected = [
            "r.txt Runtime pbr >=6.1",
            "sub/base.txt Runtime base",
            "r.txt Runtime oslo-db mysql+test >=8, !=9.0 python_version<'3.12'",
            "r.txt Runtime lib https://x.example.com/a;b#c os_name=='posix'",
            "test.txt Optional stestr",
        ];
        assert_eq!(
            listed(&files, false),
            (expected.map(String::from).into(), vec![])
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
    assert_eq!(listed(&files, true).0, all);
    assert_eq!(listed(&files, false).0, all[..2]);
}

#[test]
fn setup_cfg_is_read_as_setuptools_and_pbr_do() {
    let expected = [
        "Runtime a >=1",
        "Runtime b os_name == \"nt\"",
        "Build c",
        "Build d",
        "Optional old e python_version=='3.9'",
    ];
    assert_eq!(
        listed(&[("setup.cfg", SETUP.as_bytes())], true).0,
        expected.map(|own| format!("setup.cfg {own}"))
    );
}

#[test]
fn what_cannot_be_read_is_a_warning_that_names_its_place() {
    let deep = format!("a; {}os_name=='x'{}", "(".repeat(500), ")".repeat(500));
    let text = format!("good\nbad- >=1\n-r ../../etc/passwd\n-e .\n{deep}\n-r gone.txt");
    let (found, warnings) = listed(&[("r.txt", text.as_bytes())], false);
    let expected = [
        "r.txt:2: found \"bad- >=1\"",
        "not in the tarball",
        "r.txt:4: the editable",
        "32 brackets",
        "\"gone.txt\"",
    ];
    assert_eq!((found.len(), warnings.len()), (1, expected.len()));
    assert!(
        warnings
            .iter()
            .zip(expected)
            .all(|(warning, part)| warning.contains(part)),
        "{warnings:#?}"
    );
    assert!(
        listed(&[("pyproject.toml", b"[project]\ndependencies = 1")], false).1[0]
            .contains("pyproject.toml:2: ")
    );
    assert!(
        listed(
            &[("pyproject.toml", b"[tool.poetry.dependencies]\na = '^1'")],
            false
        )
        .1[0]
            .contains("poetry")
    );
}

#[test]
fn a_variable_of_this_process_stays_out_of_a_url() {
    let found = listed(
        &[("r.txt", b"a @ https://x.example.com/?${CARGO_PKG_NAME}")],
        false,
    )
    .0;
    assert!(found[0].contains("CARGO_PKG_NAME"), "{found:?}");
}

#[test]
fn any_comparison_in_a_marker_is_kept_or_warned_of() {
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
    for key in [
        "python_version",
        "python_full_version",
        "implementation_version",
        "os_name",
        "extra",
    ] {
        for operator in [
            "==", "!=", "<", "<=", ">", ">=", "~=", "===", "in", "not in",
        ] {
            let both_ways = |value| {
                [
                    format!("a; {key} {operator} '{value}'"),
                    format!("a; '{value}' {operator} {key} or {key} > '2'"),
                ]
            };
            for line in values.into_iter().flat_map(both_ways) {
                let (found, warnings) = listed(&[("r.txt", line.as_bytes())], false);
                assert!(
                    found.len() + warnings.len() == 1
                        && found.iter().all(|own| own.ends_with(&line[3..])),
                    "{line}"
                );
            }
        }
    }
}

#[test]
fn damaged_files_give_only_normalized_names() {
    for (name, text) in [
        ("r.txt", PIP),
        ("pyproject.toml", PYPROJECT),
        ("setup.cfg", SETUP),
    ] {
        for text in crate::damage::copies(text) {
            for line in listed(&[(name, text.as_bytes())], true)
                .0
                .iter()
                .filter(|line| line.contains(" Runtime "))
            {
                let own = line.split(' ').nth(2).unwrap();
                assert_eq!(own, crate::pypi::normalized(own), "{text}");
            }
        }
    }
}
