/// The parts of a package's `name-[epoch:]version-release.arch`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Nevra<'a> {
    /// The package's name.
    pub name: &'a str,
    /// The epoch, if it is stated.
    pub epoch: Option<u64>,
    /// The upstream version.
    pub version: &'a str,
    /// The packaging release.
    pub release: &'a str,
    /// The arch, or `src`.
    pub arch: &'a str,
}

impl<'a> Nevra<'a> {
    /// Splits `text`, which may end in `.rpm`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (rest, arch) = text.strip_suffix(".rpm").unwrap_or(text).rsplit_once('.')?;
        let (rest, release) = rest.rsplit_once('-')?;
        let (name, version) = rest.rsplit_once('-')?;
        let (epoch, version) = match version.split_once(':') {
            Some((epoch, version)) => (Some(epoch.parse().ok()?), version),
            None => (None, version),
        };
        let is_whole = [name, version, release, arch]
            .iter()
            .all(|part| !part.is_empty());
        is_whole.then_some(Self {
            name,
            epoch,
            version,
            release,
            arch,
        })
    }

    /// Whether it is a source package.
    pub fn is_source(&self) -> bool {
        matches!(self.arch, "src" | "nosrc")
    }

    /// The usual name of its file.
    pub fn file_name(&self) -> String {
        format!(
            "{}-{}-{}.{}.rpm",
            self.name, self.version, self.release, self.arch
        )
    }
}
