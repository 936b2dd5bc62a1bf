//! The names that unlisted files are known to have, for a server that lists no folder.
//!
//! They are what lorax puts into an OS tree, and what Pungi puts beside images.

use productmd_model::{ComposeInfo, Image};

/// Installers look for these, and no index names them.
pub(super) const MEDIA_FILES: [&str; 2] = [".discinfo", "media.repo"];

/// Web servers leave these out of their listings.
pub(super) const HIDDEN_IN_ROOT: [&str; 1] = [".composeinfo"];

pub(super) const IN_ROOT: [&str; 4] = ["COMPOSE_ID", "README", "STATUS", "metadata/osbs.json"];

pub(super) const IN_REPOSITORY: [&str; 1] = ["repodata/productid"];

const IN_ANY_TREE: [&str; 11] = [
    "EULA",
    "GPL",
    "LICENSE",
    "boot/grub2/grub.cfg",
    "images/boot.iso",
    "images/boot.iso.manifest",
    "images/install.img",
    "images/product.img",
    "images/pxeboot/initrd.img",
    "images/pxeboot/vmlinuz",
    "LiveOS/squashfs.img",
];

const ON_EFI: [&str; 4] = [
    "EFI/BOOT/BOOT.conf",
    "EFI/BOOT/fonts/unicode.pf2",
    "EFI/BOOT/grub.cfg",
    "images/efiboot.img",
];

const ON_X86: [&str; 20] = [
    "EFI/BOOT/BOOTIA32.EFI",
    "EFI/BOOT/BOOTX64.EFI",
    "EFI/BOOT/grubia32.efi",
    "EFI/BOOT/grubx64.efi",
    "EFI/BOOT/mmia32.efi",
    "EFI/BOOT/mmx64.efi",
    "images/eltorito.img",
    "isolinux/boot.cat",
    "isolinux/boot.msg",
    "isolinux/grub.conf",
    "isolinux/initrd.img",
    "isolinux/isolinux.bin",
    "isolinux/isolinux.cfg",
    "isolinux/ldlinux.c32",
    "isolinux/libcom32.c32",
    "isolinux/libutil.c32",
    "isolinux/memtest",
    "isolinux/splash.png",
    "isolinux/vesamenu.c32",
    "isolinux/vmlinuz",
];

const ON_ARM: [&str; 3] = [
    "EFI/BOOT/BOOTAA64.EFI",
    "EFI/BOOT/grubaa64.efi",
    "EFI/BOOT/mmaa64.efi",
];

const ON_POWER: [&str; 5] = [
    "boot/grub/grub.cfg",
    "boot/grub/powerpc-ieee1275/core.elf",
    "ppc/bootinfo.txt",
    "ppc/ppc64/initrd.img",
    "ppc/ppc64/vmlinuz",
];

const ON_S390: [&str; 7] = [
    "generic.ins",
    "images/cdboot.img",
    "images/generic.prm",
    "images/initrd.addrsize",
    "images/initrd.img",
    "images/kernel.img",
    "images/redhat.exec",
];

const BESIDE_IMAGES: [&str; 5] = ["CHECKSUM", "MD5SUM", "SHA1SUM", "SHA256SUM", "SHA256SUMS"];

const AFTER_IMAGE_NAME: [&str; 5] = [
    "-CHECKSUM",
    ".MD5SUM",
    ".SHA1SUM",
    ".SHA256SUM",
    ".manifest",
];

/// Returns the paths from an OS tree of `arch`.
pub(super) fn in_os_tree(arch: &str) -> Vec<&'static str> {
    let for_arch: [&[&str]; 2] = match arch {
        "aarch64" => [&ON_EFI, &ON_ARM],
        "i386" | "i686" => [&ON_EFI, &ON_X86],
        "s390x" => [&ON_S390, &[]],
        _ if arch.starts_with("x86_64") => [&ON_EFI, &ON_X86],
        _ if arch.starts_with("ppc64") => [&ON_POWER, &[]],
        _ => [&ON_EFI, &[]],
    };
    [&IN_ANY_TREE, for_arch[0], for_arch[1]].concat()
}

/// Returns the names in the folder of `image`, which is listed under `variant`.
pub(super) fn beside_image(info: &ComposeInfo, variant: &str, image: &Image) -> Vec<String> {
    let path = image.location.local_path();
    let mut names: Vec<String> = BESIDE_IMAGES.map(str::to_owned).to_vec();
    names.extend(AFTER_IMAGE_NAME.map(|suffix| format!("{}{suffix}", path.file_name())));

    let product = format!("{}-{variant}", info.release.short);
    let version = &info.release.version;
    let arch = if image.arch == "src" {
        "source"
    } else {
        &image.arch
    };
    let folder = path.parent();
    let media = folder.file_name();

    // A nightly is named after the end of its id.
    let day = info.compose.id.rsplit('-').next().unwrap_or_default();
    names.push(format!("{product}-{version}-{arch}-CHECKSUM"));
    names.push(format!("{product}-{version}-{arch}-{day}-CHECKSUM"));
    names.push(format!("{product}-{media}-{version}-{arch}-{day}-CHECKSUM"));

    // A release is named after the number in its label.
    if let Some(label) = &info.compose.label
        && let Some((_, number)) = label.rsplit_once('-')
    {
        names.push(format!("{product}-{version}-{number}-{arch}-CHECKSUM"));
        names.push(format!(
            "{product}-{media}-{version}-{number}-{arch}-CHECKSUM"
        ));
    }
    names
}
