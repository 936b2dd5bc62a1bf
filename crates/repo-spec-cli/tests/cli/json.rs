//! What `--format json` prints can be read back into the library's types.

use repo_mirror::{
    CloneReport, ConfigFile, CreateReport, PackageSummary, Repositories, Step, Unresolved,
    ValidateReport,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::scene::Scene;

#[track_caller]
fn assert_reads_back<T: Serialize + DeserializeOwned>(scene: &Scene, line: &str) {
    let printed = scene.run(&format!("{line} --format json")).passes().stdout;

    let typed: T = serde_json::from_str(&printed).unwrap();

    let printed: Value = serde_json::from_str(&printed).unwrap();
    assert_ne!(printed, json!([]));
    assert_eq!(json!(typed), printed);
}

#[test]
fn the_json_of_every_command_reads_back() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1; Depends: y", "y 1", "z 1; Depends: gone"])]);
    scene.set_requirements(json!(["x"]));
    scene.write_deb("made", "tool 1 amd64", "");

    assert_reads_back::<ValidateReport>(&scene, "validate -r r.yaml -R R.yaml");
    assert_reads_back::<Repositories>(&scene, "sort -r r.yaml");
    assert_reads_back::<Vec<PackageSummary>>(&scene, "packages -r r.yaml");
    assert_reads_back::<Vec<Step>>(&scene, "packages -r r.yaml -R R.yaml --why y");
    assert_reads_back::<Vec<Unresolved>>(&scene, "unresolved -r r.yaml");
    assert_reads_back::<Vec<CloneReport>>(&scene, "clone -r r.yaml -d out --shard 1/2");
    assert_reads_back::<Vec<CloneReport>>(&scene, "clone -r r.yaml -d out");
    assert_reads_back::<Vec<ConfigFile>>(&scene, "client-config -r r.yaml");
    assert_reads_back::<CreateReport>(&scene, "create made");
}
