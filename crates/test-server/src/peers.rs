//! The real tools of Debian and RPM, kept inside a [`Scene`].

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    process::Command,
};

use crate::{Run, Scene};

/// The least that apt and dpkg need to find in a root.
const MAKE_APT_ROOT: &str = "
    rm -rf apt
    mkdir -p apt/etc/apt/apt.conf.d apt/var
    cd apt/var
    mkdir -p lib/apt/lists/partial cache/apt/archives/partial log/apt
    mkdir -p lib/dpkg/info lib/dpkg/updates
    touch lib/dpkg/status";

impl Scene {
    /// Runs shell lines that stop at the first failure. gpg and apt keep their state in the scene.
    pub fn shell(&self, lines: &str) -> Run {
        let mut command = Command::new("sh");
        command.args(["-ec", lines]).current_dir(self.root());
        command.env("GNUPGHOME", self.path("gnupg"));
        command.env("APT_CONFIG", self.path("apt.conf"));
        Run::of(&mut command)
    }

    /// Makes apt use the sources and preferences in `etc/` and a new root in `apt/`, and reads the
    /// indexes.
    #[track_caller]
    pub fn update_apt(&self) {
        // A temporary folder is private, and apt's helpers may run as another user.
        fs::set_permissions(self.root(), Permissions::from_mode(0o755)).unwrap();

        let root = self.root().display();
        let config = format!(
            r#"Dir "{root}/apt";
            Dir::Etc::sourceparts "{root}/etc";
            Dir::Etc::preferencesparts "{root}/etc";
            Dir::State::status "{root}/apt/var/lib/dpkg/status";
            DPkg::Options {{ "--root={root}/apt"; "--log=/dev/null"; }};
            APT::Architecture "amd64";
            APT::Install-Recommends "false";
            APT::Sandbox::User "root";
            "#
        );
        self.write("apt.conf", config);

        self.shell(MAKE_APT_ROOT).passes();
        self.shell("apt-get update --error-on=any").passes();
    }

    /// Builds a package with dpkg-deb. It holds `usr/share/NAME/version`. `more` are further lines
    /// of its control file.
    #[track_caller]
    pub fn build_deb(
        &self,
        folder: &str,
        name: &str,
        version: &str,
        compression: &str,
        more: &str,
    ) {
        let mut control = format!("Package: {name}\nVersion: {version}\nArchitecture: amd64\n");
        if !more.contains("Maintainer:") {
            control += "Maintainer: test@example.com\n";
        }
        control += &format!("{more}Description: test\n");

        self.write("build/DEBIAN/control", control);
        self.write(&format!("build/usr/share/{name}/version"), version);

        let build = format!(
            "mkdir -p {folder}
            dpkg-deb -Z{compression} --build build {folder}
            rm -r build"
        );
        self.shell(&build).passes();
    }

    /// Builds a source package with dpkg-source, and leaves its tree in `folder/NAME`. `changes`
    /// are further lines of its changelog entry.
    #[track_caller]
    pub fn build_source(
        &self,
        folder: &str,
        name: &str,
        version: &str,
        suite: &str,
        maintainer: &str,
        changes: &str,
    ) {
        let write = |path: &str, text: &str| self.write(&format!("{folder}/{name}/{path}"), text);

        let without_epoch = version.rsplit(':').next().unwrap();
        let (upstream_version, _) = without_epoch.rsplit_once('-').unwrap();
        let tarball = format!("{name}_{upstream_version}.orig.tar.gz");
        write("README", &format!("{name}\n"));
        self.shell(&format!(
            "cd {folder}; tar --exclude=debian -czf {tarball} {name}"
        ))
        .passes();

        let control = format!(
            "Source: {name}\nSection: misc\nPriority: optional\nMaintainer: {maintainer}\n\n\
             Package: {name}\nArchitecture: any\nDescription: test\n"
        );
        let changelog = format!(
            "{name} ({version}) {suite}; urgency=low\n\n  * Test.\n{changes}\n \
             -- {maintainer}  Thu, 01 Jan 2026 00:00:00 +0000\n"
        );
        write("debian/source/format", "3.0 (quilt)\n");
        write("debian/control", &control);
        write("debian/changelog", &changelog);

        self.shell(&format!("cd {folder}; dpkg-source --build {name}"))
            .passes();
    }

    /// Builds a noarch package and its source with rpmbuild. It holds `usr/share/NAME/version`.
    /// `tags` are further lines of its preamble, and `changelog` is that section's text.
    #[track_caller]
    pub fn build_rpm(&self, folder: &str, name: &str, version: &str, tags: &str, changelog: &str) {
        let (upstream_version, release) = version.split_once('-').unwrap();
        let spec = format!(
            "Name: {name}\n\
             Version: {upstream_version}\n\
             Release: {release}\n\
             Summary: test\n\
             License: MIT\n\
             BuildArch: noarch\n\
             {tags}\n\
             %description\n\
             test\n\
             %install\n\
             mkdir -p %{{buildroot}}/usr/share/{name}\n\
             printf {version} > %{{buildroot}}/usr/share/{name}/version\n\
             %files\n\
             /usr/share/{name}\n\
             %changelog\n\
             {changelog}"
        );
        self.write("build/test.spec", spec);

        let build = format!(
            r#"rpmbuild --quiet -ba build/test.spec \
                --define "_topdir $PWD/build" --define "_dbpath $PWD/build/db"
            mkdir -p {folder}
            mv build/RPMS/*/* build/SRPMS/* {folder}
            rm -r build"#
        );
        self.shell(&build).passes();
    }

    /// Runs dnf with the repositories in `etc/`, on the root `root`.
    pub fn dnf(&self, root: &str, line: &str) -> Run {
        let options = "-y --noplugins --refresh --releasever=1 --forcearch=x86_64";
        let places = format!("--setopt=reposdir=$PWD/etc --installroot=$PWD/{root}");
        self.shell(&format!("dnf {options} {places} {line}"))
    }
}
