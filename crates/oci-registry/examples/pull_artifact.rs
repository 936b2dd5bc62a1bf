//! Downloads all the files of an OCI artifact into a folder, and verifies each.
//!
//! ```sh
//! cargo run --example pull_artifact -- registry.example/team/notes:today notes
//! ```

use std::{env, error::Error, path::Path};

use oci_registry::{
    Client, ClientOptions, Reference, Registries, RegistryOptions, RelativePath,
    artifact_transfer::{FillOptions, Item, OutputTree, Plan},
};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [reference, folder] = arguments.as_slice() else {
        return Err("usage: pull_artifact REFERENCE FOLDER".into());
    };
    let reference: Reference = reference.parse()?;

    // A registry on this machine seldom has a certificate.
    let is_local = reference.registry().starts_with("127.0.0.1:");
    let client = Client::new(ClientOptions::default())?;
    let options = RegistryOptions::default().with_plain_http(is_local);
    let repository = Registries::new(&client, options).for_pull(&reference);

    let manifest = repository.resolve(&reference)?;
    let mut plan = Plan::default();
    for file in repository.artifact(&manifest)?.files()? {
        plan.add(Item::new(file.path, file.source, file.expected))?;
    }

    let tree = OutputTree::open(Path::new(folder), &RelativePath::root(), &client)?;
    tree.fill_all(&plan, &FillOptions::default())?;
    tree.commit()?;

    println!(
        "{folder} has {} files of {}",
        plan.items().len(),
        manifest.digest()
    );
    Ok(())
}
