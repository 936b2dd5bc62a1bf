//! Lists the newest version of each package in a local RPM repository.
//!
//! ```text
//! cargo run --example newest_rpms -- /srv/mirror/baseos
//! ```

use std::{collections::BTreeMap, env, error::Error, fs::File, path::PathBuf};

use rpm_md::{Repomd, compare_versions, package_elements};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(env::args_os().nth(1).ok_or("usage: newest_rpms FOLDER")?);

    let repomd = Repomd::read(File::open(folder.join(Repomd::PATH))?)?;
    let primary = repomd
        .find("primary")
        .ok_or("repomd.xml lists no primary index")?;

    let mut newest = BTreeMap::<String, String>::new();
    for element in package_elements(File::open(folder.join(&primary.href))?)? {
        let package = element?.parse()?;
        let known = newest.get(&package.name);
        if known.is_none_or(|version| compare_versions(version, &package.version).is_lt()) {
            newest.insert(package.name, package.version);
        }
    }

    for (name, version) in newest {
        println!("{name} {version}");
    }
    Ok(())
}
