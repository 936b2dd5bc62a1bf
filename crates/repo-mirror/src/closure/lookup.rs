//! Finds the packages that a request means, in the forms that people give to apt and dnf.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use repo_spec::{Kind, PackageRequest, Wildcard};
use rpm_md::{Comps, GroupMember, ModuleBuild};

use super::{
    request::{Request, RequestKind},
    universe::Universe,
};
use crate::{
    catalog::Id,
    streams::{Stream, StreamSet, Streams},
};

/// The profiles that stand in where a module names no default one.
const USUAL_PROFILES: [&str; 2] = ["default", "common"];

pub(super) struct Lookup<'a> {
    universe: &'a Universe<'a>,
    streams: &'a Streams,
    /// The packages that dnf does not see while no stream is enabled.
    hidden_by_default: HashMap<Id, String>,
}

impl<'a> Lookup<'a> {
    pub(super) fn new(universe: &'a Universe<'a>, streams: &'a Streams) -> Self {
        Self {
            universe,
            streams,
            hidden_by_default: streams.hidden(universe.catalog, &StreamSet::new()),
        }
    }

    /// A group or a wildcard stands for many requests. There is none if nothing is known by the
    /// name.
    pub(super) fn find(&self, typed: &PackageRequest, comps: &Comps) -> Vec<Request<'a>> {
        let wanted = typed.normalized();
        let name = wanted.name.as_str();

        if let Some(group) = name.strip_prefix('@') {
            return match comps.members(group) {
                Some(members) => self.group(typed, members),
                None => self.module(typed, group),
            };
        }

        let versions = self.universe.own_versions(name);
        if !versions.is_empty() {
            return vec![self.by_name(typed, &wanted, versions)];
        }
        let providers = self.universe.providers_for(&wanted);
        if !providers.is_empty() {
            return vec![self.request(typed, providers, RequestKind::Named)];
        }

        if let Some((module, _)) = name.split_once(':')
            && self.streams.builds_of(module).next().is_some()
        {
            return self.module(typed, name);
        }
        self.by_pattern(typed, &wanted)
    }

    /// The request for those of a package's versions `ids` that `wanted` allows.
    fn by_name(&self, text: impl ToString, wanted: &PackageRequest, ids: Vec<Id>) -> Request<'a> {
        if wanted.allows_any() {
            return self.request(text, ids, RequestKind::Named);
        }

        let kind = self.universe.kind;
        let version = |id: Id| self.universe.entry(id).version;
        let mut fitting = ids.clone();
        fitting.retain(|&id| wanted.allows(kind, version(id)));

        // The name of an RPM's file has no epoch, so people seldom know of one.
        if fitting.is_empty() && kind == Kind::Rpm {
            let without_epoch = |id: Id| version(id).rsplit(':').next().unwrap_or_default();
            fitting.extend(
                ids.iter()
                    .filter(|&&id| wanted.allows(kind, without_epoch(id))),
            );
        }

        let mut request = self.request(text, fitting, RequestKind::Pin);
        request.other_versions = ids.iter().map(|&id| version(id).to_owned()).collect();
        request.other_versions.dedup();
        request
    }

    /// The request for one of `ids`, with the stream or the successors that dnf would bring in.
    fn request(&self, text: impl ToString, ids: Vec<Id>, kind: RequestKind) -> Request<'a> {
        let mut request = Request::new(text, ids, kind);
        let best_visible = self.first_visible(&request.candidates);

        match (&request.kind, best_visible) {
            // A version that only a stream has asks for that stream.
            (RequestKind::Pin, None) => {
                request.stream = request
                    .candidates
                    .iter()
                    .find_map(|&id| self.streams.stream_of(id));
            }
            // dnf installs what has replaced a package, unless a version is named.
            (RequestKind::Named, Some(best)) => {
                let successors = self.universe.successors_of(best);
                let name = self.universe.entry(best).name;
                let providers = self.universe.providing(name, |_| true);
                // A successor that does not provide the name is found only through the old package.
                if successors.iter().any(|id| !providers.contains(id)) {
                    request.replaced.clone_from(&request.candidates);
                }
                request.candidates.splice(..0, successors);
            }
            _ => {}
        }
        request
    }

    fn first_visible(&self, ids: &[Id]) -> Option<Id> {
        ids.iter()
            .copied()
            .find(|id| !self.hidden_by_default.contains_key(id))
    }

    /// Reads `kernel-*`, `glibc.i686`, `libc6:i386`, `bash-5.1.8-2.el9` and `/usr/bin/*sh`.
    fn by_pattern(&self, typed: &PackageRequest, wanted: &PackageRequest) -> Vec<Request<'a>> {
        let mut text = wanted.name.as_str();
        // `libc6:amd64` is plain `libc6` in the universe of that arch.
        if self.universe.kind == Kind::Deb
            && let Some((name, arch)) = text.rsplit_once(':')
            && [self.universe.arch, "any", "all", "native"].contains(&arch)
        {
            text = name;
        }
        let pattern = Wildcard::new(text);

        let mut requests = Vec::new();
        for (name, ids) in self.matching(text, &pattern) {
            let label = if pattern.is_literal() {
                typed.to_string()
            } else {
                format!("{name} (for {typed})")
            };

            // What has matched neither by name, nor with the arch, nor by a file has matched by its
            // version, and so is a pin.
            let with_arch = format!("{name}.{}", self.universe.entry(ids[0]).arch);
            let names_version = !pattern.matches(name)
                && !pattern.matches(&with_arch)
                && !typed.name.starts_with('/');
            let request = if names_version && wanted.allows_any() {
                self.request(label, ids, RequestKind::Pin)
            } else {
                self.by_name(label, wanted, ids)
            };

            // A wildcard means the packages that a client sees, in the versions that are asked for.
            let is_seen =
                request.stream.is_some() || self.first_visible(&request.candidates).is_some();
            if is_seen || pattern.is_literal() {
                requests.push(request);
            }
        }
        requests
    }

    /// The versions that match, the best first, by the name of the package.
    fn matching(&self, text: &str, pattern: &Wildcard) -> BTreeMap<&'a str, Vec<Id>> {
        let universe = self.universe;
        let names = if text.starts_with('/') {
            universe.owners_of_paths(pattern)
        } else {
            universe
                .names()
                .filter(|name| pattern.matches(name))
                .collect()
        };

        let mut found = BTreeMap::new();
        for name in names {
            found.insert(name, universe.own_versions(name));
        }

        // Only if no name matches is a part of the text taken for a version or an arch.
        if found.is_empty() {
            let may_match = |name: &&str| !pattern.is_literal() || text.starts_with(name);
            for name in universe.names().filter(may_match) {
                let mut versions = universe.own_versions(name);
                versions.retain(|&id| {
                    let entry = universe.entry(id);
                    pattern.matches_package(name, entry.version, entry.arch)
                });
                found.insert(name, versions);
            }
        }
        found.retain(|_, versions| !versions.is_empty());
        found
    }

    /// Groups name packages of other arches and products too, and dnf passes over those.
    fn group(&self, typed: &PackageRequest, members: Vec<GroupMember>) -> Vec<Request<'a>> {
        let mut requests = Vec::new();
        for member in members {
            let versions = self.universe.own_versions(&member.name);
            if self.first_visible(&versions).is_none() {
                continue;
            }

            let kind = member
                .only_with
                .map_or(RequestKind::Named, RequestKind::OnlyWith);
            let text = format!("{} (in {typed})", member.name);
            requests.push(self.request(text, versions, kind));
        }
        requests
    }

    /// Reads `MODULE[:STREAM][/PROFILE]`.
    fn module(&self, typed: &PackageRequest, text: &str) -> Vec<Request<'a>> {
        let (text, profile) = match text.split_once('/') {
            Some((start, profile)) => (start, Some(profile)),
            None => (text, None),
        };
        let (module, stream) = match text.split_once(':') {
            Some((module, stream)) => (module, Some(stream)),
            None => (text, self.streams.default_stream(text)),
        };

        let builds: Vec<&ModuleBuild> = self.streams.builds_of(module).collect();
        if builds.is_empty() {
            return Vec::new();
        }
        let Some(build) = builds.iter().find(|build| stream == Some(&build.stream)) else {
            let streams = builds.iter().map(|build| Stream::of(build).to_string());
            return vec![not_offered(typed, streams)];
        };
        if profile.is_some_and(|profile| !build.profiles.contains_key(profile)) {
            let profiles = build.profiles.keys().map(|name| format!("{text}/{name}"));
            return vec![not_offered(typed, profiles)];
        }

        let stream = Stream::of(build);
        let mut requests = Vec::new();
        for name in self.packages_of(build, profile) {
            // A profile may also name plain packages.
            let mut versions = self.universe.own_versions(name);
            if versions.iter().any(|&id| self.streams.is_in(id, stream)) {
                versions.retain(|&id| self.streams.is_in(id, stream) || self.is_hotfix(id));
            }
            if !versions.is_empty() {
                let text = format!("{name} (in {typed})");
                let mut request = Request::new(text, versions, RequestKind::Named);
                request.stream = Some(stream);
                requests.push(request);
            }
        }
        requests
    }

    fn is_hotfix(&self, id: Id) -> bool {
        self.universe.catalog.repository_of(id).module_hotfixes
    }

    /// What `dnf module install` brings, and the package that has the module's name. A stream that
    /// has neither gives all its packages.
    fn packages_of(&self, build: &'a ModuleBuild, profile: Option<&str>) -> BTreeSet<&'a str> {
        let stream = Stream::of(build);
        let defaults = self.streams.default_profiles(stream);

        let mut names = BTreeSet::new();
        for (name, packages) in &build.profiles {
            let is_wanted = match profile {
                Some(profile) => name == profile,
                None if defaults.is_empty() => USUAL_PROFILES.contains(&name.as_str()),
                None => defaults.contains(name),
            };
            if is_wanted {
                names.extend(packages.iter().map(String::as_str));
            }
        }
        if profile.is_some() {
            return names;
        }

        let members = self.universe.own_members();
        let in_stream = members.filter(|&id| self.streams.is_in(id, stream));
        let all: BTreeSet<&str> = in_stream.map(|id| self.universe.entry(id).name).collect();
        names.extend(all.get(stream.module));
        if names.is_empty() { all } else { names }
    }
}

/// A request that fails, and says which streams or profiles there are.
fn not_offered<'a>(typed: &PackageRequest, offered: impl Iterator<Item = String>) -> Request<'a> {
    let mut request = Request::new(typed, Vec::new(), RequestKind::Named);
    request.other_versions = BTreeSet::from_iter(offered).into_iter().collect();
    request
}
