//! Fills in `$basearch` and `$arch` from the arches that a job is for.

use config_input::{Checked, Problems, Variables};

use crate::{kind::Kind, repository::Repository};

/// Reads a file once for each arch. A repository that comes out differently for the arches becomes
/// one for each, named `NAME-ARCH`.
pub(crate) fn read_for_each_arch(
    arches: &[String],
    variables: &Variables,
    read: impl Fn(&Variables) -> Result<Checked<Vec<Repository>>, Problems>,
) -> Result<Checked<Vec<Repository>>, Problems> {
    let mut distinct = Vec::new();
    for arch in arches {
        let arch = Kind::Rpm.arch_name(arch);
        if !distinct.contains(&arch) {
            distinct.push(arch);
        }
    }
    let Some((first_arch, other_arches)) = distinct.split_first() else {
        return read(variables);
    };

    let first = read(&with_arch(variables, first_arch))?;
    let mut readings = vec![first.value.clone()];
    for arch in other_arches {
        readings.push(read(&with_arch(variables, arch))?.value);
    }

    let mut repositories = Vec::new();
    for (position, repository) in first.value.iter().enumerate() {
        let versions: Vec<&Repository> = readings
            .iter()
            .filter_map(|reading| reading.get(position))
            .collect();
        if versions.iter().all(|version| *version == repository) {
            repositories.push(repository.clone());
            continue;
        }

        let has_one_name = versions.iter().all(|other| other.name == repository.name);
        for (version, arch) in versions.into_iter().zip(&distinct) {
            let mut version = version.clone();
            if has_one_name {
                version.name = format!("{}-{arch}", version.name);
            }
            if version.arches.is_empty() {
                version.arches.push((*arch).to_owned());
            }
            repositories.push(version);
        }
    }
    Ok(first.map(|_| repositories))
}

/// A value that the user gives is kept.
fn with_arch(variables: &Variables, arch: &str) -> Variables {
    let basearch = match arch {
        "i686" | "i586" => "i386",
        "armv7hl" => "armhfp",
        other => other,
    };

    let mut all = Variables::from([
        ("arch".to_owned(), arch.to_owned()),
        ("basearch".to_owned(), basearch.to_owned()),
    ]);
    all.extend(variables.clone());
    all
}
