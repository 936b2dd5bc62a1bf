//! Finds the files that Pungi keeps beside `compose/`.

use artifact_transfer::{Expected, Item, Plan};
use artifact_types::{ErrorKind, RelativePath};

use super::context::DiscoveryOptions;
use crate::{
    checksums::expected_of_bytes,
    listing::{Crawler, Place},
    loaded::LoadedCompose,
    paths::COMPOSE_ID,
    reader::Content,
    report::Failure,
    status,
};

const MAX_ID_SIZE: u64 = 4096;

/// The files, with paths from the folder above `compose/`.
#[derive(Default)]
pub(super) struct Beside {
    pub(super) plan: Plan,
    pub(super) failures: Vec<Failure>,
}

impl Beside {
    pub(super) fn find(loaded: &LoadedCompose, options: &DiscoveryOptions) -> Self {
        let mut beside = Self::default();
        let Some(top) = &loaded.top else {
            return beside;
        };
        let place = Place::root(top.source.clone());

        if let Some(status) = &loaded.status {
            beside.add_bytes(&place, status::FILE_NAME, status.content.clone());
        }
        let has_id = beside.read_id(loaded, &place);

        // Without that file, the folder may be anybody's, and its other files no part of a compose.
        let takes_files = has_id && top.is_input;
        if takes_files || !options.pungi_folders.is_empty() {
            beside.list(loaded, options, place, takes_files);
        }
        beside
    }

    fn read_id(&mut self, loaded: &LoadedCompose, top: &Place) -> bool {
        let Some(file) = top.child(COMPOSE_ID) else {
            return false;
        };

        let expected = Expected::default().document(MAX_ID_SIZE);
        match loaded.reader.read(&file.source, &expected) {
            Ok(content) => {
                self.add_bytes(top, COMPOSE_ID, content);
                return true;
            }
            // The file is above the compose's root, where a login may no longer hold.
            Err(error) if error.means_absent() || error.kind() == ErrorKind::Denied => {}
            Err(error) => self
                .failures
                .push(Failure::new(format_args!("../{COMPOSE_ID}"), error)),
        }
        false
    }

    fn list(
        &mut self,
        loaded: &LoadedCompose,
        options: &DiscoveryOptions,
        top: Place,
        takes_files: bool,
    ) {
        let is_wanted = |folder: &RelativePath| {
            let top_name = folder.components().next().unwrap_or_default();
            options.pungi_folders.contains(&top_name)
        };
        let crawler = Crawler {
            reader: &loaded.reader,
            threads: options.threads,
            boundary: &top.source,
            enters: &|folder, _| is_wanted(folder),
        };
        let listing = crawler.crawl(std::slice::from_ref(&top), &[]);

        for (path, listed) in &listing.folders {
            if path.is_root() && !takes_files {
                continue;
            }
            for name in listed.entries.files() {
                if let Some(file) = listed.place.child(name) {
                    self.add(file.into_item());
                }
            }
        }

        for name in &options.pungi_folders {
            if !listing.folders.contains_key(*name) {
                loaded.client.warn(format_args!(
                    "{name}/ is left out: the source lacks it, or does not list it"
                ));
            }
        }
        self.failures.extend(listing.failures);
    }

    fn add_bytes(&mut self, top: &Place, name: &str, content: Content) {
        if let Some(file) = top.child(name) {
            let expected = expected_of_bytes(&content.bytes);
            let source = content.into_source(&file.source);
            self.add(Item::new(file.path, source, expected));
        }
    }

    fn add(&mut self, item: Item) {
        let path = item.path.clone();
        if let Err(error) = self.plan.add(item) {
            self.failures
                .push(Failure::new(format_args!("../{path}"), error));
        }
    }
}
