//! Small Debian packages, written without Debian's tools.

use artifact_types::{Algorithm, Checksum};

use crate::Scene;

/// A plain tar archive of these names and contents.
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
    let members = [
        ("debian-binary", b"2.0\n".to_vec()),
        ("control.tar", tar_of(&[("control", control.as_bytes())])),
        ("data.tar", tar_of(files)),
    ];

    let mut package = ar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let header = ar::Header::new(name.into(), bytes.len() as u64);
        package.append(&header, &bytes[..]).unwrap();
    }
    package.into_inner().unwrap()
}

/// A `Checksums-Sha256` field for these files.
pub fn checksums_field(files: &[(&str, &[u8])]) -> String {
    let mut field = "Checksums-Sha256:\n".to_owned();
    for (name, bytes) in files {
        let digest = Checksum::of(Algorithm::Sha256, bytes).hex();
        field += &format!(" {digest} {} {name}\n", bytes.len());
    }
    field
}

impl Scene {
    /// Writes `folder/NAME_VERSION_ARCH.deb` for the `package` `NAME VERSION ARCH`, and returns its
    /// path. `more` are further lines of its control file.
    pub fn write_deb(&self, folder: &str, package: &str, more: &str) -> String {
        let words: Vec<&str> = package.split(' ').collect();
        let [name, version, arch] = words[..] else {
            panic!("found {package:?}, expected NAME VERSION ARCH");
        };

        let control = format!(
            "Package: {name}\nVersion: {version}\nArchitecture: {arch}\n{more}Description: test\n"
        );
        let path = format!("{folder}/{name}_{version}_{arch}.deb");
        self.write(&path, deb(&control, &[]));
        path
    }

    /// Writes `folder/NAME_VERSION.dsc` for the `package` `NAME VERSION`, with its files beside it,
    /// and returns its path. `more` are further lines of it.
    pub fn write_dsc(
        &self,
        folder: &str,
        package: &str,
        more: &str,
        files: &[(&str, &[u8])],
    ) -> String {
        let (name, version) = package.split_once(' ').unwrap();
        for (file, bytes) in files {
            self.write(&format!("{folder}/{file}"), bytes);
        }

        let checksums = checksums_field(files);
        let text =
            format!("Format: 3.0 (quilt)\nSource: {name}\nVersion: {version}\n{more}{checksums}");
        let path = format!("{folder}/{name}_{version}.dsc");
        self.write(&path, text);
        path
    }
}
