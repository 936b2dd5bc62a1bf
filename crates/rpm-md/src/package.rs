use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

use crate::{
    Comparison, Dependency, Error, FileRecord, PackageElement,
    record_reader::{Text, attribute, checksum, read_attributes},
};

/// What an index says of one package. From filelists and other, only the id, names and files are there.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Package {
    /// The digest that the indexes know it by.
    pub id: String,
    /// Its name.
    pub name: String,
    /// `[epoch:]version-release`, without an epoch of 0.
    pub version: String,
    /// Its arch, `noarch` or `src`.
    pub arch: String,
    /// Its group.
    pub group: String,
    /// The file name of its source package.
    pub source: String,
    /// Where its file is, and what it must be.
    pub file: FileRecord,
    /// What it provides.
    pub provides: Vec<Dependency>,
    /// What it requires.
    pub requires: Vec<Dependency>,
    /// What it recommends.
    pub recommends: Vec<Dependency>,
    /// What it cannot be installed with.
    pub conflicts: Vec<Dependency>,
    /// The packages that it replaces.
    pub obsoletes: Vec<Dependency>,
    /// Its paths; in primary only those that are often required.
    pub files: Vec<Box<str>>,
}

impl PackageElement {
    /// Reads the element.
    pub fn parse(&self) -> Result<Package, Error> {
        let mut xml = Reader::from_str(&self.0);
        Package::read(&self.0, &mut xml).map_err(|message| Error::Malformed {
            offset: xml.buffer_position(),
            message,
        })
    }
}

impl Package {
    fn read(text: &str, xml: &mut Reader<&[u8]>) -> Result<Self, String> {
        let (mut package, mut list) = (Self::default(), String::new());
        loop {
            let element = match xml.read_event().map_err(|error| error.to_string())? {
                Event::Start(element) | Event::Empty(element) => element,
                Event::Eof => return Ok(package),
                _ => continue,
            };
            let content = || {
                let rest = text
                    .get(xml.buffer_position() as usize..)
                    .unwrap_or_default();
                unescape(rest[..rest.find('<').unwrap_or(0)].trim())
                    .map(String::from)
                    .map_err(|error| error.to_string())
            };
            match element.local_name().as_ref() {
                "package" => package.id = attribute(&element, "pkgid")?.unwrap_or_default(),
                "name" => package.name = content()?,
                "arch" => package.arch = content()?,
                "group" => package.group = content()?,
                "sourcerpm" => package.source = content()?,
                "file" => package.files.push(content()?.into()),
                "version" => package.version = version(&element)?,
                "entry" => package.add_entry(&list, &element)?,
                "checksum" | "location" | "size" => {
                    if let Text::Digest(algorithm) = read_attributes(&element, &mut package.file)? {
                        package.id = content()?;
                        package.file.checksum = Some(
                            checksum(&algorithm, &package.id).map_err(|error| error.to_string())?,
                        );
                    }
                }
                other => other.clone_into(&mut list),
            }
        }
    }

    fn add_entry(&mut self, list: &str, entry: &BytesStart<'_>) -> Result<(), String> {
        let list = match list {
            "provides" => &mut self.provides,
            "requires" => &mut self.requires,
            "recommends" => &mut self.recommends,
            "conflicts" => &mut self.conflicts,
            "obsoletes" => &mut self.obsoletes,
            _ => return Ok(()),
        };
        let range = match attribute(entry, "flags")?
            .as_deref()
            .and_then(Comparison::parse)
        {
            Some(comparison) => Some((comparison, version(entry)?.into())),
            None => None,
        };
        list.push(Dependency {
            name: attribute(entry, "name")?.unwrap_or_default().into(),
            range,
        });
        Ok(())
    }
}

fn version(element: &BytesStart<'_>) -> Result<String, String> {
    let epoch = attribute(element, "epoch")?
        .filter(|epoch| !epoch.is_empty() && epoch != "0")
        .map(|epoch| epoch + ":");
    let release = attribute(element, "rel")?
        .filter(|release| !release.is_empty())
        .map(|release| format!("-{release}"));
    Ok([epoch, attribute(element, "ver")?, release]
        .into_iter()
        .flatten()
        .collect())
}
