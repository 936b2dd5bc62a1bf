//! Locks. One that is written again reads the same, and none of its files lies outside a mirror.

#![no_main]

use std::path::{Component, Path};

use repo_spec::{Input, Lock, LockDiff, Problems, Sbom};

const SEED: &[u8] = include_bytes!("../seeds/lock/lock.json");

fn read(bytes: &[u8]) -> Result<Lock, Problems> {
    Lock::read(&Input::from_bytes("lock", bytes))
}

fn check_paths_stay_inside(lock: &Lock) {
    for (_, package) in lock.packages() {
        for file in package.files() {
            let mut parts = Path::new(file.path.as_str()).components();
            assert!(parts.all(|part| matches!(part, Component::Normal(_) | Component::CurDir)));
        }
    }
}

fn check_round_trip(lock: &Lock) {
    let json = lock.to_json();

    let again = read(json.as_bytes()).expect("what is written can be read");

    assert_eq!(again.to_json(), json);
    assert!(LockDiff::between(lock, &again).is_empty());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let seed = read(SEED).expect("the seed is a lock");
    let Ok(lock) = read(bytes) else {
        return;
    };

    check_paths_stay_inside(&lock);
    check_round_trip(&lock);
    assert_eq!(
        LockDiff::between(&seed, &lock).is_empty(),
        LockDiff::between(&lock, &seed).is_empty()
    );
    let _ = Sbom::of(&lock);
});
