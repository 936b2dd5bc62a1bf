//! Writes a synthetic 1.2 compose: random bytes, in the layout and with the sizes of a real one.

use std::{
    f64::consts::TAU,
    io::{BufWriter, Write},
    path::Path,
};

use anyhow::Result;
use artifact_types::{Algorithm, Checksum, Hasher, RelativePath};
use fastrand::Rng;
use flate2::{Compression, write::GzEncoder};
use productmd_model::{
    Compose, ComposeIdentity, ComposeInfo, ComposeType, Image, Images, Location, OutputVersion,
    Release, Rpm, RpmCategory, Rpms, Variant, VariantType,
};

use crate::workspace::create_file;

const VARIANT: &str = "Server";
const ARCHES: [&str; 2] = ["aarch64", "x86_64"];

// Real names hold `+`, and real versions `~` and `^`. All three need care in a URL.
const NAME_PREFIXES: [&str; 5] = ["lib", "ghc-", "nodejs-", "gtk+-", "python3-"];
const VERSIONS: [&str; 4] = ["3.1.4", "1.0~beta2", "0^20260101gitabcdef0", "12"];

const MEDIAN_PACKAGE_SIZE: f64 = 20.0 * 1024.0;
const PACKAGE_SIZE_SPREAD: f64 = 1.3;

/// Enough for each package to have a checksum of its own.
const TINY_PACKAGE_SIZE: u64 = 16;

const BOOT_FILES: usize = 8;

/// What a compose holds. The same shape always gives the same bytes.
#[derive(Default)]
pub struct Shape {
    /// The number of packages in all.
    pub packages: usize,
    /// The size of each arch's image; 0 for none.
    pub image_bytes: u64,
    /// The size of each of eight files in one tree that no metadata lists; 0 for none.
    pub boot_file_bytes: u64,
    /// Whether only x86_64 has packages and an image.
    pub one_arch: bool,
    /// Whether each package has only a few bytes.
    pub tiny_packages: bool,
    /// Whether the packages are only listed, and not written.
    pub metadata_only: bool,
}

impl Shape {
    /// Returns the paths of the artifacts and indexes that were written.
    pub fn write(&self, root: &Path) -> Result<Vec<RelativePath>> {
        let identity =
            ComposeIdentity::new("Bench-1-20260101.0", ComposeType::Production, "20260101", 0);
        let mut writer = Writer {
            shape: self,
            root,
            rng: Rng::with_seed(1),
            files: Vec::new(),
            rpms: Rpms::new(identity.clone()),
            images: Images::new(identity.clone()),
        };

        let mut variant = Variant::new(VARIANT, VariantType::Variant, ARCHES);
        for arch in ARCHES {
            let tree: RelativePath = format!("{VARIANT}/{arch}/os").parse()?;
            writer.write_repository(&tree, arch)?;
            writer.write_image(arch)?;
            variant = variant
                .with_path("os_tree", arch, Location::new(tree.clone()))
                .with_path("repository", arch, Location::new(tree));
        }
        writer.write_boot_files()?;

        let release = Release::new("Bench", "Bench", "1");
        let mut compose = Compose::default();
        compose.info = Some(ComposeInfo::new(identity, release).with_variant(variant));
        compose.rpms = Some(writer.rpms);
        compose.images = Some(writer.images);
        for kind in compose.kinds() {
            let file = create_file(&root.join("metadata").join(kind.file_name()))?;
            compose.write(kind, OutputVersion::V1_2, file)?;
        }
        Ok(writer.files)
    }

    fn has_content_for(&self, arch: &str) -> bool {
        !self.one_arch || arch == "x86_64"
    }

    fn packages_for(&self, arch: &str) -> usize {
        if !self.has_content_for(arch) {
            return 0;
        }
        if self.one_arch {
            self.packages
        } else {
            self.packages / ARCHES.len()
        }
    }
}

/// A log-normal size, by the Box-Muller transform.
pub fn package_size(rng: &mut Rng) -> u64 {
    let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
    let normal = radius * (TAU * rng.f64()).cos();
    (MEDIAN_PACKAGE_SIZE * (PACKAGE_SIZE_SPREAD * normal).exp()) as u64 + 1
}

struct Writer<'a> {
    shape: &'a Shape,
    root: &'a Path,
    rng: Rng,
    files: Vec<RelativePath>,
    rpms: Rpms,
    images: Images,
}

impl Writer<'_> {
    fn write_repository(&mut self, tree: &RelativePath, arch: &str) -> Result<()> {
        let mut primary = BufWriter::new(GzEncoder::new(Vec::new(), Compression::default()));
        write!(primary, "<metadata>")?;
        for number in 0..self.shape.packages_for(arch) {
            self.write_package(tree, arch, number, &mut primary)?;
        }
        write!(primary, "</metadata>")?;
        let primary = primary.into_inner()?.finish()?;

        let href = "repodata/primary.xml.gz";
        self.create(&tree.resolve(href)?)?.write_all(&primary)?;

        let checksum = Checksum::of(Algorithm::Sha256, &primary);
        let record = file_record(href, &checksum, &format!("<size>{}</size>", primary.len()));
        let repomd = format!(r#"<repomd><data type="primary">{record}</data></repomd>"#);
        self.create(&tree.resolve("repodata/repomd.xml")?)?
            .write_all(repomd.as_bytes())?;
        Ok(())
    }

    /// Writes one package, and lists it in `primary` and in the compose.
    fn write_package(
        &mut self,
        tree: &RelativePath,
        arch: &str,
        number: usize,
        primary: &mut impl Write,
    ) -> Result<()> {
        let prefix = NAME_PREFIXES[self.rng.usize(..NAME_PREFIXES.len())];
        let version = VERSIONS[self.rng.usize(..VERSIONS.len())];
        let name = format!("{prefix}package{number}");
        let href = format!("Packages/{}/{name}-{version}-1.fc44.{arch}.rpm", &name[..1]);
        let path = tree.resolve(&href)?;

        if !self.shape.metadata_only {
            let size = if self.shape.tiny_packages {
                TINY_PACKAGE_SIZE
            } else {
                package_size(&mut self.rng)
            };
            let checksum = self.write_random_file(&path, size)?;

            write!(
                primary,
                r#"<package type="rpm"><name>{name}</name><arch>{arch}</arch>"#
            )?;
            write!(
                primary,
                r#"<version epoch="0" ver="{version}" rel="1.fc44"/>"#
            )?;
            let record = file_record(&href, &checksum, &format!(r#"<size package="{size}"/>"#));
            writeln!(primary, "{record}<format/></package>")?;
        }

        let nevra = format!("{name}-0:{version}-1.fc44.{arch}");
        let source_nevra = format!("{name}-0:{version}-1.fc44.src");
        let rpm = Rpm::new(
            nevra,
            source_nevra,
            RpmCategory::Binary,
            Location::new(path),
        );
        self.rpms.add(VARIANT, arch, rpm.with_sigkey("0123abcd"));
        Ok(())
    }

    fn write_image(&mut self, arch: &str) -> Result<()> {
        let size = self.shape.image_bytes;
        if size == 0 || !self.shape.has_content_for(arch) {
            return Ok(());
        }

        let path: RelativePath = format!("{VARIANT}/{arch}/iso/Bench-{arch}.iso").parse()?;
        let checksum = self.write_random_file(&path, size)?;

        let location = Location::new(path).with_size(size).with_checksum(checksum);
        self.images.add(
            VARIANT,
            arch,
            Image::new(location, "dvd", "iso", arch, VARIANT),
        );
        Ok(())
    }

    fn write_boot_files(&mut self) -> Result<()> {
        if self.shape.boot_file_bytes == 0 {
            return Ok(());
        }
        for number in 0..BOOT_FILES {
            let path = format!("{VARIANT}/x86_64/os/images/{number}.img").parse()?;
            self.write_random_file(&path, self.shape.boot_file_bytes)?;
        }
        Ok(())
    }

    fn create(&mut self, path: &RelativePath) -> Result<impl Write + use<>> {
        self.files.push(path.clone());
        create_file(&path.under(self.root))
    }

    fn write_random_file(&mut self, path: &RelativePath, size: u64) -> Result<Checksum> {
        const BLOCK_SIZE: u64 = 1 << 20;

        let mut file = self.create(path)?;
        let mut hasher = Hasher::new(Algorithm::Sha256);
        for start in (0..size).step_by(BLOCK_SIZE as usize) {
            let mut block = vec![0; BLOCK_SIZE.min(size - start) as usize];
            self.rng.fill(&mut block);
            hasher.update(&block);
            file.write_all(&block)?;
        }
        Ok(hasher.finish())
    }
}

/// The elements by which repodata names a file. `size` is spelled differently in each index.
fn file_record(href: &str, checksum: &Checksum, size: &str) -> String {
    let digest = checksum.hex();
    format!(r#"<checksum type="sha256">{digest}</checksum>{size}<location href="{href}"/>"#)
}
