//! Compresses indexes, each form of each on a core of its own.

use std::collections::BTreeMap;

use apt_format::IndexFile;
use artifact_types::RelativePath;
use rayon::prelude::*;

use crate::Error;

#[derive(Clone, Copy)]
pub(super) enum Packing {
    Gzip,
    Xz,
}

impl Packing {
    fn apply(self, path: &RelativePath, text: &str) -> Result<IndexFile, Error> {
        let packed = match self {
            Self::Gzip => IndexFile::gzipped(path, text),
            Self::Xz => IndexFile::xz(path, text),
        };
        packed.map_err(|error| Error::cannot("pack an index", error))
    }
}

/// Returns each of `texts` in each of `packings`, and then as it is.
pub(super) fn pack_all(
    texts: BTreeMap<String, String>,
    packings: &[Packing],
) -> Result<Vec<IndexFile>, Error> {
    let outcomes: Vec<_> = texts
        .into_par_iter()
        .map(|(path, text)| pack(&path, text, packings))
        .collect();

    let mut indexes = Vec::new();
    for forms in outcomes {
        indexes.extend(forms?);
    }
    Ok(indexes)
}

fn pack(path: &str, text: String, packings: &[Packing]) -> Result<Vec<IndexFile>, Error> {
    let path = index_path(path)?;
    let mut forms = packings
        .par_iter()
        .map(|packing| packing.apply(&path, &text))
        .collect::<Result<Vec<_>, _>>()?;

    forms.push(IndexFile::plain(path, text));
    Ok(forms)
}

pub(super) fn index_path(path: &str) -> Result<RelativePath, Error> {
    path.parse()
        .map_err(|error| Error::cannot("name an index", error))
}
