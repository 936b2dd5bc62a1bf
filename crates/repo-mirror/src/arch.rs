use repo_spec::Kind;

/// Debian's name and RPM's.
const NAMES: [(&str, &str); 5] = [
    ("amd64", "x86_64"),
    ("arm64", "aarch64"),
    ("ppc64el", "ppc64le"),
    ("i386", "i686"),
    ("armhf", "armv7hl"),
];

/// What repositories of `kind` call the arch that has either name.
pub(crate) fn native_name(kind: Kind, arch: &str) -> &str {
    let pair = NAMES.iter().find(|(deb, rpm)| arch == *deb || arch == *rpm);
    pair.map_or(arch, |(deb, rpm)| if kind == Kind::Deb { deb } else { rpm })
}

/// Whether it is one that a repository with only `noarch` packages may well be wanted for.
pub(crate) fn is_usual(arch: &str) -> bool {
    NAMES.iter().any(|(_, rpm)| arch == *rpm)
        || ["noarch", "s390x", "riscv64", "loongarch64"].contains(&arch)
}

pub(crate) fn is_native(machine: &str, package: &str) -> bool {
    package == machine || package == "all" || package == "noarch"
}

/// An x86_64 system with RPM also takes 32-bit packages, where nothing else will do.
pub(crate) fn is_installable(machine: &str, package: &str) -> bool {
    is_native(machine, package)
        || (matches!(machine, "x86_64" | "i686") && matches!(package, "i686" | "i586" | "i386"))
}
