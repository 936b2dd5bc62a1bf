//! Indexes a folder of packages.

use std::{fs::File, io::BufReader, path::Path};

use apt_format::{Release, read_control, stanzas};
use artifact_transfer::{Client, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use repo_spec::Kind;
use rpm_md::Repomd;
use rpmrepo_metadata::{CompressionType, Package, RepositoryOptions, RepositoryWriter};
use walkdir::WalkDir;

use crate::{
    CloneOptions, CreateReport, Error, Stamp,
    error::Within,
    output::{Layout, RepodataWriter, write_suite},
};

const BATCH: usize = 512;

/// Makes `folder` a repository of the packages below it: a flat one for deb. Without `kind`, the packages tell it.
pub fn create(folder: &Path, kind: Option<Kind>, stamp: Stamp, client: &Client) -> Result<CreateReport, Error> {
    let [debs, rpms] = find_packages(folder)?;
    let kind = match (kind, debs.is_empty(), rpms.is_empty()) {
        (Some(kind), ..) => kind,
        (None, false, true) => Kind::Deb,
        (None, true, false) => Kind::Rpm,
        (None, none, _) => {
            let found = if none { "no .deb or .rpm file" } else { "both .deb and .rpm files" };
            return Err(Error::Unclear(format!("found {found} in {}; choose the type", folder.display())));
        }
    };
    // No repository's name starts with a dot, so this record is never that of a mirror.
    let mut layout = Layout::new(&format!(".created-{kind}"), folder.to_owned());
    let paths = if kind == Kind::Deb { debs } else { rpms };
    if kind == Kind::Deb {
        let text = parallel_map(&paths, workers(), |path| deb_stanza(folder, path, client))
            .into_iter()
            .collect::<Result<String, Error>>()?;
        let index = ("Packages".parse().within("Packages")?, text);
        write_suite(&RelativePath::root(), Release::default(), [index].into_iter(), &stamp, &mut layout)?;
    } else {
        index_rpms(folder, &paths, &stamp, &mut layout)?;
    }
    layout.apply(&CloneOptions { prune: true, ..CloneOptions::default() }, client)?;
    Ok(CreateReport { packages: paths.len() as u64 })
}

fn workers() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn find_packages(folder: &Path) -> Result<[Vec<RelativePath>; 2], Error> {
    let mut found = [Vec::new(), Vec::new()];
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let entry = entry.within(folder.display())?;
        let kind = ["deb", "rpm"].iter().position(|suffix| entry.path().extension().is_some_and(|own| own == *suffix));
        if let Some(kind) = kind.filter(|_| entry.path().is_file()) {
            let path = entry.path().strip_prefix(folder).ok().and_then(Path::to_str).ok_or("its name is not UTF-8");
            found[kind].push(path.within(entry.path().display())?.parse().within(entry.path().display())?);
        }
    }
    Ok(found)
}

fn deb_stanza(folder: &Path, path: &RelativePath, client: &Client) -> Result<String, Error> {
    const OURS: [&str; 6] = ["Filename", "Size", "MD5sum", "SHA1", "SHA256", "SHA512"];
    let file = path.under(folder);
    let control = read_control(BufReader::new(File::open(&file).within(file.display())?)).within(file.display())?;
    let stanza = stanzas(&control).next().filter(|stanza| stanza.get("Package").and(stanza.get("Version")).is_some());
    let stanza = stanza.ok_or("its control file has no Package or Version").within(file.display())?;
    let measured = client.measure(&Source::path(&file), &Expected::default())?;
    // A package must not be able to say which file it is.
    let is_ours = |line: &&str| {
        line.split_once(':').is_some_and(|(name, _)| OURS.iter().any(|own| own.eq_ignore_ascii_case(name)))
    };
    let fields: Vec<&str> = stanza.text().lines().filter(|line| !is_ours(line)).collect();
    Ok(format!(
        "{}\nFilename: ./{path}\nSize: {}\nSHA256: {}\n\n",
        fields.join("\n"),
        measured.size,
        measured.checksum.hex()
    ))
}

fn index_rpms(folder: &Path, paths: &[RelativePath], stamp: &Stamp, layout: &mut Layout) -> Result<(), Error> {
    let scratch = tempfile::tempdir().within("the temporary folder")?;
    let options = RepositoryOptions::default().compression_type(CompressionType::Gzip);
    let mut indexes =
        RepositoryWriter::new_with_options(scratch.path(), paths.len(), options).within("the new repodata")?;
    for batch in paths.chunks(BATCH) {
        for (path, package) in
            batch.iter().zip(parallel_map(batch, workers(), |path| Package::from_file(path.under(folder)).within(path)))
        {
            let mut package = package?;
            // The time of the file would make the index differ from one copy of the folder to the next.
            let built = package.time_build();
            package.set_location_href(path.as_str()).set_time_file(built);
            indexes.add_package(&package).within(path)?;
        }
    }
    indexes.finish().within("the new repodata")?;
    // Its own repomd.xml has the clock in it, and names that a later run would write over.
    let mut writer = RepodataWriter::default();
    let read = |href: &str| std::fs::read(scratch.path().join(href)).within(href);
    for record in Repomd::read(&read(Repomd::PATH)?[..]).within(Repomd::PATH)?.files {
        writer.add(&record.kind, &format!("{}.xml.gz", record.kind), read(&record.href)?, layout)?;
    }
    writer.finish(stamp, layout)
}
