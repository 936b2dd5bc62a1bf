//! Lists the refs of a repository, and brings single commits of it into a temporary one.

use std::{
    cell::OnceCell, collections::BTreeMap, fs, num::NonZeroU32, os::unix::ffi::OsStrExt,
    path::PathBuf,
};

use artifact_transfer::Client;
use gix::{
    ObjectId, Repository,
    remote::{Direction, fetch},
    url::Scheme,
    utils::progress::Discard,
};
use gix_transport::client::blocking_io::{Transport, http};
use tempfile::TempDir;

use super::{Commit, Fallible, explain, http::SharedClient};
use crate::Error;

const ALL_REFS: [&str; 3] = [
    "HEAD",
    "refs/heads/*:refs/heads/*",
    "refs/tags/*:refs/tags/*",
];

/// With these, and without the machine's configuration, the same commit gives the same files everywhere.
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
    pub object: String,
    pub commit: String,
}

/// A repository on a server or on disk. It is not looked at before it is needed.
pub(crate) struct Remote<'a> {
    url: String,
    client: &'a Client,
    refs: OnceCell<BTreeMap<String, Target>>,
}

impl<'a> Remote<'a> {
    pub(crate) fn new(url: &str, client: &'a Client) -> Self {
        Self {
            url: url.to_owned(),
            client,
            refs: OnceCell::new(),
        }
    }

    /// `HEAD`, the branches and the tags, by their full names.
    pub(crate) fn refs(&self) -> Result<&BTreeMap<String, Target>, Error> {
        if let Some(refs) = self.refs.get() {
            return Ok(refs);
        }
        let refs = self.list().map_err(explain(&self.url))?;
        Ok(self.refs.get_or_init(|| refs))
    }

    /// The tags, by their short names.
    pub(crate) fn tags(&self) -> Result<impl Iterator<Item = (&str, &Target)>, Error> {
        Ok(self
            .refs()?
            .iter()
            .filter_map(|(name, target)| Some((name.strip_prefix("refs/tags/")?, target))))
    }

    /// The commit `id` without its history. It comes by way of the ref `name` if that still points at it.
    pub(crate) fn commit(&self, id: &str, name: Option<&str>) -> Result<Commit, Error> {
        let way = name
            .zip(self.refs()?.get(name.unwrap_or_default()))
            .filter(|(_, target)| target.commit == id);
        let load = || {
            let commit = parse_id(id)?;
            let (mut folder, mut repository) = scratch()?;
            if let Some(path) = self.path()? {
                let objects = std::path::absolute(open_local(path)?.common_dir().join("objects"))?;
                fs::write(
                    folder.path().join("objects/info/alternates"),
                    objects.as_os_str().as_bytes(),
                )?;
                repository = gix::open_opts(folder.path(), isolated())?;
            } else if let Some((name, _)) = way {
                self.fetch(
                    &repository,
                    &[name],
                    fetch::Shallow::DepthAtRemote(NonZeroU32::MIN),
                )?;
            } else if self
                .fetch(
                    &repository,
                    &[id],
                    fetch::Shallow::DepthAtRemote(NonZeroU32::MIN),
                )
                .is_err()
            {
                // Older servers only send what a ref names.
                (folder, repository) = scratch()?;
                self.fetch(&repository, &ALL_REFS[1..], fetch::Shallow::NoChange)?;
            }
            let tag = way
                .filter(|(_, target)| target.object != id)
                .map(|(_, target)| parse_id(&target.object));
            Commit::new(&self.url, folder, repository, commit, tag.transpose()?)
        };
        load().map_err(explain(&self.url))
    }

    fn path(&self) -> Fallible<Option<PathBuf>> {
        let url = gix::Url::try_from(self.url.as_str())?;
        Ok((url.scheme == Scheme::File).then(|| std::ffi::OsStr::from_bytes(&url.path).into()))
    }

    fn list(&self) -> Fallible<BTreeMap<String, Target>> {
        let entry = |name: String, object: &gix::oid, commit: &gix::oid| {
            (
                name,
                Target {
                    object: object.to_string(),
                    commit: commit.to_string(),
                },
            )
        };
        if let Some(path) = self.path()? {
            let (repository, mut refs) = (open_local(path)?, BTreeMap::new());
            for reference in repository
                .references()?
                .all()?
                .chain(repository.find_reference("HEAD").map(Ok))
            {
                let mut reference = reference?;
                let name = reference.name().as_bstr().to_string();
                // A branch without commits, as HEAD often names in a bare repository, points at nothing.
                if let Ok(object) = reference.follow_to_object() {
                    refs.extend([entry(name, &object, &reference.peel_to_id()?)]);
                }
            }
            return Ok(refs);
        }
        let (_folder, repository) = scratch()?;
        let remote = self.remote(&repository, &ALL_REFS)?;
        let (map, _) = self
            .connect(&remote)?
            .ref_map(Discard, Default::default())?;
        let refs = map.remote_refs.iter().map(|reference| reference.unpack());
        Ok(refs
            .filter_map(|(name, object, peeled)| {
                Some(entry(name.to_string(), object?, peeled.or(object)?))
            })
            .collect())
    }

    fn fetch(
        &self,
        repository: &Repository,
        wanted: &[&str],
        depth: fetch::Shallow,
    ) -> Fallible<()> {
        let remote = self.remote(repository, wanted)?;
        let fetch = self
            .connect(&remote)?
            .prepare_fetch(Discard, Default::default())?;
        fetch.with_shallow(depth).receive(Discard, &false.into())?;
        Ok(())
    }

    fn remote<'r>(&self, repository: &'r Repository, wanted: &[&str]) -> Fallible<gix::Remote<'r>> {
        let remote = repository
            .remote_at(self.url.as_str())?
            .with_fetch_tags(fetch::Tags::None);
        Ok(remote.with_refspecs(wanted.iter().copied(), Direction::Fetch)?)
    }

    fn connect<'c, 'r>(
        &self,
        remote: &'c gix::Remote<'r>,
    ) -> Fallible<gix::remote::Connection<'c, 'static, 'r, Box<dyn Transport + Send>>> {
        let (url, protocol) = remote.sanitized_url_and_version(Direction::Fetch)?;
        match url.scheme {
            Scheme::Http | Scheme::Https => {}
            Scheme::Ssh | Scheme::Git => return Ok(remote.connect(Direction::Fetch)?),
            // Any other would be the name of a program to run, and a record can come from anyone.
            other => {
                return Err(format!(
                    "found the scheme {other}, expected https, http, ssh, git or file"
                )
                .into());
            }
        }
        let transport =
            http::Transport::new_http(SharedClient::new(self.client), url, protocol, false);
        Ok(remote.to_connection_with_transport(Box::new(transport)))
    }
}

fn parse_id(text: &str) -> Fallible<ObjectId> {
    ObjectId::from_hex(text.as_bytes())
        .map_err(|_| format!("found {text:?}, expected a whole commit id").into())
}

fn isolated() -> gix::open::Options {
    gix::open::Options::isolated().config_overrides(SETTINGS)
}

fn open_local(path: PathBuf) -> Fallible<Repository> {
    gix::open_opts(path, isolated()).map_err(|_| "found no git repository there".into())
}

fn scratch() -> Fallible<(TempDir, Repository)> {
    let folder = tempfile::Builder::new()
        .prefix("upstreams-git-")
        .tempdir()?;
    let repository = gix::ThreadSafeRepository::init_opts(
        &folder,
        gix::create::Kind::Bare,
        Default::default(),
        isolated(),
    )?;
    Ok((folder, repository.to_thread_local()))
}
