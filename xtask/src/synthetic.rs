//! Writes a synthetic 1.2 compose: random bytes, in the layout and with the sizes of a real one.

use std::{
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

use crate::create;

const ARCHES: [&str; 2] = ["aarch64", "x86_64"];
const FAMILIES: [&str; 5] = ["lib", "ghc-", "nodejs-", "gtk+-", "python3-"];
const VERSIONS: [&str; 4] = ["3.1.4", "1.0~beta2", "0^20260101gitabcdef0", "12"];
const MEDIAN_SIZE: f64 = 20.0 * 1024.0;
const SIZE_SPREAD: f64 = 1.3;

#[derive(Default)]
pub struct Shape {
    pub packages: usize,
    /// The size of each arch's image; 0 for none.
    pub image_bytes: u64,
    /// The size of each of eight files in one tree that no metadata lists; 0 for none.
    pub boot_file_bytes: u64,
    /// Whether only the last arch has packages, so that they make one repository.
    pub one_repository: bool,
    pub metadata_only: bool,
}

struct Writer<'a> {
    root: &'a Path,
    rng: Rng,
    files: Vec<RelativePath>,
}

impl Shape {
    /// Returns the artifacts and indexes that were written.
    pub fn write(&self, root: &Path) -> Result<Vec<RelativePath>> {
        let mut writer = Writer {
            root,
            rng: Rng::with_seed(1),
            files: Vec::new(),
        };
        let identity =
            ComposeIdentity::new("Bench-1-20260101.0", ComposeType::Production, "20260101", 0);
        let (mut rpms, mut images) = (Rpms::new(identity.clone()), Images::new(identity.clone()));
        let mut variant = Variant::new("Server", VariantType::Variant, ARCHES);
        for arch in ARCHES {
            let tree: RelativePath = format!("Server/{arch}/os").parse()?;
            self.write_repository(&mut writer, &tree, arch, &mut rpms)?;
            variant = variant
                .with_path("os_tree", arch, Location::new(tree.clone()))
                .with_path("repository", arch, Location::new(tree));
            if self.image_bytes > 0 {
                let path: RelativePath = format!("Server/{arch}/iso/Bench-{arch}.iso").parse()?;
                let checksum = writer.random_file(&path, self.image_bytes)?;
                let location = Location::new(path)
                    .with_size(self.image_bytes)
                    .with_checksum(checksum);
                images.add(
                    "Server",
                    arch,
                    Image::new(location, "dvd", "iso", arch, "Server"),
                );
            }
        }
        for index in (0..8).filter(|_| self.boot_file_bytes > 0) {
            writer.random_file(
                &format!("Server/x86_64/os/images/{index}.img").parse()?,
                self.boot_file_bytes,
            )?;
        }
        let mut compose = Compose::default();
        compose.info = Some(
            ComposeInfo::new(identity, Release::new("Bench", "Bench", "1")).with_variant(variant),
        );
        (compose.rpms, compose.images) = (Some(rpms), Some(images));
        for kind in compose.kinds() {
            compose.write(
                kind,
                OutputVersion::V1_2,
                create(&root.join("metadata").join(kind.file_name()))?,
            )?;
        }
        Ok(writer.files)
    }

    fn write_repository(
        &self,
        writer: &mut Writer<'_>,
        tree: &RelativePath,
        arch: &str,
        rpms: &mut Rpms,
    ) -> Result<()> {
        let mut primary = BufWriter::new(GzEncoder::new(Vec::new(), Compression::default()));
        write!(primary, "<metadata>")?;
        let count = if self.one_repository {
            self.packages * usize::from(arch == ARCHES[1])
        } else {
            self.packages / ARCHES.len()
        };
        for index in 0..count {
            let name = format!(
                "{}package{index}",
                FAMILIES[writer.rng.usize(..FAMILIES.len())]
            );
            let version = VERSIONS[writer.rng.usize(..VERSIONS.len())];
            let href = format!("Packages/{}/{name}-{version}-1.fc44.{arch}.rpm", &name[..1]);
            let [nevra, source] =
                [arch, "src"].map(|arch| format!("{name}-0:{version}-1.fc44.{arch}"));
            let path = tree.resolve(&href)?;
            if !self.metadata_only {
                let size = package_size(&mut writer.rng);
                let record = record(
                    &href,
                    &writer.random_file(&path, size)?,
                    &format!("<size package=\"{size}\"/>"),
                );
                let names = format!(
                    "<name>{name}</name><arch>{arch}</arch><version epoch=\"0\" ver=\"{version}\" rel=\"1.fc44\"/>"
                );
                writeln!(
                    primary,
                    "<package type=\"rpm\">{names}{record}<format/></package>"
                )?;
            }
            rpms.add(
                "Server",
                arch,
                Rpm::new(nevra, source, RpmCategory::Binary, Location::new(path))
                    .with_sigkey("0123abcd"),
            );
        }
        write!(primary, "</metadata>")?;
        let (primary, href) = (primary.into_inner()?.finish()?, "repodata/primary.xml.gz");
        let record = record(
            href,
            &Checksum::of(Algorithm::Sha256, &primary),
            &format!("<size>{}</size>", primary.len()),
        );
        writer.create(&tree.resolve(href)?)?.write_all(&primary)?;
        let repomd = format!("<repomd><data type=\"primary\">{record}</data></repomd>");
        Ok(writer
            .create(&tree.resolve("repodata/repomd.xml")?)?
            .write_all(repomd.as_bytes())?)
    }
}

/// Log-normal, by the Box-Muller transform.
pub fn package_size(rng: &mut Rng) -> u64 {
    let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    (MEDIAN_SIZE * (SIZE_SPREAD * normal).exp()) as u64 + 1
}

fn record(href: &str, checksum: &Checksum, size: &str) -> String {
    format!(
        "<checksum type=\"sha256\">{}</checksum>{size}<location href=\"{href}\"/>",
        checksum.hex()
    )
}

impl Writer<'_> {
    fn create(&mut self, path: &RelativePath) -> Result<impl Write + use<>> {
        self.files.push(path.clone());
        create(&path.under(self.root))
    }

    fn random_file(&mut self, path: &RelativePath, size: u64) -> Result<Checksum> {
        const BLOCK: u64 = 1 << 20;
        let (mut file, mut hasher) = (self.create(path)?, Hasher::new(Algorithm::Sha256));
        for start in (0..size).step_by(BLOCK as usize) {
            let mut block = vec![0; BLOCK.min(size - start) as usize];
            self.rng.fill(&mut block);
            hasher.update(&block);
            file.write_all(&block)?;
        }
        Ok(hasher.finish())
    }
}
