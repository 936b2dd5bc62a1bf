//! The entries of a metadata file, each with its place in that file.

use crate::manifest::Manifest;

/// An entry, with the variant and the arch that it is listed under.
pub(super) struct Listed<'a, T> {
    pub(super) variant: &'a str,
    pub(super) arch: &'a str,
    pub(super) entry: &'a T,
}

// A derive would demand that `T` be `Copy` too.
impl<T> Clone for Listed<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Listed<'_, T> {}

pub(super) fn listed<T>(manifest: &Option<Manifest<T>>) -> impl Iterator<Item = Listed<'_, T>> {
    let entries = manifest.iter().flat_map(Manifest::iter);
    entries.map(|(variant, arch, entry)| Listed {
        variant,
        arch,
        entry,
    })
}
