//! Finds the control stanza and the changelog in Debian's forms of a package.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    ops::ControlFlow,
    path::{Path, PathBuf},
};

use apt_format::{listed_files, stanzas};
use config_input::{Input, decompress, walk_tar};
use mos_versioning::{Finding, Metadata, Rule};

use crate::{Error, error::About};

/// How much of an archive is searched for a changelog, and how much of that is read for its latest entry.
const LARGEST_ARCHIVE: u64 = 64 << 30;
const LARGEST_ENTRY: u64 = 4 << 20;

type Fault = Box<dyn std::error::Error>;

fn metadata(control: &str, changelog: Result<String, Finding>) -> Result<Metadata, Fault> {
    let control: String = control
        .split_inclusive('\n')
        .filter(|line| !line.starts_with('#'))
        .collect();
    let stanza = stanzas(&control)
        .next()
        .filter(|own| own.get("Source").or(own.get("Package")).is_some());
    Ok(Metadata::of_deb(
        stanza.ok_or("it names no package")?,
        changelog.as_deref().map_err(Finding::clone),
    ))
}

fn missing(what: &str) -> Finding {
    Finding::error(Rule::ChangelogMissing, format_args!("it has no {what}"))
}

/// Old entries may be in Latin-1.
fn head_of(changelog: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    decompress(changelog)?
        .take(LARGEST_ENTRY)
        .read_to_end(&mut bytes)?;
    let lossy = String::from_utf8_lossy(&bytes).into_owned();
    Ok(Input::from_bytes("changelog", bytes)
        .text()
        .unwrap_or(lossy))
}

fn signed_text(path: &Path) -> Result<String, Fault> {
    let text = Input::from_file("its text", File::open(path)?).text()?;
    Ok(openpgp_signing::unverified_text(text.trim_start()).unwrap_or(text))
}

fn names_listed_in(text: &str) -> Result<Vec<String>, Fault> {
    let listed = listed_files(stanzas(text).next().ok_or("it has no fields")?)?;
    Ok(listed
        .keys()
        .map(|name| name.file_name().to_owned())
        .collect())
}

pub(super) fn packages_listed_in(changes: &Path) -> Result<Vec<String>, Fault> {
    let mut names = names_listed_in(&signed_text(changes)?)?;
    names.retain(|name| {
        [".dsc", ".deb", ".udeb"]
            .iter()
            .any(|suffix| name.ends_with(suffix))
    });
    Ok(Some(names)
        .filter(|names| !names.is_empty())
        .ok_or("it lists no package")?)
}

pub(super) fn of_tree(tree: &Path) -> Result<Metadata, Error> {
    let debian = if tree.join("control").is_file() && !tree.join("debian").is_dir() {
        tree.to_owned()
    } else {
        tree.join("debian")
    };
    let [control, changelog] = ["control", "changelog"].map(|name| debian.join(name));
    let changelog = match File::open(&changelog) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(missing("debian/changelog")),
        file => Ok(file.and_then(head_of).about(&changelog)?),
    };
    let text = Input::from_file("its text", File::open(&control).about(&control)?)
        .text()
        .about(&control)?;
    metadata(&text, changelog).about(&control)
}

/// `locate` gives the place of a file that the `.dsc` lists.
pub(crate) fn of_dsc(
    path: &Path,
    locate: impl Fn(&str) -> Option<PathBuf>,
) -> Result<Metadata, Fault> {
    let text = signed_text(path)?;
    let names = names_listed_in(&text)?;
    let with = |part: &str| {
        names
            .iter()
            .find(|name| name.contains(part) && !name.contains(".orig") && !name.ends_with(".asc"))
    };
    let name = with(".debian.tar")
        .or(with(".diff."))
        .or(with(".tar"))
        .ok_or("it lists no file with the packaging")?;
    let search = || {
        let packaging = decompress(File::open(locate(name).ok_or(io::ErrorKind::NotFound)?)?)?
            .take(LARGEST_ARCHIVE);
        if name.contains(".diff.") {
            in_diff(packaging)
        } else {
            in_source_archive(packaging)
        }
    };
    let changelog = search().map_err(|error| format!("{name}: {error}"))?;
    metadata(&text, changelog.ok_or_else(|| missing("debian/changelog")))
}

fn is_source_changelog(path: &str) -> bool {
    let path = path.trim_start_matches("./");
    path == "debian/changelog"
        || path
            .split_once('/')
            .is_some_and(|(_, rest)| rest == "debian/changelog")
}

fn in_source_archive(archive: impl Read) -> io::Result<Option<String>> {
    walk_tar(archive, LARGEST_ARCHIVE, |member| {
        let is_it = is_source_changelog(&String::from_utf8_lossy(&member.path_bytes()));
        if is_it {
            head_of(member).map(ControlFlow::Break)
        } else {
            Ok(ControlFlow::Continue(()))
        }
    })
}

fn in_diff(mut diff: impl BufRead) -> io::Result<Option<String>> {
    let (mut found, mut bytes) = (None::<String>, Vec::new());
    while (&mut diff)
        .take(LARGEST_ENTRY)
        .read_until(b'\n', &mut bytes)?
        > 0
    {
        let line = String::from_utf8_lossy(&bytes);
        match (&mut found, line.strip_prefix("+++ ")) {
            (None, Some(path))
                if path
                    .split_whitespace()
                    .next()
                    .is_some_and(is_source_changelog) =>
            {
                found = Some(String::new())
            }
            (Some(text), _) if line.starts_with("--- ") || text.len() as u64 > LARGEST_ENTRY => {
                break;
            }
            (Some(text), _) => text.push_str(line.strip_prefix(['+', ' ']).unwrap_or_default()),
            (None, _) => {}
        }
        bytes.clear();
    }
    Ok(found)
}

pub(crate) fn of_deb(path: &Path) -> Result<Metadata, Fault> {
    let open = || File::open(path).map(BufReader::new);
    let control = apt_format::read_control(open()?)?;
    let stanza = stanzas(&control).next().ok_or("it names no package")?;
    let folder = format!(
        "usr/share/doc/{}",
        stanza.get("Package").unwrap_or_default()
    );
    let none_is_due = || {
        Finding::warning(
            Rule::ChangelogMissing,
            "it has no changelog of its own; check its source",
        )
    };
    let is_bare = stanza.get("Auto-Built-Package").is_some()
        || stanza.get("Section") == Some("debian-installer");
    let changelog = apt_format::read_data(open()?, |data| {
        let mut found = Err(if is_bare {
            none_is_due()
        } else {
            missing(&format!("{folder}/changelog.Debian.gz"))
        });
        let best = walk_tar(data, LARGEST_ARCHIVE, |member| {
            let is_link = member.header().entry_type().is_symlink();
            let path = String::from_utf8_lossy(&member.path_bytes()).into_owned();
            match path
                .trim_start_matches("./")
                .strip_prefix(&folder)
                .map(|rest| rest.trim_end_matches(".gz"))
            {
                Some("" | "/changelog.Debian") if is_link => {
                    return Ok(ControlFlow::Break(Err(none_is_due())));
                }
                Some("/changelog.Debian") => {
                    return head_of(member).map(Ok).map(ControlFlow::Break);
                }
                // A native package has only this one.
                Some("/changelog") if !is_link => found = Ok(head_of(member)?),
                _ => {}
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(best.unwrap_or(found))
    })?;
    metadata(&control, changelog)
}
