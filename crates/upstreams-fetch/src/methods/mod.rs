//! The ways to a tarball. Only a plain "there is none" moves on to the next: an outage must not change the source.

mod github_release;
mod official;
mod sdist;

use std::fs::File;

use artifact_transfer::{Expected, Source};
use artifact_types::Checksum;
use upstreams_registry::{Method, Project, record::Resolution};

use crate::{Error, Selection, Upstreams, repository::Repository, tarball::LARGEST_DOWNLOAD};

/// A tarball in a temporary file.
pub(crate) struct Obtained {
    pub file: File,
    pub from: Provider,
}

pub(crate) enum Provider {
    /// The URLs of the tarball, and of where its signature may be.
    Server {
        url: String,
        signatures: Vec<String>,
    },
    /// The folder at the top of the archive.
    Git { prefix: String },
}

/// A tarball, or why the method has none.
type Attempt = Result<Result<Obtained, String>, Error>;

pub(crate) struct Search<'a, 'r> {
    pub upstreams: &'a Upstreams,
    pub project: &'a Project,
    pub selection: &'a Selection,
    pub resolution: &'a mut Resolution,
    pub repository: &'a mut Repository<'r>,
}

impl Search<'_, '_> {
    /// The tarball of the first viable method, and why those before it were not.
    pub(crate) fn first_viable(
        mut self,
        methods: &[Method],
    ) -> Result<(Method, Obtained, Vec<String>), Error> {
        let mut reasons = Vec::new();
        for method in methods {
            let attempt = match method {
                Method::Official => self.official(),
                Method::GithubRelease => self.github_release(),
                Method::Pypi => self.sdist(),
                Method::GitArchive => self.git_archive(),
                _ => Ok(Err("it is not supported".to_owned())),
            };
            match attempt? {
                Ok(obtained) => return Ok((*method, obtained, reasons)),
                Err(reason) => reasons.push(format!("{method}: {reason}")),
            }
        }
        Err(Error::NoTarball(reasons))
    }

    fn git_archive(&mut self) -> Attempt {
        let commit = self.repository.commit(self.resolution)?;
        let Resolution {
            project,
            version,
            url,
            ..
        } = &self.resolution;
        let Some(commit) = commit else {
            return Ok(Err(format!("{url} has no tag for {version}")));
        };
        let prefix = format!("{project}-{version}");
        Ok(Ok(Obtained {
            file: commit.archive(&prefix, self.resolution.tag())?,
            from: Provider::Git { prefix },
        }))
    }

    fn download(
        &self,
        url: &str,
        size: Option<u64>,
        checksum: Option<Checksum>,
        signatures: Vec<String>,
    ) -> Result<Obtained, artifact_transfer::Error> {
        // A stated size takes the place of the limit, so one above it is not passed on.
        let expected = Expected::new(size.filter(|size| *size <= LARGEST_DOWNLOAD), checksum)
            .document(LARGEST_DOWNLOAD);
        let source = Source::url(url);
        let file = self
            .upstreams
            .client
            .open_with_progress(&source, &expected)?;
        Ok(Obtained {
            file,
            from: Provider::Server {
                url: source.to_string(),
                signatures,
            },
        })
    }
}

fn signature_beside(url: &str) -> Vec<String> {
    let (path, query) = url.split_at(url.find('?').unwrap_or(url.len()));
    vec![format!("{path}.asc{query}")]
}
