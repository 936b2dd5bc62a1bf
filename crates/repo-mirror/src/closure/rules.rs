//! What one package demands of a system, in one form for deb and RPM.

use crate::catalog::Id;

#[derive(Default)]
pub(super) struct Rules {
    pub(super) needs: Vec<Clause>,
    pub(super) recommends: Vec<Clause>,
    /// The packages that cannot be installed beside this one.
    pub(super) conflicts: Vec<Id>,
}

/// "If a package of each set in `when` is installed, then one of `any` must be."
///
/// A plain dependency has no `when`. A clause with neither `when` nor `any` can never hold.
#[derive(Clone, Default)]
pub(super) struct Clause {
    /// The dependency as the package wrote it, for messages.
    pub(super) text: String,
    pub(super) when: Vec<Vec<Id>>,
    /// The best candidate is first.
    pub(super) any: Vec<Id>,
}

impl Clause {
    pub(super) fn is_conditional(&self) -> bool {
        !self.when.is_empty()
    }

    /// Whether the clause applies to the installed packages, and none of them meets it.
    pub(super) fn is_unmet(&self, is_installed: impl Fn(Id) -> bool) -> bool {
        let has_one_of = |ids: &[Id]| ids.iter().any(|&id| is_installed(id));
        !has_one_of(&self.any) && self.when.iter().all(|set| has_one_of(set))
    }
}
