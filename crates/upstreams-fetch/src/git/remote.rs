//! Lists the refs of a repository, and brings single commits of it into a scratch repository.
//!
//! Even a repository on disk is read through a scratch one, which borrows its objects. That keeps
//! its configuration and its `info/attributes` from changing an archive.

use std::{
    cell::OnceCell, collections::BTreeMap, ffi::OsStr, fs, num::NonZeroU32,
    os::unix::ffi::OsStrExt, path::PathBuf,
};

use artifact_transfer::Client;
use gix::{
    ObjectId, Repository,
    remote::{Connection, Direction, fetch},
    url::Scheme,
    utils::progress::Discard,
};
use gix_transport::client::blocking_io::{Transport, http};

use super::{
    commit::{Commit, Scratch},
    error::{GitResult, check_has_no_secret, in_repository},
    http::SharedClient,
};
use crate::Error;

const BRANCHES: &str = "refs/heads/*:refs/heads/*";
const TAGS: &str = "refs/tags/*:refs/tags/*";
const WITHOUT_HISTORY: fetch::Shallow = fetch::Shallow::DepthAtRemote(NonZeroU32::MIN);

/// With these, and without the machine's configuration, the same commit gives the same files
/// everywhere.
const SETTINGS: [&str; 5] = [
    "core.ignoreCase=false",
    "core.eol=lf",
    "core.protectNTFS=false",
    "core.protectHFS=false",
    "gitoxide.objects.allocLimit=1g",
];

/// What a ref points at.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// The tag object, or else the commit.
    pub(crate) object: String,
    pub(crate) commit: String,
}

/// Refs by their full names.
type Refs = BTreeMap<String, Target>;

/// A repository on a server or on disk. It is not looked at before it is needed.
pub(crate) struct Remote<'a> {
    url: String,
    client: &'a Client,
    refs: OnceCell<Refs>,
}

impl<'a> Remote<'a> {
    pub(crate) fn new(url: &str, client: &'a Client) -> Self {
        Self {
            url: url.to_owned(),
            client,
            refs: OnceCell::new(),
        }
    }

    /// `HEAD`, the branches and the tags.
    pub(crate) fn refs(&self) -> Result<&Refs, Error> {
        if let Some(refs) = self.refs.get() {
            return Ok(refs);
        }

        check_has_no_secret(&self.url)?;
        let refs = self.list_refs().map_err(in_repository(&self.url))?;
        Ok(self.refs.get_or_init(|| refs))
    }

    /// The tags, by their short names.
    pub(crate) fn tags(&self) -> Result<impl Iterator<Item = (&str, &Target)>, Error> {
        let refs = self.refs()?.iter();
        Ok(refs.filter_map(|(name, target)| Some((name.strip_prefix("refs/tags/")?, target))))
    }

    /// Gets the commit `id` without its history. If the ref `reference` still points at it, it is
    /// fetched through that ref, which every server allows and which also brings the tag object.
    pub(crate) fn commit(&self, id: &str, reference: Option<&str>) -> Result<Commit, Error> {
        let refs = self.refs()?;
        let through = match reference.and_then(|name| refs.get_key_value(name)) {
            Some((name, target)) if target.commit == id => Some((name.as_str(), target)),
            _ => None,
        };
        self.load_commit(id, through)
            .map_err(in_repository(&self.url))
    }

    /// The whole id of the one object whose id starts with `digits`. No server answers that, so
    /// this fetches all of history.
    pub(crate) fn expand(&self, digits: &str) -> Result<Option<String>, Error> {
        self.find_by_prefix(digits)
            .map_err(in_repository(&self.url))
    }

    fn find_by_prefix(&self, digits: &str) -> GitResult<Option<String>> {
        let scratch = match self.local_path()? {
            Some(path) => borrow_objects(path)?,
            None => self.fetch(&[BRANCHES, TAGS], fetch::Shallow::NoChange)?,
        };
        let Ok(prefix) = gix::hash::Prefix::from_hex(digits) else {
            return Ok(None);
        };
        match scratch.repository.objects.lookup_prefix(prefix, None)? {
            Some(Ok(id)) => Ok(Some(id.to_string())),
            Some(Err(())) => {
                Err(format!("several objects start with {digits}; give more digits").into())
            }
            None => Ok(None),
        }
    }

    fn load_commit(&self, id: &str, through: Option<(&str, &Target)>) -> GitResult<Commit> {
        // This comes first, since `id` is used as a refspec below.
        let commit_id = parse_id(id)?;
        let tag_id = match through {
            Some((_, target)) if target.object != id => Some(parse_id(&target.object)?),
            _ => None,
        };

        let scratch = if let Some(path) = self.local_path()? {
            borrow_objects(path)?
        } else if let Some((name, _)) = through {
            self.fetch(&[name], WITHOUT_HISTORY)?
        } else {
            // Older servers only send what a ref names, so the commit has to come with all of
            // history.
            self.fetch(&[id], WITHOUT_HISTORY)
                .or_else(|_| self.fetch(&[BRANCHES, TAGS], fetch::Shallow::NoChange))?
        };
        Commit::new(&self.url, scratch, commit_id, tag_id)
    }

    fn local_path(&self) -> GitResult<Option<PathBuf>> {
        let url = gix::Url::try_from(self.url.as_str())?;
        if url.scheme != Scheme::File {
            return Ok(None);
        }
        Ok(Some(OsStr::from_bytes(&url.path).into()))
    }

    fn list_refs(&self) -> GitResult<Refs> {
        if let Some(path) = self.local_path()? {
            return list_local_refs(&open_local(path)?);
        }

        let scratch = new_scratch()?;
        let remote = self.remote(&scratch.repository, &["HEAD", BRANCHES, TAGS])?;
        let (ref_map, _) = self
            .connect(&remote)?
            .ref_map(Discard, Default::default())?;

        let mut refs = Refs::new();
        for reference in &ref_map.remote_refs {
            if let (name, Some(object), peeled) = reference.unpack() {
                let commit = peeled.unwrap_or(object);
                refs.insert(
                    name.to_string(),
                    Target {
                        object: object.to_string(),
                        commit: commit.to_string(),
                    },
                );
            }
        }
        Ok(refs)
    }

    fn fetch(&self, refspecs: &[&str], depth: fetch::Shallow) -> GitResult<Scratch> {
        let scratch = new_scratch()?;
        let remote = self.remote(&scratch.repository, refspecs)?;
        let never_interrupted = false.into();

        self.connect(&remote)?
            .prepare_fetch(Discard, Default::default())?
            .with_shallow(depth)
            .receive(Discard, &never_interrupted)?;
        Ok(scratch)
    }

    fn remote<'repo>(
        &self,
        repository: &'repo Repository,
        refspecs: &[&str],
    ) -> GitResult<gix::Remote<'repo>> {
        let remote = repository
            .remote_at(self.url.as_str())?
            .with_fetch_tags(fetch::Tags::None);
        Ok(remote.with_refspecs(refspecs.iter().copied(), Direction::Fetch)?)
    }

    fn connect<'remote, 'repo>(
        &self,
        remote: &'remote gix::Remote<'repo>,
    ) -> GitResult<Connection<'remote, 'static, 'repo, Box<dyn Transport + Send>>> {
        let (url, protocol) = remote.sanitized_url_and_version(Direction::Fetch)?;
        match url.scheme {
            Scheme::Http | Scheme::Https => {
                let transport =
                    http::Transport::new_http(SharedClient::new(self.client), url, protocol, false);
                Ok(remote.to_connection_with_transport(Box::new(transport)))
            }
            Scheme::Ssh | Scheme::Git => Ok(remote.connect(Direction::Fetch)?),
            // Any other would be the name of a program to run, and a record can come from anyone.
            other => Err(format!(
                "found the scheme {other}, expected https, http, ssh, git or file"
            )
            .into()),
        }
    }
}

fn list_local_refs(repository: &Repository) -> GitResult<Refs> {
    let mut references = Vec::new();
    for reference in repository.references()?.all()? {
        references.push(reference?);
    }
    references.extend(repository.find_reference("HEAD"));

    let mut refs = Refs::new();
    for mut reference in references {
        let name = reference.name().as_bstr().to_string();
        // A branch without commits, as HEAD often names in a bare repository, points at nothing.
        let Ok(object) = reference.follow_to_object() else {
            continue;
        };
        let commit = reference.peel_to_id()?;
        refs.insert(
            name,
            Target {
                object: object.to_string(),
                commit: commit.to_string(),
            },
        );
    }
    Ok(refs)
}

fn parse_id(text: &str) -> GitResult<ObjectId> {
    ObjectId::from_hex(text.as_bytes())
        .map_err(|_| format!("found {text:?}, expected a whole commit id").into())
}

fn isolated_options() -> gix::open::Options {
    gix::open::Options::isolated().config_overrides(SETTINGS)
}

fn open_local(path: PathBuf) -> GitResult<Repository> {
    gix::open_opts(path, isolated_options()).map_err(|_| "found no git repository there".into())
}

fn new_scratch() -> GitResult<Scratch> {
    let folder = tempfile::Builder::new()
        .prefix("upstreams-git-")
        .tempdir()?;
    let repository = gix::ThreadSafeRepository::init_opts(
        &folder,
        gix::create::Kind::Bare,
        Default::default(),
        isolated_options(),
    )?;
    Ok(Scratch {
        repository: repository.to_thread_local(),
        folder,
    })
}

/// A scratch repository that sees all objects of the repository at `path`.
fn borrow_objects(path: PathBuf) -> GitResult<Scratch> {
    let objects = std::path::absolute(open_local(path)?.common_dir().join("objects"))?;
    let mut scratch = new_scratch()?;
    let folder = scratch.folder.path();

    // Alternates are read when a repository is opened.
    fs::write(
        folder.join("objects/info/alternates"),
        objects.as_os_str().as_bytes(),
    )?;
    scratch.repository = gix::open_opts(folder, isolated_options())?;
    Ok(scratch)
}
