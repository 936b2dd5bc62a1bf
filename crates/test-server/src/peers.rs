//! The real tools of Debian and RPM, kept inside a [`Scene`].

use std::{fs, os::unix::fs::PermissionsExt, process::Command};

use crate::{Run, Scene};

impl Scene {
    /// Runs shell lines that stop at the first failure. gpg and apt keep their state in the scene.
    pub fn shell(&self, lines: &str) -> Run {
        let mut command = Command::new("sh");
        command.args(["-ec", lines]).current_dir(self.root());
        Run::of(
            command
                .env("GNUPGHOME", self.path("gnupg"))
                .env("APT_CONFIG", self.path("apt.conf")),
        )
    }

    /// Makes apt use the sources and preferences in `etc/` and a new root in `apt/`, and reads the indexes.
    #[track_caller]
    pub fn update_apt(&self) {
        fs::set_permissions(self.root(), PermissionsExt::from_mode(0o755)).unwrap();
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
        let fresh_root = "rm -rf apt; mkdir -p apt/etc/apt/apt.conf.d apt/var; cd apt/var
            mkdir -p lib/apt/lists/partial cache/apt/archives/partial lib/dpkg/info lib/dpkg/updates log/apt
            touch lib/dpkg/status; apt-get update --error-on=any";
        self.shell(fresh_root).passes();
    }

    /// Builds a package with dpkg-deb. It holds `usr/share/NAME/version`; `more` are further lines of its control file.
    #[track_caller]
    pub fn build_deb(
        &self,
        folder: &str,
        name: &str,
        version: &str,
        compression: &str,
        more: &str,
    ) {
        let maintainer = if more.contains("Maintainer:") {
            ""
        } else {
            "Maintainer: test@example.com\n"
        };
        let fields =
            format!("Package: {name}\nVersion: {version}\nArchitecture: amd64\n{maintainer}");
        self.write(
            "build/DEBIAN/control",
            format!("{fields}{more}Description: test\n"),
        );
        self.write(&format!("build/usr/share/{name}/version"), version);
        self.shell(&format!(
            "mkdir -p {folder}; dpkg-deb -Z{compression} --build build {folder}; rm -r build"
        ))
        .passes();
    }

    /// Builds a source package with dpkg-source, and leaves its tree in `folder/NAME`. `changes` are further lines of
    /// its changelog entry.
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
        let software = version
            .rsplit(':')
            .next()
            .unwrap()
            .rsplit_once('-')
            .unwrap()
            .0;
        let write = |path: &str, text: String| self.write(&format!("{folder}/{name}/{path}"), text);
        write("README", format!("{name}\n"));
        self.shell(&format!(
            "cd {folder}; tar --exclude=debian -czf {name}_{software}.orig.tar.gz {name}"
        ))
        .passes();
        write("debian/source/format", "3.0 (quilt)\n".into());
        let binary = format!("Package: {name}\nArchitecture: any\nDescription: test\n");
        write(
            "debian/control",
            format!(
                "Source: {name}\nSection: misc\nPriority: optional\nMaintainer: {maintainer}\n\n{binary}"
            ),
        );
        let trailer = format!(" -- {maintainer}  Thu, 01 Jan 2026 00:00:00 +0000");
        write(
            "debian/changelog",
            format!("{name} ({version}) {suite}; urgency=low\n\n  * Test.\n{changes}\n{trailer}\n"),
        );
        self.shell(&format!("cd {folder}; dpkg-source --build {name}"))
            .passes();
    }

    /// Builds a noarch package and its source with rpmbuild. It holds `usr/share/NAME/version`; `tags` are further
    /// lines of its preamble, and `changelog` is that section's text.
    #[track_caller]
    pub fn build_rpm(&self, folder: &str, name: &str, version: &str, tags: &str, changelog: &str) {
        let (software, release) = version.split_once('-').unwrap();
        let spec = format!(
            "Name: {name}\nVersion: {software}\nRelease: {release}\nSummary: test\nLicense: MIT\nBuildArch: noarch\n{tags}\n\
             %description\ntest\n%install\nmkdir -p %{{buildroot}}/usr/share/{name}\n\
             printf {version} > %{{buildroot}}/usr/share/{name}/version\n%files\n/usr/share/{name}\n%changelog\n{changelog}"
        );
        self.write("build/test.spec", spec);
        let build = "rpmbuild --quiet -ba --define \"_topdir $PWD/build\" --define \"_dbpath $PWD/build/db\" build/test.spec";
        self.shell(&format!(
            "{build}; mkdir -p {folder}; mv build/RPMS/*/* build/SRPMS/* {folder}; rm -r build"
        ))
        .passes();
    }

    /// Runs dnf with the repositories in `etc/`, on the root `root`.
    pub fn dnf(&self, root: &str, line: &str) -> Run {
        let place = format!("--setopt=reposdir=$PWD/etc --installroot=$PWD/{root}");
        self.shell(&format!(
            "dnf -y --noplugins --refresh --releasever=1 --forcearch=x86_64 {place} {line}"
        ))
    }
}
