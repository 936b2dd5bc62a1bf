//! Parses the element of one package into what mirroring and solving need of it.

use std::borrow::Cow;

use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Comparison, Dependency, Error, FileRecord, PackageElement,
    record_fields::{TextMeaning, attribute, parse_checksum, read_attributes, text_at},
};

/// What an index says of one package. Filelists and other give only the ID, the version and the
/// files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Package {
    /// The digest by which the three indexes know the package.
    pub id: String,
    /// The name of the package.
    pub name: String,
    /// The version, as `[epoch:]version-release`. An epoch of 0 is left out.
    pub version: String,
    /// The arch, which may also be `noarch` or `src`.
    pub arch: String,
    /// The group, such as `Development/Tools`.
    pub group: String,
    /// The file name of its source package.
    pub source: String,
    /// Where its file is, and what size and checksum that must have.
    pub file: FileRecord,
    /// The capabilities that it provides.
    pub provides: Vec<Dependency>,
    /// What must be installed with it.
    pub requires: Vec<Dependency>,
    /// What should be installed with it if that is possible.
    pub recommends: Vec<Dependency>,
    /// What goes well with it. This decides between the providers of a capability.
    #[serde(default)]
    pub suggests: Vec<Dependency>,
    /// What it should be installed with: the reverse of `recommends`.
    #[serde(default)]
    pub supplements: Vec<Dependency>,
    /// What it goes well with: the reverse of `suggests`.
    #[serde(default)]
    pub enhances: Vec<Dependency>,
    /// What it cannot be installed with.
    pub conflicts: Vec<Dependency>,
    /// The packages that it replaces.
    pub obsoletes: Vec<Dependency>,
    /// The paths that it installs. Primary has only those that are often required.
    pub files: Vec<Box<str>>,
}

impl PackageElement {
    /// Parses the element.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`], with an offset in the element, if an attribute, a checksum or
    /// a size is not valid.
    pub fn parse(&self) -> Result<Package, Error> {
        let mut xml = Reader::from_str(&self.0);
        read_package(&self.0, &mut xml).map_err(|message| Error::Malformed {
            offset: xml.buffer_position(),
            message,
        })
    }
}

/// The names of the elements are unique enough that their nesting need not be followed.
fn read_package(source: &str, xml: &mut Reader<&[u8]>) -> Result<Package, String> {
    let mut package = Package::default();
    // The last element that has no meaning of its own. For an `<entry>` that is its list, such as
    // `requires`.
    let mut current_list = String::new();
    let mut has_started = false;

    loop {
        let element = match xml.read_event().map_err(|error| error.to_string())? {
            Event::Start(element) | Event::Empty(element) => element,
            Event::Eof => return Ok(package),
            _ => continue,
        };
        let text = || text_at(source, xml.buffer_position());

        match element.local_name().as_ref() {
            "package" if has_started => return Err("found a package inside another".to_owned()),
            "package" => {
                has_started = true;
                package.id = attribute(&element, "pkgid")?.unwrap_or_default();
            }
            "name" => package.name = text()?,
            "arch" => package.arch = text()?,
            "group" => package.group = text()?,
            "sourcerpm" => package.source = text()?,
            "file" => package.files.push(text()?.into()),
            "version" => package.version = Attributes::of(&element)?.joined_version(),
            "entry" => add_dependency(&mut package, &current_list, &element)?,
            "checksum" | "location" | "size" => {
                // Primary has no `pkgid`: there the checksum is the ID.
                if let TextMeaning::Digest { algorithm } =
                    read_attributes(&element, &mut package.file)?
                {
                    package.id = text()?;
                    package.file.checksum = Some(parse_checksum(&algorithm, &package.id)?);
                }
            }
            other => other.clone_into(&mut current_list),
        }
    }
}

fn add_dependency(
    package: &mut Package,
    list_name: &str,
    entry: &BytesStart<'_>,
) -> Result<(), String> {
    let list = match list_name {
        "provides" => &mut package.provides,
        "requires" => &mut package.requires,
        "recommends" => &mut package.recommends,
        "conflicts" => &mut package.conflicts,
        "obsoletes" => &mut package.obsoletes,
        "suggests" => &mut package.suggests,
        "supplements" => &mut package.supplements,
        "enhances" => &mut package.enhances,
        _ => return Ok(()),
    };

    let attributes = Attributes::of(entry)?;
    let comparison = Comparison::parse(&attributes.flags);
    list.push(Dependency {
        name: attributes.name.as_ref().into(),
        range: comparison.map(|comparison| (comparison, attributes.joined_version().into())),
    });
    Ok(())
}

/// The attributes of `<entry>` and `<version>`. Those that are absent are empty.
#[derive(Default)]
struct Attributes<'a> {
    name: Cow<'a, str>,
    flags: Cow<'a, str>,
    epoch: Cow<'a, str>,
    version: Cow<'a, str>,
    release: Cow<'a, str>,
}

impl<'a> Attributes<'a> {
    /// Most of an index is such attributes, so they are read in one pass.
    fn of(element: &'a BytesStart<'_>) -> Result<Self, String> {
        let mut found = Self::default();
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let place = match attribute.key.as_ref() {
                "name" => &mut found.name,
                "flags" => &mut found.flags,
                "epoch" => &mut found.epoch,
                "ver" => &mut found.version,
                "rel" => &mut found.release,
                _ => continue,
            };

            // Few values have an entity or a line break, and normalizing the others takes time.
            let is_plain = !attribute
                .value
                .bytes()
                .any(|byte| byte == b'&' || byte < b' ');
            if is_plain {
                *place = attribute.value;
                continue;
            }
            *place = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| error.to_string())?;
        }
        Ok(found)
    }

    fn joined_version(&self) -> String {
        join_version(&self.epoch, &self.version, &self.release)
    }
}

/// Writes `[epoch:]version[-release]`. A dependency may have no release.
pub(crate) fn join_version(epoch: &str, version: &str, release: &str) -> String {
    match (epoch, release) {
        ("" | "0", "") => version.to_owned(),
        ("" | "0", _) => [version, "-", release].concat(),
        (_, "") => [epoch, ":", version].concat(),
        _ => [epoch, ":", version, "-", release].concat(),
    }
}
