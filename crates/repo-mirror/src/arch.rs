//! The names of architectures, and which packages a machine can install.

use repo_spec::Kind;

/// An arch that Debian and RPM name differently.
struct Names {
    deb: &'static str,
    rpm: &'static str,
}

const NAMES: [Names; 5] = [
    Names {
        deb: "amd64",
        rpm: "x86_64",
    },
    Names {
        deb: "arm64",
        rpm: "aarch64",
    },
    Names {
        deb: "ppc64el",
        rpm: "ppc64le",
    },
    Names {
        deb: "i386",
        rpm: "i686",
    },
    Names {
        deb: "armhf",
        rpm: "armv7hl",
    },
];

/// What repositories of `kind` call an arch that is given by either of its names.
pub(crate) fn native_name(kind: Kind, arch: &str) -> &str {
    let Some(names) = NAMES
        .iter()
        .find(|names| arch == names.deb || arch == names.rpm)
    else {
        return arch;
    };
    match kind {
        Kind::Deb => names.deb,
        Kind::Rpm => names.rpm,
    }
}

/// Whether this RPM arch is surely no typing mistake, even if a repository has no package for it.
pub(crate) fn is_well_known(arch: &str) -> bool {
    NAMES.iter().any(|names| arch == names.rpm)
        || matches!(arch, "noarch" | "s390x" | "riscv64" | "loongarch64")
}

pub(crate) fn is_native(machine: &str, package: &str) -> bool {
    package == machine || package == "all" || package == "noarch"
}

/// An x86 system with RPM also takes 32-bit packages, where nothing else will do.
pub(crate) fn is_installable(machine: &str, package: &str) -> bool {
    is_native(machine, package)
        || (matches!(machine, "x86_64" | "i686") && matches!(package, "i686" | "i586" | "i386"))
}
