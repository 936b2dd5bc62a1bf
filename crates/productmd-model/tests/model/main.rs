mod diff;
mod locations;
mod pipelines;
mod quirks;
mod round_trip;
mod schemas;
mod trees;
mod validation;

use productmd_model::*;
use serde_json::Value;

/// Metadata that Python's productmd wrote.
fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../../fixtures/metadata-1.2/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn fixture_json(kind: DocumentKind) -> Value {
    serde_json::from_str(&fixture(kind.file_name())).unwrap()
}

fn input(text: impl ToString) -> Input {
    Input::from_bytes("test", text.to_string())
}

fn read(text: impl ToString) -> Result<Compose, Problems> {
    let mut compose = Compose::default();
    compose.read(&input(text)).map(|_| compose)
}

fn demo() -> Compose {
    let mut compose = Compose::default();
    for kind in DocumentKind::ALL {
        assert_eq!(
            compose.read(&input(fixture(kind.file_name()))).unwrap(),
            *kind
        );
    }
    compose
}

fn written(compose: &Compose, kind: DocumentKind, version: OutputVersion) -> String {
    let mut bytes = Vec::new();
    compose.write(kind, version, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn written_json(compose: &Compose, kind: DocumentKind, version: OutputVersion) -> Value {
    serde_json::from_str(&written(compose, kind, version)).unwrap()
}

fn at(path: &str) -> Location {
    Location::new(path.parse().unwrap())
}

fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
