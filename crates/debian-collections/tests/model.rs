//! Random operations on a store, and on a plain model of the specification that knows nothing of its design.

use std::collections::{BTreeMap, BTreeSet};

use debian_collections::{
    Category, CollectionData, CollectionName, Error, Note, Placement, Store, Time,
};
use fastrand::Rng;
use test_server::Scene;

const SUITES: usize = 3;
const ARCHIVES: usize = 2;
/// In rising order.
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
    fn key(&self) -> (&str, usize, &str) {
        (self.name, self.version, self.arch)
    }

    fn lookup(&self) -> String {
        match (self.name, VERSIONS[self.version], self.arch) {
            (name, version, "source") => format!("source-version:{name}_{version}"),
            (name, version, arch) => format!("binary-version:{name}_{version}_{arch}"),
        }
    }

    fn orig(&self) -> String {
        format!(
            "{}_{}.orig.tar",
            self.name,
            VERSIONS[self.version].split('-').next().unwrap()
        )
    }

    fn pool(&self) -> Vec<(String, u8)> {
        let names = [self.lookup()]
            .into_iter()
            .chain((self.arch == "source").then(|| self.orig()));
        names
            .map(|name| (format!("{}/{name}", self.component), self.content))
            .collect()
    }

    fn write(&self, scene: &Scene) -> std::path::PathBuf {
        let (name, version) = (self.name, VERSIONS[self.version]);
        scene.path(&match self.arch {
            "source" => scene.write_dsc(
                "in",
                &format!("{name} {version}"),
                "",
                &[(&self.orig(), &[self.content])],
            ),
            arch => scene.write_deb(
                "in",
                &format!("{name} {version} {arch}"),
                &format!("Tag: {}\n", self.content),
            ),
        })
    }
}

#[derive(Clone, Debug)]
enum Step {
    Add(usize, Package),
    Remove(usize, Package),
    Copy(usize, Package, usize),
    Join(usize, usize),
    Leave(usize, usize),
}

/// Collections are numbered, suites first.
#[derive(Clone, Default)]
struct Model {
    may_reuse: Vec<bool>,
    packages: BTreeSet<(usize, Package)>,
    members: BTreeSet<(usize, usize)>,
    pool_ever: BTreeSet<(usize, String, u8)>,
}

impl Model {
    fn within(&self, collection: usize) -> impl Iterator<Item = &Package> {
        let is_in =
            move |suite: usize| suite == collection || self.members.contains(&(collection, suite));
        self.packages
            .iter()
            .filter(move |(suite, _)| is_in(*suite))
            .map(|(_, package)| package)
    }

    /// Takes the step, and tells whether every constraint still holds.
    fn take(&mut self, step: &Step) -> bool {
        match step.clone() {
            Step::Add(suite, package) | Step::Copy(_, package, suite) => {
                self.packages.insert((suite, package))
            }
            Step::Remove(suite, package) => self.packages.remove(&(suite, package)),
            Step::Join(archive, suite) => self.members.insert((archive, suite)),
            Step::Leave(archive, suite) => self.members.remove(&(archive, suite)),
        };
        (0..SUITES + ARCHIVES).all(|collection| {
            let active: Vec<Package> = self.within(collection).cloned().collect();
            let clash = |a: &Package, b: &Package| {
                a.key() == b.key() && (a.content != b.content || collection < SUITES && a != b)
            };
            if self.may_reuse[collection] {
                self.pool_ever.retain(|(own, ..)| *own != collection);
            }
            self.pool_ever.extend(
                active
                    .iter()
                    .flat_map(Package::pool)
                    .map(|(path, content)| (collection, path, content)),
            );
            let paths: BTreeSet<_> = self
                .pool_ever
                .iter()
                .map(|(own, path, _)| (own, path))
                .collect();
            paths.len() == self.pool_ever.len()
                && !active.iter().any(|a| active.iter().any(|b| clash(a, b)))
        })
    }

    fn random_step(&self, rng: &mut Rng) -> Step {
        let (suite, archive) = (rng.usize(..SUITES), SUITES + rng.usize(..ARCHIVES));
        match (
            rng.u8(..10),
            rng.choice(&self.packages).cloned(),
            rng.choice(&self.members),
        ) {
            (0..=2, Some((from, package)), _) => Step::Remove(from, package),
            (3, Some((from, package)), _) => Step::Copy(from, package, suite),
            (4, _, Some((archive, suite))) => Step::Leave(*archive, *suite),
            (5, ..) => Step::Join(archive, suite),
            _ => {
                let (name, arch) = (
                    ["a", "libb"][rng.usize(..2)],
                    ["source", "all", "amd64"][rng.usize(..3)],
                );
                let component = ["main", "main", "contrib"][rng.usize(..3)];
                Step::Add(
                    suite,
                    Package {
                        name,
                        version: rng.usize(..3),
                        arch,
                        content: rng.u8(..2),
                        component,
                    },
                )
            }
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

fn take(store: &Store, scene: &Scene, step: &Step) -> Result<Option<Time>, Error> {
    let find = |collection: &usize, lookup: String| {
        store
            .lookup(&name_of(*collection), &lookup.parse().unwrap(), None)
            .unwrap()
            .remove(0)
    };
    let report = store.change(&Note::by("test"), |change| match step {
        Step::Add(suite, package) => {
            let mut placement = Placement::default();
            placement.component = Some(package.component.into());
            change.add_package(
                &name_of(*suite),
                &store.read_packages(&[package.write(scene)])?[0],
                &placement,
            )
        }
        Step::Remove(suite, package) => change.remove(&find(suite, package.lookup())),
        Step::Copy(from, package, to) => change.copy(
            &find(from, package.lookup()),
            &name_of(*to),
            &Placement::default(),
        ),
        Step::Join(archive, suite) => change.add_suite(&name_of(*archive), &name_of(*suite)),
        Step::Leave(archive, suite) => change.remove(&find(archive, format!("name:c{suite}"))),
    });
    Ok(report?.at)
}

fn assert_same(store: &Store, model: &Model, at: Option<Time>) {
    for collection in 0..SUITES + ARCHIVES {
        let found = |lookup: &str| -> BTreeSet<String> {
            store
                .lookup(&name_of(collection), &lookup.parse().unwrap(), at)
                .unwrap()
                .into_iter()
                .map(|item| item.name)
                .collect()
        };
        let packages = || model.within(collection);
        if collection >= SUITES {
            let fits = |own: &&Package| own.name == "a" && own.version == 1 && own.arch != "source";
            assert_eq!(
                found("binary-version:a_1-2_amd64"),
                packages().filter(fits).map(Package::lookup).collect()
            );
            continue;
        }
        let items = store.items(&name_of(collection), at).unwrap();
        assert_eq!(
            items
                .iter()
                .map(|item| (item.name.clone(), &*item.package().unwrap().component))
                .collect::<BTreeSet<_>>(),
            packages()
                .map(|own| (own.lookup(), own.component))
                .collect()
        );
        for (lookup, arches) in [
            ("source:a", &["source"][..]),
            ("binary:a_amd64", &["all", "amd64"]),
        ] {
            let fitting = packages().filter(|own| own.name == "a" && arches.contains(&own.arch));
            assert_eq!(
                found(lookup),
                fitting
                    .max_by_key(|own| (own.version, own.arch))
                    .map(Package::lookup)
                    .into_iter()
                    .collect()
            );
        }
    }
}

#[test]
fn the_store_behaves_as_the_model_does() {
    let mut refusals = BTreeMap::<String, usize>::new();
    for seed in 0..8 {
        let (scene, mut rng) = (Scene::of(""), Rng::with_seed(seed));
        let store = Store::open(scene.path("db")).unwrap();
        let mut model = Model {
            may_reuse: (0..SUITES + ARCHIVES).map(|_| rng.bool()).collect(),
            ..Model::default()
        };
        for (collection, may_reuse) in model.may_reuse.iter().enumerate() {
            let mut data = CollectionData::default();
            data.may_reuse_versions = *may_reuse;
            store
                .change(&Note::by("test"), |change| {
                    change.create(&name_of(collection), &data)
                })
                .unwrap();
        }
        let mut past = Vec::new();
        for _ in 0..120 {
            let (step, mut next) = (model.random_step(&mut rng), model.clone());
            match (take(&store, &scene, &step), next.take(&step)) {
                (Ok(at), true) => {
                    model = next;
                    past.extend(at.map(|at| (at, model.clone())));
                }
                (Err(Error::Refused { constraint, .. }), false) => {
                    *refusals.entry(constraint.to_string()).or_default() += 1
                }
                (outcome, is_allowed) => {
                    panic!(
                        "seed {seed}: {step:?} gave {outcome:?}; the model allows it: {is_allowed}"
                    )
                }
            }
            assert_same(&store, &model, None);
        }
        past.iter()
            .for_each(|(at, model)| assert_same(&store, model, Some(*at)));
        assert_eq!(store.check().unwrap().problems, [""; 0]);
    }
    assert!(
        refusals.len() == 3 && refusals.values().all(|count| *count >= 3),
        "{refusals:?}"
    );
}

#[test]
fn names_print_as_they_are_read() {
    let (mut rng, mut read) = (Rng::with_seed(1), 0);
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
    for _ in 0..2000 {
        let parts: String = (0..rng.usize(..6))
            .map(|_| ["a", "1:2", "_", ":", "é"][rng.usize(..5)])
            .collect();
        let text = format!("s@debian:suite/{}:{parts}", kinds[rng.usize(..kinds.len())]);
        if let Ok(selector) = text.parse::<debian_collections::Selector>() {
            assert_eq!(selector.to_string(), text);
            read += 1;
        }
    }
    assert!(read > 100);
}
