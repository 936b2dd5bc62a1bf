//! Finds and reads the metadata of a compose.

use std::path::Path;

use artifact_transfer::{Client, Expected, Source};
use artifact_types::RelativePath;
use config_input::Input;
use oci_attach::{PublishedCompose, Reference, Registries, RegistryOptions, View, ViewOptions};
use productmd_model::{Compose, DocumentKind, Finding};

use crate::{
    Error, address::Address, base::Base, locate::Reading, metadata_output::path_in,
    withheld::Withheld,
};

const LARGEST_DOCUMENT: u64 = 4 << 30;
pub(crate) const METADATA_FOLDER: &str = "metadata";
pub(crate) const TREEINFO_NAMES: [&str; 2] = [".treeinfo", "treeinfo"];
/// From an OS tree, such as `Server/x86_64/os`, to the root of its compose.
const TREE_DEPTH: usize = 3;

/// How a compose is opened.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Whether an input that is `composeinfo.json` stands for itself alone, and not for the files beside it too.
    pub single_file: bool,
    /// How registries are reached, for the input and for its locations.
    pub registry: RegistryOptions,
    /// Which attachments a compose from a registry has.
    pub view: ViewOptions,
}

/// The metadata of a compose, and where it came from.
pub struct LoadedCompose {
    /// The metadata. It is empty if the input was a `.treeinfo`.
    pub compose: Compose,
    pub(crate) client: Client,
    /// What relative URLs start from.
    pub(crate) root: Base,
    pub(crate) registries: Registries,
    /// Where each file was read from, unless it was merged from several.
    pub(crate) sources: Vec<(DocumentKind, Source)>,
    /// The `.treeinfo` that was the input, from `root`.
    pub(crate) lone_treeinfo: Option<RelativePath>,
    /// Whether `composeinfo.json` and all files beside it were read.
    pub(crate) is_whole: bool,
    pub(crate) withheld: Vec<Withheld>,
    inputs: Vec<(DocumentKind, Input)>,
}

impl LoadedCompose {
    /// Opens a compose's folder, its metadata folder, one metadata file or a `.treeinfo`, by path or HTTP(S) URL; or
    /// `oci://host/name:tag`, which is pinned to its digest and merged with its attachments.
    pub fn open(
        input: impl AsRef<Path>,
        options: &OpenOptions,
        client: &Client,
    ) -> Result<Self, Error> {
        let mut loaded = Self {
            compose: Compose::default(),
            client: client.clone(),
            root: Base::Plain(Source::path(input.as_ref())),
            registries: Registries::new(client, options.registry.clone()),
            sources: Vec::new(),
            lone_treeinfo: None,
            is_whole: false,
            withheld: Vec::new(),
            inputs: Vec::new(),
        };
        if let Some(reference) = input
            .as_ref()
            .to_str()
            .filter(|input| input.starts_with("oci://"))
        {
            return loaded.open_published(&reference.parse()?, &options.view);
        }
        let input = Address::parse(input.as_ref())?;
        match input.file_name() {
            Some(name) if input.is_treeinfo() => loaded.open_treeinfo(&input.parent(), &name)?,
            Some(name) => {
                let document = match &input {
                    Address::Path(path) => Input::open(path)?,
                    Address::Url(_) => loaded.fetch(&input.source())?,
                };
                loaded.add(document, input.source())?;
                if name == DocumentKind::ComposeInfo.file_name() && !options.single_file {
                    loaded.read_folder(&input.parent(), DocumentKind::ALL)?;
                }
                loaded.root = Base::Plain(input.parent().compose_root().source());
            }
            None => loaded.open_folder(&input)?,
        }
        loaded.withheld.retain(|withheld| {
            loaded
                .compose
                .kinds()
                .all(|kind| kind.file_name() != withheld.path.file_name())
        });
        Withheld::warn_of(&loaded.withheld, client);
        Ok(loaded)
    }

    /// What [`Compose::validate`] finds, with the file and line of each finding.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.compose.validate();
        for (kind, input) in &self.inputs {
            let mut own: Vec<&mut Finding> = findings
                .iter_mut()
                .filter(|finding| finding.document == *kind)
                .collect();
            let located = input.locate(own.iter().map(|finding| finding.problem.clone()).collect());
            own.iter_mut()
                .zip(located)
                .for_each(|(finding, problem)| finding.problem = problem);
        }
        findings
    }

    /// The root of the compose, if it is on disk and holds some of its artifacts and not just metadata.
    pub(crate) fn local_tree(&self) -> Option<&Path> {
        let root = self.root.as_path()?;
        let mut checked = "";
        let mut tops = self
            .compose
            .artifacts()
            .filter_map(|artifact| artifact.location.local_path().components().next());
        let has_artifacts =
            tops.any(|top| std::mem::replace(&mut checked, top) != top && root.join(top).exists());
        (has_artifacts || self.lone_treeinfo.is_some()).then_some(root)
    }

    pub(crate) fn reading(&self) -> Reading {
        if self.local_tree().is_some() {
            Reading::LocalPaths
        } else {
            Reading::Urls
        }
    }

    fn open_published(self, reference: &Reference, options: &ViewOptions) -> Result<Self, Error> {
        let published = PublishedCompose::open(&self.registries, reference)?;
        let View {
            compose,
            inputs,
            files,
            metadata_folder: folder,
            ..
        } = published.view(options)?;
        let root = if folder.file_name() == METADATA_FOLDER {
            folder.parent()
        } else {
            folder
        };
        let root =
            Base::packed(published.reference().to_string(), files, None).folder(root.as_str())?;
        Ok(Self {
            compose,
            root,
            inputs,
            ..self
        })
    }

    fn add(&mut self, input: Input, source: Source) -> Result<(), Error> {
        let kind = self.compose.read(&input)?;
        self.inputs.push((kind, input));
        self.sources.push((kind, source));
        Ok(())
    }

    fn fetch(&self, source: &Source) -> Result<Input, artifact_transfer::Error> {
        let file = self
            .client
            .open(source, &Expected::default().document(LARGEST_DOCUMENT))?;
        Ok(Input::from_file(source.to_string(), file))
    }

    /// Reads those of `kinds` that `folder` has and the compose lacks. Returns a server's refusal, if there was one.
    fn read_folder(
        &mut self,
        folder: &Address,
        kinds: &[DocumentKind],
    ) -> Result<Option<String>, Error> {
        let mut refusal = None;
        self.withheld.clear();
        for (kind, name) in kinds
            .iter()
            .flat_map(|kind| kind.file_names().iter().map(move |name| (*kind, name)))
        {
            if self.compose.format(kind).is_none() {
                let source = folder.source().follow(name)?;
                match self.fetch(&source) {
                    Ok(input) => self.add(input, source)?,
                    Err(error) if error.means_absent() => {
                        let withheld = Withheld::after(
                            &path_in(&RelativePath::root(), &format!("{METADATA_FOLDER}/{kind}"))?,
                            &error,
                        );
                        refusal = refusal.or(withheld
                            .as_ref()
                            .map(|withheld| format!(" ({})", withheld.cause)));
                        self.withheld
                            .extend(withheld.filter(|_| *name == kind.file_name()));
                    }
                    Err(error) => return Err(error.into()),
                }
            }
        }
        self.is_whole = self.compose.info.is_some();
        Ok(refusal)
    }

    fn open_folder(&mut self, input: &Address) -> Result<(), Error> {
        let mut hint = None;
        // One request for each place finds nearly every compose.
        for kinds in [&[DocumentKind::ComposeInfo], DocumentKind::ALL] {
            for folder in input.metadata_folders() {
                hint = hint.or(self.read_folder(&folder, kinds)?);
                if !self.inputs.is_empty() {
                    self.read_folder(&folder, DocumentKind::ALL)?;
                    self.root = Base::Plain(folder.compose_root().source());
                    return Ok(());
                }
            }
            // A tree has an extra_files.json of its own, which is not that of a compose.
            for folder in [input.clone(), input.child("compose")] {
                if let Some(name) = TREEINFO_NAMES.iter().find(|name| self.has(&folder, name)) {
                    self.withheld.clear();
                    return self.open_treeinfo(&folder, name);
                }
            }
        }
        Err(Error::NoMetadata {
            input: input.source().to_string(),
            hint: hint.unwrap_or_default(),
        })
    }

    fn has(&self, folder: &Address, path: &str) -> bool {
        folder
            .source()
            .follow(path)
            .and_then(|source| self.fetch(&source))
            .is_ok()
    }

    /// A `.treeinfo` may name files of other trees, so the root is that of its compose if it lies in one.
    fn open_treeinfo(&mut self, folder: &Address, name: &str) -> Result<(), Error> {
        let (mut root, mut path) = (folder.clone(), name.to_owned());
        for _ in 0..TREE_DEPTH {
            path = format!("{}/{path}", root.name());
            root = root.parent();
        }
        if !self.has(&root, "metadata/composeinfo.json") {
            (root, path) = (folder.clone(), name.to_owned());
        }
        self.lone_treeinfo = Some(
            path.trim_start_matches('/')
                .parse()
                .map_err(productmd_model::LocationError::from)?,
        );
        self.root = Base::Plain(root.source());
        Ok(())
    }
}
