//! The files of an apt mirror.

use apt_format::{IndexFile, ListedFile, Release, Stanza, listed_files};
use artifact_transfer::{Expected, Item, Source, parallel_map};
use artifact_types::{Algorithm, Checksum, RelativePath};

use repo_spec::Kind;

use super::{Layout, Stamp, files_of, layout::in_memory};
use crate::{
    Error, Mirror,
    catalog::{Detail, Entry},
    error::Within,
    upstream::{Suite, Upstream},
};

const ROOT_FILES: [&str; 3] = ["Release", "Release.gpg", "InRelease"];
/// What pins and apt's own checks go by. The others describe upstream's indexes or keys.
const KEPT_FIELDS: [&str; 8] = [
    "Origin",
    "Label",
    "Suite",
    "Codename",
    "Version",
    "Date",
    "NotAutomatic",
    "ButAutomaticUpgrades",
];

pub(super) fn plan(
    mirror: &Mirror,
    upstream: &Upstream,
    suite: &Suite,
    entries: &[&Entry<'_>],
    stamp: &Stamp,
    layout: &mut Layout,
) -> Result<(), Error> {
    let mut subset = vec![String::new(); suite.indexes.len()];
    let is_whole = mirror.requirements.is_none() && !suite.root_files.is_empty();
    for (entry, files) in entries
        .iter()
        .zip(parallel_map(entries, crate::cores(), |entry| {
            files_of(upstream, entry)
        }))
    {
        let Detail::Deb { index, stanza, .. } = entry.detail else {
            continue;
        };
        files?
            .into_iter()
            .try_for_each(|item| layout.add_file(item))?;
        subset[index].extend([stanza.text(), "\n\n"].into_iter().filter(|_| !is_whole));
    }
    let is_copied = |path: &RelativePath| {
        if is_whole {
            belongs_to_mirror(mirror, upstream, suite, path)
        } else {
            mirror.locales && is_in(upstream, path, "i18n/")
        }
    };
    let mut release = Release::default();
    for (path, listed) in suite
        .release
        .files
        .iter()
        .filter(|(path, _)| is_copied(path) && !path.as_str().contains(".diff/"))
    {
        copy_index(
            upstream,
            suite,
            path,
            listed,
            !is_whole || suite.is_by_hash(),
            layout,
        )?;
        release.files.insert(path.clone(), listed.clone());
    }
    if is_whole {
        layout.supersede(&suite.folder, &ROOT_FILES);
        return suite.root_files.iter().try_for_each(|(path, bytes)| {
            layout.add_index(in_memory(path.clone(), bytes.clone()))
        });
    }
    release.fields.extend(
        suite
            .release
            .fields
            .iter()
            .filter(|(name, _)| KEPT_FIELDS.contains(&name.as_str()))
            .cloned(),
    );
    // Without either, no pin could tell it from another repository of its host.
    if release.get("Origin").or(release.get("Label")).is_none() {
        release.set("Label", &upstream.repository.name);
    }
    if !upstream.repository.sections.is_empty() {
        let for_all = suite
            .indexes
            .iter()
            .any(|index| index.path.as_str().contains("/binary-all/"))
            .then_some("all");
        release.set(
            "Architectures",
            &mirror
                .arches_of(Kind::Deb)
                .into_iter()
                .chain(for_all)
                .collect::<Vec<_>>()
                .join(" "),
        );
        release.set("Components", &upstream.repository.sections.join(" "));
    }
    write_suite(
        &suite.folder,
        release,
        suite
            .indexes
            .iter()
            .map(|index| index.path.clone())
            .zip(subset),
        stamp,
        layout,
    )
}

pub(super) fn package_files(
    stanza: Stanza<'_>,
) -> Result<Vec<(RelativePath, Expected)>, Box<dyn std::error::Error>> {
    let [filename, size, sha256] = stanza.get_each(["Filename", "Size", "SHA256"]);
    let Some(filename) = filename else {
        let folder: RelativePath = stanza.get("Directory").unwrap_or(".").parse()?;
        let files = Some(listed_files(stanza)?)
            .filter(|files| !files.is_empty())
            .ok_or("it names no file")?;
        return Ok(files
            .into_iter()
            .map(|(name, file)| {
                (
                    folder.join(&name),
                    Expected::new(Some(file.size), Some(file.checksum)),
                )
            })
            .collect());
    };
    let mut others = [
        ("SHA512", Algorithm::Sha512),
        ("SHA1", Algorithm::Sha1),
        ("MD5sum", Algorithm::Md5),
    ]
    .into_iter();
    let other = || others.find_map(|(field, algorithm)| Some((algorithm, stanza.get(field)?)));
    let digest = sha256
        .map(|digits| (Algorithm::Sha256, digits))
        .or_else(other);
    let checksum = digest.map(|(algorithm, digits)| Checksum::from_hex(algorithm, digits));
    let size = size.map(str::parse).transpose()?;
    Ok(vec![(
        filename.parse()?,
        Expected::new(size, Some(checksum.ok_or("it has no checksum")??)),
    )])
}

fn is_in(upstream: &Upstream, path: &RelativePath, folder: &str) -> bool {
    upstream
        .repository
        .sections
        .iter()
        .any(|section| path.as_str().starts_with(&format!("{section}/{folder}")))
}

/// apt fails on a listed index that it wants and cannot get, so all that a client of these arches may want is copied.
fn belongs_to_mirror(
    mirror: &Mirror,
    upstream: &Upstream,
    suite: &Suite,
    path: &RelativePath,
) -> bool {
    let (text, name, arches) = (path.as_str(), path.file_name(), mirror.arches_of(Kind::Deb));
    let stated = suite
        .release
        .get("Architectures")
        .unwrap_or_default()
        .split_whitespace();
    let mut other_arches = stated.filter(|arch| *arch != "all" && !arches.contains(arch));
    let names = |arch: &str| {
        text.split(['/', '.']).any(|part| {
            part.strip_suffix(arch)
                .is_some_and(|rest| rest.ends_with('-'))
        })
    };
    let is_language =
        name.starts_with("Translation-") && name.split('.').next() != Some("Translation-en");
    let is_source = name.starts_with("Sources") || names("source") || text.contains("/source/");
    (path.parent().is_root() || is_in(upstream, path, ""))
        && !ROOT_FILES.contains(&text)
        && !(text.contains("installer") || text.contains("-udeb-") || other_arches.any(names))
        && (mirror.locales || !is_language)
        && (mirror.sources || !is_source)
}

fn copy_index(
    upstream: &Upstream,
    suite: &Suite,
    stored: &RelativePath,
    listed: &ListedFile,
    by_hash: bool,
    layout: &mut Layout,
) -> Result<(), Error> {
    let (path, open) = (
        suite.folder.join(stored),
        suite.opener(&upstream.origin, stored, Some(listed)),
    );
    let name = upstream.origin.root.join(&path)?.to_string();
    let fetched = || Source::deferred(name.clone(), move || Ok(Source::file(&name, open()?)));
    let source = suite.read.get(stored).cloned().unwrap_or_else(fetched);
    let mut item = Item::new(
        path.clone(),
        source,
        Expected::new(Some(listed.size), Some(listed.checksum.clone())),
    )
    .optional();
    if by_hash {
        let mut twin = item.clone();
        twin.path = listed.by_hash(&path);
        item.source = Source::path(twin.path.under(&layout.root));
        layout.add_file(twin)?;
    }
    // An earlier form of an index that upstream no longer serves would fail its checksum.
    layout.supersede(&path.parent(), &[path.file_name()]);
    layout.add_index(item)
}

/// Adds new indexes, also by hash, and a `Release` for them.
pub(crate) fn write_suite(
    folder: &RelativePath,
    mut release: Release,
    indexes: impl Iterator<Item = (RelativePath, String)>,
    stamp: &Stamp,
    layout: &mut Layout,
) -> Result<(), Error> {
    for (path, text) in indexes {
        for IndexFile {
            path: stored,
            listed,
            bytes,
            ..
        } in IndexFile::forms(path.clone(), text).within(&path)?
        {
            let item = in_memory(folder.join(&stored), bytes);
            layout.add_file(Item::new(
                listed.by_hash(&item.path),
                item.source.clone(),
                item.expected.clone(),
            ))?;
            layout.add_index(item)?;
            release.files.insert(stored, listed);
        }
    }
    if release.get("Date").is_none() {
        release.set_date(stamp.time).within("the time")?;
    }
    release.set("Acquire-By-Hash", "yes");
    let mut texts = vec![release.to_string()];
    if let Some(key) = &stamp.key {
        let signed = [
            key.sign_detached(texts[0].as_bytes(), stamp.time),
            key.sign_cleartext(&texts[0], stamp.time),
        ];
        texts.extend(
            signed
                .into_iter()
                .collect::<Result<Vec<_>, _>>()
                .within("Release")?,
        );
    }
    layout.supersede(folder, &ROOT_FILES);
    ROOT_FILES.iter().zip(texts).try_for_each(|(name, text)| {
        layout.add_index(in_memory(
            folder.resolve(name).within(name)?,
            text.into_bytes(),
        ))
    })
}
