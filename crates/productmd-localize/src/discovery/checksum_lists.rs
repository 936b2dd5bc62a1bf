//! Reads `CHECKSUM` files and their like, which verify files that no other index has a checksum for.

use artifact_transfer::{Expected, Item, parallel_map};
use artifact_types::{Checksum, RelativePath};
use productmd_model::ChecksumList;

use super::{
    Discovery,
    context::{Context, Index, Lookup},
    folder::Folder,
    index_record::{IndexKind, IndexRecord, NamedFile},
    search::{Search, is_checksum_list},
};
use crate::{
    base::Base,
    listing::Place,
    paths::signature_paths,
    signed_list::{SignedList, text_of_list},
};

/// A list that was read, with its detached signature if that is needed and there.
struct ReadList {
    index: Index,
    signature: Option<Index>,
}

enum Reading {
    Found(Box<ReadList>),
    Absent,
    Failed,
}

impl Discovery<'_> {
    pub(super) fn read_checksum_lists(&mut self, search: &Search) {
        let filter = &self.options.excluded.filter;
        let mut paths = Vec::new();
        for item in self.inventory.plan.items() {
            if is_checksum_list(item.path.file_name()) && !filter.excludes_path(&item.path) {
                paths.push(item.path.clone());
            }
        }

        let context = Context {
            prefetched: &search.lists,
            ..self.context()
        };
        let wants_signatures = self.loaded.keyring.is_some();
        let results = parallel_map(&paths, self.options.threads, |path| {
            read_list(&context, path, wants_signatures)
        });

        let mut absent = Vec::new();
        for (path, result) in paths.into_iter().zip(results) {
            match result {
                Reading::Found(list) => self.add_list(*list, search),
                Reading::Absent if self.inventory.unlisted.contains(&path) => absent.push(path),
                // What cannot be read here fails when it is fetched like any other file.
                Reading::Absent | Reading::Failed => {}
            }
        }
        self.inventory.remove(&absent.into_iter().collect());
    }

    fn add_list(&mut self, list: ReadList, search: &Search) {
        let ReadList { index, signature } = list;
        let folder = index.item.path.parent();
        let place = index.item.source.follow("..").ok().map(|source| Place {
            path: folder.clone(),
            source,
        });

        let mut record = IndexRecord::new(&index.item.path, IndexKind::ChecksumList, &index.bytes);
        for (name, checksum) in ChecksumList::parse(&text_of_list(&index.bytes)).entries {
            let Ok(path) = folder.resolve(&name) else {
                continue;
            };
            // A list that was made with `sha256sum *` names itself, as it was half written.
            if path == record.path {
                continue;
            }
            record.files.push(NamedFile::new(&path, Some(&checksum)));

            // Where there is no listing, the list is one. It may name files that the mirror lacks.
            if path.strip_prefix(&folder).is_some()
                && !search.would_list(&path)
                && self.is_new_and_wanted(&path)
                && let Some(file) = place.as_ref().and_then(|place| place.child(&name))
            {
                self.add_unlisted(file.into_item().optional());
            }
            self.add_checksum(&path, checksum, &record.path);
        }

        // A file without any checksum in it is just another file.
        if record.files.is_empty() {
            self.inventory.replace(index.into_item());
            return;
        }
        if let Some(signature) = signature {
            record.signature = Some(signature.bytes.clone());
            record.signature_path = Some(signature.item.path.clone());
            self.inventory.replace(signature.into_item());
        }
        self.inventory.add_index(index.into_item());
        self.inventory.indexes.push(record);
    }

    /// Adds the files that the signed list names. It is a full listing of the unlisted ones.
    pub(super) fn add_signed_files(&mut self, list: &SignedList, search: &Search) {
        for (path, checksum) in &list.files {
            let mut folders = self.loaded.extent.folders.iter();
            let is_in_input = folders.any(|folder| path.strip_prefix(folder).is_some());
            if is_in_input
                && self.is_new_and_wanted(path)
                && let Some(root) = &search.root
                && let Some(file) = root.child(path.as_str())
            {
                self.add_unlisted(file.into_item());
            }
            self.add_checksum(path, checksum.clone(), &list.path);

            // What the publisher has signed for must not go missing on the way.
            if let Some(item) = self.inventory.plan.get(path)
                && item.is_optional
            {
                let required = Item::new(path.clone(), item.source.clone(), Expected::default());
                self.inventory.add(required);
                self.inventory.dispensable.remove(path);
            }
        }
    }

    /// Lets the file at `path`, if the plan has it, be verified by what `list` states.
    fn add_checksum(&mut self, path: &RelativePath, checksum: Checksum, list: &RelativePath) {
        let Some(known) = self.inventory.plan.get(path) else {
            return;
        };
        if known.is_optional && known.expected.checksum.is_none() {
            self.inventory.dispensable.insert(path.clone());
        }

        let stated = Item::new(
            path.clone(),
            known.source.clone(),
            Expected::new(None, Some(checksum)),
        );
        self.inventory.add_stated_by(stated.optional(), list);
    }
}

fn read_list(context: &Context<'_>, path: &RelativePath, wants_signature: bool) -> Reading {
    // The plan has the source of each of these files, so the folder is never asked.
    let folder = Folder {
        path: path.parent(),
        base: Base::empty(path.to_string()),
    };
    let index = match context.read_index(&folder, path, Expected::default()) {
        Ok(Lookup::Found(index)) => index,
        Ok(Lookup::Absent(_)) => return Reading::Absent,
        Err(_) => return Reading::Failed,
    };

    let mut signature = None;
    if wants_signature {
        signature = read_signature(context, &folder, path);
    }
    Reading::Found(Box::new(ReadList { index, signature }))
}

/// Returns the first detached signature of `list` that can be read.
fn read_signature(context: &Context<'_>, folder: &Folder, list: &RelativePath) -> Option<Index> {
    for path in signature_paths(list) {
        if let Ok(Lookup::Found(signature)) = context.read_index(folder, &path, Expected::default())
        {
            return Some(signature);
        }
    }
    None
}
