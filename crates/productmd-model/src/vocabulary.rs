//! The words that are known to be in use. Others are kept, and give a warning, because a new image
//! type or arch must not make a compose unreadable.
//!
//! Each list is one string, with spaces between its words.

const ARCHES: &str = "\
    aarch64 alpha amd64 arm64 armhfp armv5tel armv6hl armv6l armv7hl armv7hnl armv7l armv8hl \
    armv8l athlon geode i386 i486 i586 i686 ia32e ia64 loongarch64 mips mips64 mips64el mipsel \
    noarch nosrc ppc ppc64 ppc64iseries ppc64le ppc64p7 ppc64pseries riscv32 riscv64 riscv128 \
    s390 s390x sh3 sh4 sh4a sparc sparc64 sparcv8 sparcv9 src x86_64 x86_64_v2 x86_64_v3 x86_64_v4";

const IMAGE_TYPES: &str = "\
    appx boot bootable-container cd container docker dvd dvd-debuginfo dvd-ostree \
    dvd-ostree-osbuild ec2 fex kvm live live-osbuild liveimg-squashfs netinst ociarchive p2v qcow \
    qcow2 raw raw-xz rescue rhevm-ova tar-gz vagrant-hyperv vagrant-libvirt vagrant-virtualbox \
    vagrant-vmware-fusion vdi vhd-compressed vmdk vpc vsphere-ova wsl2";

const IMAGE_FORMATS: &str = "\
    appx erofs erofs.gz erofs.xz iso liveimg.squashfs oci ociarchive qcow qcow2 raw raw.xz \
    rhevm.ova squashfs squashfs.gz squashfs.xz tar tar.gz tar.xz vagrant-hyperv.box \
    vagrant-libvirt.box vagrant-virtualbox.box vagrant-vmware-fusion.box vdi vhd vhd.gz vhd.xz \
    vhdfixed.xz vmdk vsphere.ova wsl";

const RELEASE_TYPES: &str = "aus e4s els eus fast ga tus updates updates-testing";

const MILESTONES: &str =
    "Alpha Beta DevelPhaseExit EA InternalAlpha InternalSnapshot RC SecurityFix Snapshot Update";

const PATH_CATEGORIES: &str = "\
    debug_packages debug_repository debug_tree identity images isos jigdos os_tree packages \
    repository source_isos source_jigdos source_packages source_repository source_tree";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Vocabulary {
    Arch,
    ImageType,
    ImageFormat,
    ReleaseType,
    Label,
    PathCategory,
}

impl Vocabulary {
    /// Returns what a message calls one of its words.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Arch => "arch",
            Self::ImageType => "image type",
            Self::ImageFormat => "image format",
            Self::ReleaseType => "release type",
            Self::Label => "label",
            Self::PathCategory => "path category",
        }
    }

    pub(crate) fn knows(self, word: &str) -> bool {
        match self {
            Self::Arch => contains(ARCHES, word),
            Self::ImageType => contains(IMAGE_TYPES, word),
            Self::ImageFormat => contains(IMAGE_FORMATS, word),
            Self::ReleaseType => contains(RELEASE_TYPES, &word.to_ascii_lowercase()),
            Self::PathCategory => contains(PATH_CATEGORIES, word),
            Self::Label => is_label(word),
        }
    }
}

/// Tells whether `word` is an arch that is known to be in use, such as `x86_64` or `src`.
pub fn is_known_arch(word: &str) -> bool {
    Vocabulary::Arch.knows(word)
}

fn contains(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// A label is a milestone and two numbers, as in `RC-1.0`.
fn is_label(word: &str) -> bool {
    let Some((milestone, numbers)) = word.split_once('-') else {
        return false;
    };
    let Some((major, minor)) = numbers.split_once('.') else {
        return false;
    };

    contains(MILESTONES, milestone) && major.parse::<u32>().is_ok() && minor.parse::<u32>().is_ok()
}
