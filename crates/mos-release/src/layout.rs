//! The names that have a fixed meaning in a vendor's mirror.

use mos_versioning::Platform;

/// The folder of source RPMs, beside those of the architectures.
pub(crate) const SOURCE_FOLDER: &str = "Source";

/// The folder of debug symbols: for RPM beside the architectures, and for deb in a component.
pub(crate) const DEBUG_FOLDER: &str = "debug";

/// Returns the folders of an RPM pocket: one for each architecture, the sources and the debug
/// symbols.
pub(crate) fn rpm_arch_folders(platform: &Platform) -> Vec<&str> {
    let mut folders: Vec<&str> = platform.arches.iter().map(String::as_str).collect();
    folders.extend([SOURCE_FOLDER, DEBUG_FOLDER]);
    folders
}

/// Returns the path of the signature that lies beside a deb keyring.
pub(crate) fn keyring_signature_path(keyring: &str) -> String {
    format!("{}.sig", keyring.trim_end_matches(".gpg"))
}
