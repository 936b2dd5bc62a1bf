//! Indexes a folder of packages.

mod rpm;

use std::{fs::File, io::BufReader, path::Path};

use apt_format::{Release, read_control, stanzas};
use artifact_transfer::{Client, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use repo_spec::Kind;
use walkdir::WalkDir;

use crate::{
    CloneOptions, CreateReport, Error, Stamp,
    error::Within,
    output::{Layout, write_suite},
};

/// Makes `folder` a repository of the packages below it: a flat one for deb. Without `kind`, the packages tell it.
pub fn create(
    folder: &Path,
    kind: Option<Kind>,
    stamp: Stamp,
    client: &Client,
) -> Result<CreateReport, Error> {
    let [debs, rpms] = find_packages(folder)?;
    let kind = match (kind, debs.is_empty(), rpms.is_empty()) {
        (Some(kind), ..) => kind,
        (None, false, true) => Kind::Deb,
        (None, true, false) => Kind::Rpm,
        (None, none, _) => {
            let found = if none {
                "no .deb or .rpm file"
            } else {
                "both .deb and .rpm files"
            };
            return Err(Error::Unclear(format!(
                "found {found} in {}; choose the type (-t)",
                folder.display()
            )));
        }
    };
    // No repository's name starts with a dot, so this record is never that of a mirror.
    let mut layout = Layout::new(&format!(".created-{kind}"), folder.to_owned());
    let paths = if kind == Kind::Deb { debs } else { rpms };
    if kind == Kind::Deb {
        let text = parallel_map(&paths, crate::cores(), |path| {
            deb_stanza(folder, path, client)
        })
        .into_iter()
        .collect::<Result<String, Error>>()?;
        let index = ("Packages".parse().within("Packages")?, text);
        write_suite(
            &RelativePath::root(),
            labelled_release(folder),
            [index].into_iter(),
            &stamp,
            &mut layout,
        )?;
    } else {
        rpm::index(folder, &paths, &stamp, client, &mut layout)?;
    }
    layout.apply(
        &CloneOptions {
            prune: true,
            ..CloneOptions::default()
        },
        client,
    )?;
    Ok(CreateReport {
        packages: paths.len() as u64,
    })
}

/// Pins go by the label. It is the folder's name at first and then stays, since apt refuses a change of it.
fn labelled_release(folder: &Path) -> Release {
    let old = std::fs::read_to_string(folder.join("Release"))
        .ok()
        .and_then(|text| Release::parse(&text).ok());
    let mut release = Release::default();
    match old {
        Some(old) => release.fields.extend(
            old.fields
                .into_iter()
                .filter(|(name, _)| name == "Origin" || name == "Label"),
        ),
        None => {
            let name = folder
                .canonicalize()
                .ok()
                .and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
            name.iter().for_each(|name| release.set("Label", name));
        }
    }
    release
}

fn find_packages(folder: &Path) -> Result<[Vec<RelativePath>; 2], Error> {
    let mut found = [Vec::new(), Vec::new()];
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let entry = entry.within(folder.display())?;
        let kind = ["deb", "rpm"]
            .iter()
            .position(|suffix| entry.path().extension().is_some_and(|own| own == *suffix));
        if let Some(kind) = kind.filter(|_| entry.path().is_file()) {
            let path = entry
                .path()
                .strip_prefix(folder)
                .ok()
                .and_then(Path::to_str)
                .ok_or("its name is not UTF-8");
            found[kind].push(
                path.within(entry.path().display())?
                    .parse()
                    .within(entry.path().display())?,
            );
        }
    }
    Ok(found)
}

fn deb_stanza(folder: &Path, path: &RelativePath, client: &Client) -> Result<String, Error> {
    const OURS: [&str; 6] = ["Filename", "Size", "MD5sum", "SHA1", "SHA256", "SHA512"];
    let file = path.under(folder);
    let control = read_control(BufReader::new(File::open(&file).within(file.display())?))
        .within(file.display())?;
    let stanza = stanzas(&control)
        .next()
        .filter(|stanza| stanza.get("Package").and(stanza.get("Version")).is_some());
    let stanza = stanza
        .ok_or("its control file has no Package or Version")
        .within(file.display())?;
    let measured = client.measure(&Source::path(&file), &Expected::default())?;
    // A package must not be able to say which file it is.
    Ok(format!(
        "{}Filename: ./{path}\nSize: {}\nSHA256: {}\n\n",
        stanza.without(&OURS),
        measured.size,
        measured.checksum.hex()
    ))
}
