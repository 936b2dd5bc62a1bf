//! Finds the control stanza and the changelog in each of Debian's forms of a package.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    ops::ControlFlow,
    path::{Path, PathBuf},
};

use apt_format::{listed_files, stanzas};
use config_input::{Input, decompress, walk_tar};
use mos_versioning::{Finding, Metadata, Rule};

use crate::{
    Error,
    error::{About, Cause},
};

/// How much of an archive is searched for a changelog.
const MAX_ARCHIVE_SIZE: u64 = 64 << 30;

/// How much of a changelog is read. Only its first entry matters.
const MAX_CHANGELOG_SIZE: u64 = 4 << 20;

/// The start of a changelog, or the finding that says why there is none.
type ChangelogText = Result<String, Finding>;

/// Reads a source tree, or its `debian` folder.
pub(super) fn of_tree(tree: &Path) -> Result<Metadata, Error> {
    let is_debian_folder = tree.join("control").is_file() && !tree.join("debian").is_dir();
    let debian = if is_debian_folder {
        tree.to_owned()
    } else {
        tree.join("debian")
    };

    let changelog_path = debian.join("changelog");
    let changelog = match File::open(&changelog_path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(missing("debian/changelog")),
        opened => Ok(opened.and_then(read_changelog).about(&changelog_path)?),
    };

    let control_path = debian.join("control");
    let control = read_text(&control_path).about(&control_path)?;
    metadata(&control, changelog).about(&control_path)
}

/// Reads a source package. `locate` gives the path of a file that the `.dsc` lists.
pub(crate) fn of_dsc(
    path: &Path,
    locate: impl Fn(&str) -> Option<PathBuf>,
) -> Result<Metadata, Cause> {
    let text = read_without_signature(path)?;
    let names = listed_names(&text)?;
    let name = packaging_file(&names).ok_or("it lists no file with the packaging")?;

    let search = || {
        let file = File::open(locate(name).ok_or(io::ErrorKind::NotFound)?)?;
        let packaging = decompress(file)?.take(MAX_ARCHIVE_SIZE);
        if name.contains(".diff.") {
            changelog_in_diff(packaging)
        } else {
            changelog_in_source_tar(packaging)
        }
    };
    let changelog = search().map_err(|error| format!("{name}: {error}"))?;
    metadata(&text, changelog.ok_or_else(|| missing("debian/changelog")))
}

/// Reads a binary package.
pub(crate) fn of_deb(path: &Path) -> Result<Metadata, Cause> {
    let control = apt_format::read_control(BufReader::new(File::open(path)?))?;
    let stanza = stanzas(&control).next().ok_or("it names no package")?;
    let doc_folder = format!(
        "usr/share/doc/{}",
        stanza.get("Package").unwrap_or_default()
    );

    let package = BufReader::new(File::open(path)?);
    let found = apt_format::read_data(package, |data| changelog_in_data_tar(data, &doc_folder))?;

    // Debug symbols and the installer's packages ship no documentation.
    let has_no_docs = stanza.get("Auto-Built-Package").is_some()
        || stanza.get("Section") == Some("debian-installer");
    let changelog = match found {
        Some(changelog) => changelog,
        None if has_no_docs => Err(kept_elsewhere()),
        None => Err(missing(&format!("{doc_folder}/changelog.Debian.gz"))),
    };
    metadata(&control, changelog)
}

/// Returns the paths of the packages that a `.changes` lists.
pub(super) fn packages_listed_in(changes: &Path) -> Result<Vec<PathBuf>, Cause> {
    let mut packages = Vec::new();
    for name in listed_names(&read_without_signature(changes)?)? {
        if name.ends_with(".dsc") || name.ends_with(".deb") || name.ends_with(".udeb") {
            packages.push(changes.with_file_name(name));
        }
    }
    if packages.is_empty() {
        return Err("it lists no package".into());
    }
    Ok(packages)
}

fn metadata(control: &str, changelog: ChangelogText) -> Result<Metadata, Cause> {
    // A source tree's control file may have comments, even before its first field.
    let control: String = control
        .split_inclusive('\n')
        .filter(|line| !line.starts_with('#'))
        .collect();

    let stanza = stanzas(&control).next().ok_or("it names no package")?;
    if stanza.get("Source").is_none() && stanza.get("Package").is_none() {
        return Err("it names no package".into());
    }
    Ok(Metadata::of_deb(
        stanza,
        changelog.as_deref().map_err(Finding::clone),
    ))
}

fn missing(what: &str) -> Finding {
    Finding::error(Rule::ChangelogMissing, format_args!("it has no {what}"))
}

fn kept_elsewhere() -> Finding {
    Finding::warning(
        Rule::ChangelogMissing,
        "it has no changelog of its own; check its source",
    )
}

fn read_changelog(changelog: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    decompress(changelog)?
        .take(MAX_CHANGELOG_SIZE)
        .read_to_end(&mut bytes)?;

    // Old entries may be in Latin-1, which must not hide the latest one.
    let lossy = String::from_utf8_lossy(&bytes).into_owned();
    Ok(Input::from_bytes("changelog", bytes)
        .text()
        .unwrap_or(lossy))
}

fn read_text(path: &Path) -> Result<String, Cause> {
    Ok(Input::from_file("its text", File::open(path)?).text()?)
}

fn read_without_signature(path: &Path) -> Result<String, Cause> {
    let text = read_text(path)?;
    Ok(openpgp_signing::unverified_text(text.trim_start()).unwrap_or(text))
}

fn listed_names(text: &str) -> Result<Vec<String>, Cause> {
    let stanza = stanzas(text).next().ok_or("it has no fields")?;
    let files = listed_files(stanza)?;
    Ok(files
        .keys()
        .map(|path| path.file_name().to_owned())
        .collect())
}

/// Picks the file that holds `debian/`: that of format 3.0 (quilt), of 1.0, or of a native package.
fn packaging_file(names: &[String]) -> Option<&String> {
    for marker in [".debian.tar", ".diff.", ".tar"] {
        for name in names {
            if name.contains(marker) && !name.contains(".orig") && !name.ends_with(".asc") {
                return Some(name);
            }
        }
    }
    None
}

/// A diff and a native tarball have one folder above `debian/`, and a `.debian.tar` has none.
fn is_source_changelog(path: &str) -> bool {
    let path = path.trim_start_matches("./");
    path == "debian/changelog" || matches!(path.split_once('/'), Some((_, "debian/changelog")))
}

fn changelog_in_source_tar(archive: impl Read) -> io::Result<Option<String>> {
    walk_tar(archive, MAX_ARCHIVE_SIZE, |member| {
        if is_source_changelog(&String::from_utf8_lossy(&member.path_bytes())) {
            return Ok(ControlFlow::Break(read_changelog(member)?));
        }
        Ok(ControlFlow::Continue(()))
    })
}

/// Rebuilds the new text of the changelog from the added and unchanged lines of a unified diff.
fn changelog_in_diff(mut diff: impl BufRead) -> io::Result<Option<String>> {
    let mut changelog = None::<String>;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        if (&mut diff)
            .take(MAX_CHANGELOG_SIZE)
            .read_until(b'\n', &mut buffer)?
            == 0
        {
            return Ok(changelog);
        }
        let line = String::from_utf8_lossy(&buffer);

        let Some(text) = &mut changelog else {
            if starts_changelog(&line) {
                changelog = Some(String::new());
            }
            continue;
        };
        let starts_next_file = line.starts_with("--- ");
        if starts_next_file || text.len() as u64 > MAX_CHANGELOG_SIZE {
            return Ok(changelog);
        }
        text.push_str(line.strip_prefix(['+', ' ']).unwrap_or_default());
    }
}

fn starts_changelog(diff_line: &str) -> bool {
    let Some(rest) = diff_line.strip_prefix("+++ ") else {
        return false;
    };
    // A time may follow the path.
    rest.split_whitespace()
        .next()
        .is_some_and(is_source_changelog)
}

fn changelog_in_data_tar(
    data: &mut dyn Read,
    doc_folder: &str,
) -> io::Result<Option<ChangelogText>> {
    // `changelog` is upstream's, unless the package is native and so has no `changelog.Debian`.
    let mut native = None;

    let debian = walk_tar(data, MAX_ARCHIVE_SIZE, |member| {
        let is_link = member.header().entry_type().is_symlink();
        let path = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        let Some(in_doc_folder) = path.trim_start_matches("./").strip_prefix(doc_folder) else {
            return Ok(ControlFlow::Continue(()));
        };

        match in_doc_folder.trim_end_matches(".gz") {
            // Packages of one source often link to the documentation of one of them.
            "" | "/changelog.Debian" if is_link => {
                return Ok(ControlFlow::Break(Err(kept_elsewhere())));
            }
            "/changelog.Debian" => return Ok(ControlFlow::Break(Ok(read_changelog(member)?))),
            "/changelog" if !is_link => native = Some(Ok(read_changelog(member)?)),
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })?;

    Ok(debian.or(native))
}
