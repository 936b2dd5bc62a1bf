//! Small Debian packages, written without Debian's tools.

use artifact_types::{Algorithm, Checksum};

use crate::Scene;

/// A plain tar archive of these files.
pub fn tar_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

/// A `.deb` with this control file and these files.
pub fn deb(control: &str, files: &[(&str, &[u8])]) -> Vec<u8> {
    let control = tar_of(&[("control", control.as_bytes())]);
    let mut package = ar::Builder::new(Vec::new());
    for (name, bytes) in [
        ("debian-binary", b"2.0\n".to_vec()),
        ("control.tar", control),
        ("data.tar", tar_of(files)),
    ] {
        package
            .append(
                &ar::Header::new(name.into(), bytes.len() as u64),
                &bytes[..],
            )
            .unwrap();
    }
    package.into_inner().unwrap()
}

/// A `Checksums-Sha256` field for these files.
pub fn checksums_field(files: &[(&str, &[u8])]) -> String {
    let line = |(name, bytes): &(&str, &[u8])| {
        format!(
            " {} {} {name}\n",
            Checksum::of(Algorithm::Sha256, bytes).hex(),
            bytes.len()
        )
    };
    format!(
        "Checksums-Sha256:\n{}",
        files.iter().map(line).collect::<String>()
    )
}

impl Scene {
    /// Writes `folder/NAME_VERSION_ARCH.deb` for `NAME VERSION ARCH`, and returns its path.
    pub fn write_deb(&self, folder: &str, package: &str, more: &str) -> String {
        let [name, version, arch] = package.split(' ').collect::<Vec<_>>().try_into().unwrap();
        let control = format!(
            "Package: {name}\nVersion: {version}\nArchitecture: {arch}\n{more}Description: test\n"
        );
        let path = format!("{folder}/{name}_{version}_{arch}.deb");
        self.write(&path, deb(&control, &[]));
        path
    }

    /// Writes `folder/NAME_VERSION.dsc` for `NAME VERSION` and its files, and returns its path.
    pub fn write_dsc(
        &self,
        folder: &str,
        package: &str,
        more: &str,
        files: &[(&str, &[u8])],
    ) -> String {
        let (name, version) = package.split_once(' ').unwrap();
        files
            .iter()
            .for_each(|(file, bytes)| self.write(&format!("{folder}/{file}"), bytes));
        let path = format!("{folder}/{name}_{version}.dsc");
        self.write(
            &path,
            format!(
                "Format: 3.0 (quilt)\nSource: {name}\nVersion: {version}\n{more}{}",
                checksums_field(files)
            ),
        );
        path
    }
}
