//! Values that are built in code.

use repo_spec::{
    ErrorKind, Exclusion, Mandatory, PackageRequest, Repository, Uri, Url, WholeRepository,
};

use crate::*;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Problems>, saying: &str) {
    let problems = outcome.unwrap_err();
    assert_eq!(problems.kind(), ErrorKind::InvalidInput);
    assert!(problems.to_string().contains(saying), "{problems}");
}

#[test]
fn a_built_repository_equals_the_one_that_is_read() -> Result<(), Problems> {
    let url = Url::parse("https://me:secret@example.com/debian").unwrap();
    let yaml = format!(
        "[{{name: a, type: deb, uri: '{url}', suite: 1.10, section: main no, path: p, \
         priority: 500, signed_by: k.asc}}]"
    );

    let built = Repository::new("a", Kind::Deb, &url)?
        .with_suite("1.10")?
        .with_sections(["main", "no"])?
        .with_path("p")?
        .with_priority(500)?
        .with_signed_by("k.asc")?;

    assert_eq!(built.uri, Uri::try_from(url)?);
    assert_eq!(Repositories::new([built])?, repositories(yaml)?.value);
    Ok(())
}

#[test]
fn built_requirements_equal_those_that_are_read() -> Result<(), Problems> {
    let yaml = "
        packages: [{name: a, versions: ['>= 1.10', 2]}]
        repositories: [{name: r, excludes: [{name: /x/, group: g}, {group: h}]}]
        mandatory: newest";

    let package = PackageRequest::try_new("a")?
        .with_version(">=1.10")?
        .with_version("2")?;
    let repository = WholeRepository::new("r")?
        .with_exclusion(Exclusion::by_name("/x/")?.with_group("g")?)
        .with_exclusion(Exclusion::by_group("h")?);
    let built = Requirements::new()
        .with_package(package)
        .with_repository(repository)
        .with_mandatory(Mandatory::Newest);

    assert_eq!(built, requirements(yaml)?);
    Ok(())
}

#[test]
fn constructors_refuse_what_the_reader_refuses() {
    let rpm = || Repository::new("a", Kind::Rpm, "dir").unwrap();
    let deb = || Repository::new("a", Kind::Deb, "dir").unwrap();
    let mut renamed = rpm();
    renamed.name = "../up".to_owned();

    assert_refused(
        Repository::new("a@b", Kind::Rpm, "dir"),
        "the repository: name: found",
    );
    assert_refused(rpm().with_uri("ftp://h"), "no valid URI");
    assert_refused(rpm().with_priority(500), "from 1 to 99");
    assert_refused(rpm().with_suite("s"), "only a deb repository");
    assert_refused(deb().with_suite("../up"), "without ..");
    assert_refused(deb().with_sections(["main"]), "\"suite\" is missing");
    assert_refused(deb().with_path(""), "expected a path");
    assert_refused(Repositories::new([]), "at least one");
    assert_refused(Repositories::new([rpm(), deb()]), "is taken");
    assert_refused(Repositories::new([renamed]), "a single word");
    assert_refused(PackageRequest::try_new("a b"), "a single word");
    assert_refused(PackageRequest::new("a").with_version("~ 1"), "a version");
    assert_refused(WholeRepository::new(""), "a single word");
    assert_refused(Exclusion::by_name("/(/"), "a regular expression");
}

#[test]
fn a_login_is_kept_but_neither_shown_nor_serialized_nor_quoted() {
    let url = "https://me:secret@example.com/os";
    let repository = Repository::new("a", Kind::Rpm, url)
        .unwrap()
        .with_priority(1)
        .unwrap();
    let misplaced = Repository::new(url, Kind::Rpm, "a").unwrap_err();

    assert_eq!(repository.uri.to_string_with_login(), url);
    assert_eq!(json!(repository)["uri"], "https://example.com/os");
    assert!(!format!("{repository:?} {misplaced} {misplaced:?}").contains("secret"));
}

#[test]
fn mirrors_and_filters_that_a_program_sets_read_back_from_yaml() -> Result<(), Problems> {
    let uri = |text: &str| text.parse::<Uri>().unwrap();
    let repository = Repository::new("base", Kind::Rpm, "https://example.com/os")?
        .with_mirror(uri("https://example.net/os"))
        .with_metalink(uri("https://example.com/metalink"))
        .with_mirrorlist(uri("https://example.com/list"))
        .with_arches(["aarch64"])
        .with_copy(false)
        .with_exclusion(Exclusion::by_name("/.*-debug$/")?)
        .with_check_valid_until(false);
    let yaml = Repositories::new([repository.clone()])?.to_yaml();

    let read = Repositories::read(&Input::from_bytes("repos.yaml", yaml), &Variables::new())?;

    assert_eq!(read.value[..], [repository]);
    assert_eq!(read.value[0].roots().count(), 2);
    Ok(())
}
