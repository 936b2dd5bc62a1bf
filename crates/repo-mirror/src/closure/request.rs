//! One thing that a subset must make installable.

use super::universe::Universe;
use crate::{Obstacle, UnmetRequest, catalog::Id, streams::Stream};

#[derive(Clone)]
pub(super) struct Request<'a> {
    /// How messages name it.
    pub(super) text: String,
    /// The packages that would do, the best first.
    pub(super) candidates: Vec<Id>,
    pub(super) kind: RequestKind,
    /// The stream that must be enabled for it.
    pub(super) stream: Option<Stream<'a>>,
    /// The versions of the named package, if a successor has replaced it without providing its name.
    pub(super) replaced: Vec<Id>,
    /// If there is no candidate, the versions or streams that there are.
    pub(super) other_versions: Vec<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum RequestKind {
    /// Any version of a package, or any provider of a name.
    Named,
    /// Some versions of one package. They also bind where that package is a dependency.
    Pin,
    /// A member of a group that counts only if the subset has the package of this name.
    OnlyWith(String),
    WholeRepository,
    /// A part of every deb system. debootstrap reads it from one repository alone.
    Mandatory {
        /// The repository that marks it so.
        upstream: usize,
    },
    /// The version that apt upgrades a mandatory package to.
    Upgrade,
}

impl<'a> Request<'a> {
    pub(super) fn new(text: impl ToString, candidates: Vec<Id>, kind: RequestKind) -> Self {
        Self {
            text: text.to_string(),
            candidates,
            kind,
            stream: None,
            replaced: Vec::new(),
            other_versions: Vec::new(),
        }
    }

    /// The stream that a client is taken to enable for this request. A whole repository has packages
    /// of every stream, and enables none.
    pub(super) fn stream_to_enable(&self) -> Option<Stream<'a>> {
        match self.kind {
            RequestKind::WholeRepository => None,
            _ => self.stream,
        }
    }

    /// Describes the failure of this request, given what the solver has found in its way.
    pub(super) fn unmet(
        &self,
        universe: &Universe<'_>,
        mut obstacles: Vec<Obstacle>,
    ) -> UnmetRequest {
        if self.candidates.is_empty() {
            obstacles.push(Obstacle::NotOffered {
                other_versions: self.other_versions.clone(),
            });
        }

        UnmetRequest {
            request: self.text.clone(),
            arch: universe.arch.to_string(),
            is_from_whole_repository: self.kind == RequestKind::WholeRepository,
            obstacles,
        }
    }
}
