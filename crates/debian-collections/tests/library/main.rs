//! Runs random operations on a store and on a plain model of the specification, and compares them.
//!
//! The model knows nothing of the store's design. After each step it checks every constraint from
//! scratch, and the store must accept exactly the steps that leave the model valid.

mod data_file;
#[cfg(feature = "publish")]
mod expired_key;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use debian_collections::{
    Category, CollectionData, CollectionName, Error, Item, Note, Placement, Selector, Store, Time,
};
use fastrand::Rng;
use test_server::Scene;

/// Collections are numbered, the suites first and then the archives.
const SUITES: usize = 3;
const COLLECTIONS: usize = 5;

/// In rising order, so that the model can compare indexes.
const VERSIONS: [&str; 3] = ["1~rc1-1", "1-2", "1-10"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Package {
    name: &'static str,
    version: usize,
    arch: &'static str,
    content: u8,
    component: &'static str,
}

impl Package {
    fn random(rng: &mut Rng) -> Self {
        Self {
            name: ["a", "libb"][rng.usize(..2)],
            arch: ["source", "all", "amd64"][rng.usize(..3)],
            component: ["main", "main", "contrib"][rng.usize(..3)],
            version: rng.usize(..VERSIONS.len()),
            content: rng.u8(..2),
        }
    }

    fn lookup(&self) -> String {
        let version = VERSIONS[self.version];
        match self.arch {
            "source" => format!("source-version:{}_{version}", self.name),
            arch => format!("binary-version:{}_{version}_{arch}", self.name),
        }
    }

    /// Two of the versions share their orig tarball, which is how pool files come to conflict.
    fn orig_tarball(&self) -> String {
        let (upstream, _revision) = VERSIONS[self.version].split_once('-').unwrap();
        format!("{}_{upstream}.orig.tar", self.name)
    }

    fn pool_paths(&self) -> Vec<String> {
        let mut paths = vec![format!("{}/{}", self.component, self.lookup())];
        if self.arch == "source" {
            paths.push(format!("{}/{}", self.component, self.orig_tarball()));
        }
        paths
    }

    fn write(&self, scene: &Scene) -> PathBuf {
        let title = format!("{} {}", self.name, VERSIONS[self.version]);
        let path = match self.arch {
            "source" => {
                scene.write_dsc("in", &title, "", &[(&self.orig_tarball(), &[self.content])])
            }
            arch => scene.write_deb(
                "in",
                &format!("{title} {arch}"),
                &format!("Tag: {}\n", self.content),
            ),
        };
        scene.path(&path)
    }
}

#[derive(Clone, Debug)]
enum Step {
    Add {
        suite: usize,
        package: Package,
    },
    Remove {
        suite: usize,
        package: Package,
    },
    Copy {
        from: usize,
        package: Package,
        to: usize,
    },
    Join {
        archive: usize,
        suite: usize,
    },
    Leave {
        archive: usize,
        suite: usize,
    },
}

#[derive(Clone, Default)]
struct Model {
    may_reuse_versions: [bool; COLLECTIONS],
    /// Pairs of a suite and one of its packages.
    packages: BTreeSet<(usize, Package)>,
    /// Pairs of an archive and one of its suites.
    members: BTreeSet<(usize, usize)>,
    /// For each collection, the content that each pool path stands for.
    pools: [BTreeMap<String, u8>; COLLECTIONS],
}

impl Model {
    fn packages_in(&self, collection: usize) -> Vec<Package> {
        let mut packages = Vec::new();
        for (suite, package) in &self.packages {
            if *suite == collection || self.members.contains(&(collection, *suite)) {
                packages.push(package.clone());
            }
        }
        packages
    }

    /// Applies the step, and returns whether every constraint still holds.
    fn apply(&mut self, step: &Step) -> bool {
        match step.clone() {
            Step::Add { suite, package } => self.packages.insert((suite, package)),
            Step::Copy { package, to, .. } => self.packages.insert((to, package)),
            Step::Remove { suite, package } => self.packages.remove(&(suite, package)),
            Step::Join { archive, suite } => self.members.insert((archive, suite)),
            Step::Leave { archive, suite } => self.members.remove(&(archive, suite)),
        };
        (0..COLLECTIONS)
            .all(|collection| self.has_unique_packages(collection) && self.update_pool(collection))
    }

    fn has_unique_packages(&self, collection: usize) -> bool {
        let packages = self.packages_in(collection);
        for left in &packages {
            for right in &packages {
                // An archive may have one file in two components, but a suite may not.
                let differs = if collection < SUITES {
                    left != right
                } else {
                    left.content != right.content
                };
                if differs && left.lookup() == right.lookup() {
                    return false;
                }
            }
        }
        true
    }

    /// Enters the active files into the pool, and returns whether each path has only one content.
    fn update_pool(&mut self, collection: usize) -> bool {
        if self.may_reuse_versions[collection] {
            self.pools[collection].clear();
        }

        for package in self.packages_in(collection) {
            for path in package.pool_paths() {
                let content = self.pools[collection]
                    .entry(path)
                    .or_insert(package.content);
                if *content != package.content {
                    return false;
                }
            }
        }
        true
    }

    fn random_step(&self, rng: &mut Rng) -> Step {
        let suite = rng.usize(..SUITES);
        let archive = SUITES + rng.usize(..COLLECTIONS - SUITES);
        let roll = rng.u8(..10);
        let active = rng.choice(&self.packages).cloned();
        let member = rng.choice(&self.members).copied();

        match (roll, active, member) {
            (0..=2, Some((suite, package)), _) => Step::Remove { suite, package },
            (3, Some((from, package)), _) => Step::Copy {
                from,
                package,
                to: suite,
            },
            (4, _, Some((archive, suite))) => Step::Leave { archive, suite },
            (5, ..) => Step::Join { archive, suite },
            _ => Step::Add {
                suite,
                package: Package::random(rng),
            },
        }
    }
}

fn name_of(collection: usize) -> CollectionName {
    let category = if collection < SUITES {
        Category::Suite
    } else {
        Category::Archive
    };
    CollectionName::new(&format!("c{collection}"), category).unwrap()
}

fn lookup(store: &Store, collection: usize, lookup: &str, at: Option<Time>) -> Vec<Item> {
    store
        .lookup(&name_of(collection), &lookup.parse().unwrap(), at)
        .unwrap()
}

fn create_collections(store: &Store, rng: &mut Rng) -> Model {
    let mut model = Model::default();
    for collection in 0..COLLECTIONS {
        let mut data = CollectionData::default();
        data.may_reuse_versions = rng.bool();
        model.may_reuse_versions[collection] = data.may_reuse_versions;

        let name = name_of(collection);
        store
            .change(&Note::by("test"), |change| change.create(&name, &data))
            .unwrap();
    }
    model
}

/// Applies the step to the store, and returns its time unless it changed nothing.
fn apply_to_store(store: &Store, scene: &Scene, step: &Step) -> Result<Option<Time>, Error> {
    let find = |collection: usize, name: String| lookup(store, collection, &name, None).remove(0);

    let report = store.change(&Note::by("test"), |change| match step.clone() {
        Step::Add { suite, package } => {
            let mut placement = Placement::default();
            placement.component = Some(package.component.into());
            let read = store.read_packages(&[package.write(scene)])?;
            change.add_package(&name_of(suite), &read[0], &placement)
        }
        Step::Remove { suite, package } => change.remove(&find(suite, package.lookup())),
        Step::Copy { from, package, to } => {
            let item = find(from, package.lookup());
            change.copy(&item, &name_of(to), &Placement::default())
        }
        Step::Join { archive, suite } => change.add_suite(&name_of(archive), &name_of(suite)),
        Step::Leave { archive, suite } => change.remove(&find(archive, format!("name:c{suite}"))),
    })?;
    Ok(report.at)
}

fn assert_same_state(store: &Store, model: &Model, at: Option<Time>) {
    for suite in 0..SUITES {
        assert_same_suite(store, suite, &model.packages_in(suite), at);
    }

    for archive in SUITES..COLLECTIONS {
        let found = lookup(store, archive, "binary-version:a_1-2_amd64", at);
        let found: BTreeSet<String> = found.into_iter().map(|item| item.name).collect();

        let mut expected = model.packages_in(archive);
        expected.retain(|package| {
            package.name == "a" && package.version == 1 && package.arch != "source"
        });
        assert_eq!(found, expected.iter().map(Package::lookup).collect());
    }
}

fn assert_same_suite(store: &Store, suite: usize, packages: &[Package], at: Option<Time>) {
    let items = store.items(&name_of(suite), at).unwrap();
    let found: BTreeSet<_> = items
        .iter()
        .map(|item| (item.name.clone(), &*item.package().unwrap().component))
        .collect();
    let expected = packages
        .iter()
        .map(|package| (package.lookup(), package.component))
        .collect();
    assert_eq!(found, expected);

    for (name, arches) in [
        ("source:a", &["source"][..]),
        ("binary:a_amd64", &["all", "amd64"]),
    ] {
        // `amd64` sorts after `all`, and so wins among equal versions.
        let current = packages
            .iter()
            .filter(|package| package.name == "a" && arches.contains(&package.arch))
            .max_by_key(|package| (package.version, package.arch));
        let found: Vec<String> = lookup(store, suite, name, at)
            .into_iter()
            .map(|item| item.name)
            .collect();
        assert_eq!(found, Vec::from_iter(current.map(Package::lookup)));
    }
}

#[test]
fn the_store_behaves_as_the_model_does() {
    let mut refusals = BTreeMap::<String, usize>::new();
    for seed in 0..8 {
        let scene = Scene::of("");
        let mut rng = Rng::with_seed(seed);
        let store = Store::open(scene.path("db")).unwrap();
        let mut model = create_collections(&store, &mut rng);
        let mut past_states = Vec::new();

        for _ in 0..120 {
            let step = model.random_step(&mut rng);
            let mut next = model.clone();
            let is_allowed = next.apply(&step);

            match apply_to_store(&store, &scene, &step) {
                Ok(time) if is_allowed => {
                    model = next;
                    past_states.extend(time.map(|time| (time, model.clone())));
                }
                Err(Error::Refused { constraint, .. }) if !is_allowed => {
                    *refusals.entry(constraint.to_string()).or_default() += 1;
                }
                outcome => panic!("seed {seed}: {step:?} gave {outcome:?}; allowed: {is_allowed}"),
            }
            assert_same_state(&store, &model, None);
        }

        assert!(!past_states.is_empty());
        for (time, state) in &past_states {
            assert_same_state(&store, state, Some(*time));
        }
        assert_eq!(store.check().unwrap().problems, Vec::<String>::new());
    }

    // The seeds must reach each of the three constraints on packages.
    assert_eq!(refusals.len(), 3, "{refusals:?}");
    assert!(refusals.values().all(|count| *count >= 3), "{refusals:?}");
}

#[test]
fn selectors_print_as_they_are_read() {
    let kinds = [
        "name",
        "source",
        "source-version",
        "binary",
        "binary-version",
        "tarball",
        "image",
        "other",
    ];
    let pieces = ["a", "1:2", "_", ":", "é"];
    let mut rng = Rng::with_seed(1);
    let mut valid = 0;

    for _ in 0..2000 {
        let parts: String = (0..rng.usize(..6))
            .map(|_| pieces[rng.usize(..pieces.len())])
            .collect();
        let text = format!("s@debian:suite/{}:{parts}", kinds[rng.usize(..kinds.len())]);
        if let Ok(selector) = text.parse::<Selector>() {
            assert_eq!(selector.to_string(), text);
            valid += 1;
        }
    }

    assert!(valid > 100);
}

#[test]
fn a_url_is_refused_as_the_folder_of_a_store() {
    let error = Store::open("s3://ci:secret@bucket/db").err().unwrap();

    assert!(matches!(error, Error::Malformed { found, .. } if found == "s3://bucket/db"));
}
