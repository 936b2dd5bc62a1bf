//! A package that is ready to be added, and its place in a suite.

use std::path::Path;

use crate::{
    Error, Item, PackageData,
    name::{check_word, check_words},
    staging::StagedFile,
};

/// A checked source or binary package. It can be added to suites of the store that read it.
#[derive(Debug)]
pub struct Package {
    pub(crate) data: PackageData,
    /// The fields of its index entry that do not depend on the suite.
    pub(crate) stanza: String,
    pub(crate) files: Vec<StagedFile>,
    /// The `Distribution` of the `.changes` that listed it.
    pub(crate) distribution: Option<String>,
}

impl Package {
    /// Returns the name, version and other data from the package's control fields.
    pub fn data(&self) -> &PackageData {
        &self.data
    }

    /// Returns whether `item` is this very `.deb` or `.dsc`.
    pub(crate) fn is_file_of(&self, item: &Item) -> bool {
        let main_file = item.files.first();
        main_file.is_some_and(|file| file.checksum == self.files[0].checksum)
    }

    /// Returns the name of each file and the path of its checked copy, the `.deb` or `.dsc` first.
    ///
    /// The paths are valid until the package is added.
    pub fn staged_files(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.files
            .iter()
            .map(|file| (file.name.as_str(), file.path.as_path()))
    }
}

/// Overrides for the place of a package in a suite.
///
/// By default a new package keeps its section and priority. It goes to the component that its
/// section names, as in `non-free/utils`, or else to `main`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Placement {
    /// The component, such as `contrib`.
    pub component: Option<String>,
    /// The section, such as `python`.
    pub section: Option<String>,
    /// The priority, such as `optional`. It is ignored for a source package.
    pub priority: Option<String>,
}

impl Placement {
    /// Sets [`component`](Self::component).
    #[must_use]
    pub fn with_component(mut self, component: impl Into<String>) -> Self {
        self.component = Some(component.into());
        self
    }

    /// Sets [`section`](Self::section).
    #[must_use]
    pub fn with_section(mut self, section: impl Into<String>) -> Self {
        self.section = Some(section.into());
        self
    }

    /// Sets [`priority`](Self::priority).
    #[must_use]
    pub fn with_priority(mut self, priority: impl Into<String>) -> Self {
        self.priority = Some(priority.into());
        self
    }

    /// Returns `data` with the overrides applied, after checking that the result is safe in an
    /// index.
    pub(crate) fn apply(&self, data: &PackageData) -> Result<PackageData, Error> {
        let mut data = data.clone();

        if let Some(component) = &self.component {
            data.component.clone_from(component);
        }
        check_words(&data.component, "a component")?;

        if let Some(section) = &self.section {
            data.section.clone_from(section);
        }
        // Vendors write sections such as `Development Tools`, which apt takes.
        if data.section.trim().is_empty() || data.section.contains(char::is_control) {
            return Err(Error::malformed(&data.section, "a section of one line"));
        }

        if let Some(binary) = &mut data.binary {
            if let Some(priority) = &self.priority {
                binary.priority.clone_from(priority);
            }
            check_word(&binary.priority, "a priority")?;
        }
        Ok(data)
    }
}
