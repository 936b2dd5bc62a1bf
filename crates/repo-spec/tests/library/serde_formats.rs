//! The models through serde_json and serde-saphyr.

use std::fmt::Debug;

use repo_spec::{PackageRequest, Repository};
use serde::{Serialize, de::DeserializeOwned};

use crate::*;

#[track_caller]
fn assert_round_trips<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    let json = serde_json::to_string(value).unwrap();
    let yaml = serde_saphyr::to_string(value).unwrap();

    assert_eq!(&serde_json::from_str::<T>(&json).unwrap(), value);
    assert_eq!(&serde_saphyr::from_str::<T>(&yaml).unwrap(), value);
}

#[test]
fn repositories_deserialize_as_they_are_read_and_round_trip() {
    let yaml = "repos:
- &a {name: a, type: deb, uri: 'HTTPS://h/a', suite: 1.10, section: [1.20, no], priority: '7'}
- {<<: *a, name: b, section: main contrib, priority: 1001, signed_by: '1.10', path: 1.10, colour: red}
- {name: 010, type: rpm, uri: 'file:///d', priority: null}";

    let deserialized: Repositories = serde_saphyr::from_str(yaml).unwrap();

    assert_eq!(deserialized, repositories(yaml).unwrap().value);
    assert_eq!(deserialized[0].release_folder(), "dists/1.10");
    assert_round_trips(&deserialized);
    assert_round_trips(&deserialized[1]);
    assert_round_trips(&deserialized[2].uri);
}

#[test]
fn requirements_deserialize_as_they_are_read_and_round_trip() {
    let yaml = "
packages: [bash, {name: a, versions: [1.10, '< 2']}, {name: b, versions: '>= 1'}]
repositories: [r, {name: s, excludes: [{name: /.*-dbg$/, group: 1.10}]}]
mandatory: exact";

    let deserialized: Requirements = serde_saphyr::from_str(yaml).unwrap();

    assert_eq!(deserialized, requirements(yaml).unwrap());
    assert_eq!(deserialized.packages[1].to_string(), "a (= 1.10, < 2)");
    assert_round_trips(&deserialized);
    assert_round_trips(&deserialized.packages[1]);
    assert_round_trips(&deserialized.repositories[1]);
    assert_round_trips(&deserialized.repositories[1].excludes[0]);
    assert_round_trips(&Requirements::new());
}

#[test]
fn a_bare_number_that_would_lose_its_spelling_is_refused() {
    for yaml in ["{name: a, versions: 1.10}", "1.10", "0x10"] {
        let error = serde_saphyr::from_str::<PackageRequest>(yaml).unwrap_err();
        assert!(error.to_string().contains("quote a value"), "{error}");
    }
}

#[test]
fn deserializing_applies_the_rules_of_the_reader() {
    let entry = json!({"name": "a", "type": "rpm", "uri": "ftp://me:secret@h", "priority": 500});

    let repository = serde_json::from_value::<Repository>(entry).unwrap_err();
    let nothing = serde_json::from_str::<Requirements>("{}").unwrap_err();

    assert_eq!(
        repository.to_string(),
        "the repository: uri: this is no valid URI; expected http, https, file or a path\n\
         the repository: priority: found \"500\", expected a whole number from 1 to 99 for rpm"
    );
    assert!(nothing.to_string().contains("\"packages\" is missing"));
}
