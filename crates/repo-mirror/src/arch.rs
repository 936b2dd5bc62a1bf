//! Which packages a machine can install.

use repo_spec::Kind;

/// Whether this RPM arch is surely no typing mistake, even if a repository has no package for it.
pub(crate) fn is_well_known(arch: &str) -> bool {
    let has_debian_name = Kind::Deb.arch_name(arch) != arch;
    has_debian_name || matches!(arch, "noarch" | "s390x" | "riscv64" | "loongarch64")
}

pub(crate) fn is_native(machine: &str, package: &str) -> bool {
    package == machine || package == "all" || package == "noarch"
}

/// An x86 system with RPM also takes 32-bit packages, where nothing else will do.
pub(crate) fn is_installable(machine: &str, package: &str) -> bool {
    is_native(machine, package)
        || (matches!(machine, "x86_64" | "i686") && matches!(package, "i686" | "i586" | "i386"))
}
