//! What one package demands of a system, in one form for deb and RPM.

use crate::catalog::Id;

#[derive(Default)]
pub(super) struct Rules {
    pub(super) needs: Vec<Clause>,
    pub(super) recommends: Vec<Clause>,
    pub(super) suggests: Vec<Clause>,
    /// Conditions under which the package should be installed. Each is a list that must all hold.
    pub(super) supplements: Vec<Vec<Clause>>,
    /// Conditions under which the package beats other providers.
    pub(super) enhances: Vec<Vec<Clause>>,
    /// The packages that this one replaces. They are among its conflicts too.
    pub(super) obsoletes: Vec<Id>,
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

    /// Whether the installed packages make its condition true.
    pub(super) fn applies(&self, is_installed: impl Fn(Id) -> bool) -> bool {
        self.when
            .iter()
            .all(|set| set.iter().any(|&id| is_installed(id)))
    }

    /// Whether the clause applies to the installed packages, and none of them meets it.
    pub(super) fn is_unmet(&self, is_installed: impl Fn(Id) -> bool) -> bool {
        !self.any.iter().any(|&id| is_installed(id)) && self.applies(is_installed)
    }

    pub(super) fn all_hold(clauses: &[Self], is_installed: impl Fn(Id) -> bool) -> bool {
        !clauses.iter().any(|clause| clause.is_unmet(&is_installed))
    }
}
