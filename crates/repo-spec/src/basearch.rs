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

    // Only variables differ between the readings, so a repository has one position in all of them.
    let mut repositories = Vec::new();
    for (position, repository) in first.value.iter().enumerate() {
        let per_arch: Vec<&Repository> = readings
            .iter()
            .filter_map(|reading| reading.get(position))
            .collect();

        if per_arch.iter().all(|other| *other == repository) {
            repositories.push(repository.clone());
        } else {
            repositories.extend(one_for_each_arch(&per_arch, &distinct));
        }
    }
    Ok(first.map(|_| repositories))
}

/// Limits each reading of one repository to its arch, and gives it a name of its own.
fn one_for_each_arch(readings: &[&Repository], arches: &[&str]) -> Vec<Repository> {
    // The name may have `$basearch` in it too.
    let has_one_name = readings.iter().all(|other| other.name == readings[0].name);

    let mut repositories = Vec::new();
    for (&reading, &arch) in readings.iter().zip(arches) {
        let mut repository = reading.clone();
        if has_one_name {
            repository.name = format!("{}-{arch}", repository.name);
        }
        if repository.arches.is_empty() {
            repository.arches.push(arch.to_owned());
        }
        repositories.push(repository);
    }
    repositories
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
