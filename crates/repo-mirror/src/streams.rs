//! Works out which RPMs dnf sees, given the streams of modules that are enabled.
//!
//! A stream is *active* if it is enabled, if an active stream needs it, or if it is its module's
//! default and no other is active. The packages of all other streams are hidden. An active stream
//! in turn hides the plain packages that have or provide the name of one of its own.

use std::{
    collections::{BTreeMap, HashMap, HashSet, VecDeque},
    fmt,
};

use rpm_md::{ModuleBuild, Modules};

use crate::{
    Error,
    catalog::{Catalog, Detail, Entry, Id},
    error::Within,
    upstream::Indexes,
};

/// One stream for each of some modules, by the module's name.
pub(crate) type StreamSet<'a> = BTreeMap<&'a str, &'a str>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Stream<'a> {
    pub(crate) module: &'a str,
    pub(crate) name: &'a str,
}

/// The modules of all repositories, and their packages in the catalog.
pub(crate) struct Streams {
    /// The builds are sorted, the newest first.
    modules: Modules,
    /// For each modular package, the positions of the builds that have it.
    builds_with: HashMap<Id, Vec<usize>>,
}

impl Streams {
    pub(crate) fn load(catalog: &Catalog<'_>) -> Result<Self, Error> {
        let mut modules = Modules::default();
        for upstream in catalog.upstreams {
            if let Indexes::Rpm(repodata) = &upstream.indexes
                && let Some(yaml) = repodata.modules(&upstream.origin)?
            {
                let name = &upstream.repository.name;
                modules.add(&yaml).within(format_args!("{name}: modules"))?;
            }
        }
        modules
            .builds
            .sort_by_key(|build| std::cmp::Reverse(build.version));

        let builds_with = find_artifacts(&modules.builds, catalog);
        Ok(Self {
            modules,
            builds_with,
        })
    }

    /// The stream that a package belongs to, if it is modular.
    pub(crate) fn stream_of(&self, id: Id) -> Option<Stream<'_>> {
        let position = *self.builds_with.get(&id)?.first()?;
        Some(Stream::of(&self.modules.builds[position]))
    }

    pub(crate) fn is_in(&self, id: Id, stream: Stream<'_>) -> bool {
        let mut positions = self.builds_with.get(&id).into_iter().flatten();
        positions.any(|&position| Stream::of(&self.modules.builds[position]) == stream)
    }

    /// The builds of a module, the newest first.
    pub(crate) fn builds_of(&self, module: &str) -> impl Iterator<Item = &ModuleBuild> {
        self.modules
            .builds
            .iter()
            .filter(move |build| build.module == module)
    }

    pub(crate) fn default_stream(&self, module: &str) -> Option<&str> {
        self.modules.defaults.get(module)?.stream.as_deref()
    }

    pub(crate) fn default_profiles(&self, stream: Stream<'_>) -> &[String] {
        let defaults = self.modules.defaults.get(stream.module);
        let profiles = defaults.and_then(|defaults| defaults.profiles.get(stream.name));
        profiles.map_or(&[], Vec::as_slice)
    }

    /// The packages that dnf does not see while `enabled` are, each with the reason.
    pub(crate) fn hidden(
        &self,
        catalog: &Catalog<'_>,
        enabled: &StreamSet<'_>,
    ) -> HashMap<Id, String> {
        let active = self.active_streams(enabled);
        let is_active = |build: &ModuleBuild| {
            active.get(build.module.as_str()) == Some(&build.stream.as_str())
                && fits(build, &active)
        };

        let mut hidden = HashMap::new();
        for (&id, positions) in &self.builds_with {
            let mut builds = positions.iter().map(|&at| &self.modules.builds[at]);
            if !builds.any(is_active) {
                let stream = Stream::of(&self.modules.builds[positions[0]]);
                hidden.insert(id, format!("its stream {stream} is not requested"));
            }
        }

        let active_builds = self.modules.builds.iter().filter(|build| is_active(build));
        let taken_names = names_in(active_builds);
        if taken_names.is_empty() {
            return hidden;
        }
        for (id, entry) in catalog.entries.iter().enumerate() {
            let is_exempt = self.builds_with.contains_key(&id)
                || catalog.upstreams[entry.upstream].repository.module_hotfixes;
            if !is_exempt && let Some(stream) = replaced_by(entry, &taken_names) {
                hidden.insert(id, format!("the stream {stream} replaces it"));
            }
        }
        hidden
    }

    fn active_streams<'a>(&'a self, enabled: &StreamSet<'a>) -> StreamSet<'a> {
        // What an enabled stream needs takes the place of a default.
        let mut active = enabled.clone();
        self.add_needed_streams(&mut active);

        for (module, defaults) in &self.modules.defaults {
            if let Some(stream) = &defaults.stream {
                active.entry(module).or_insert(stream);
            }
        }
        self.add_needed_streams(&mut active);
        active
    }

    /// Activates a stream of each module that an active stream needs, the default if that will do.
    fn add_needed_streams<'a>(&'a self, active: &mut StreamSet<'a>) {
        let mut pending: VecDeque<&str> = active.keys().copied().collect();

        while let Some(module) = pending.pop_front() {
            let builds = self.builds_of(module);
            let usable =
                builds.filter(|build| build.stream == active[module] && fits(build, active));
            // A stream may be built once for each stream of a module that it needs.
            let Some(build) = usable.min_by_key(|build| !self.fits_defaults(build)) else {
                continue;
            };

            for (needed, allowed) in &build.requires {
                if active.contains_key(needed.as_str()) {
                    continue;
                }
                // `platform` is no module of any repository, and so gets no stream.
                let offered = self.builds_of(needed).map(|build| build.stream.as_str());
                let mut choices = self.default_stream(needed).into_iter().chain(offered);
                if let Some(stream) = choices.find(|stream| allows(allowed, stream)) {
                    active.insert(needed, stream);
                    pending.push_back(needed);
                }
            }
        }
    }

    fn fits_defaults(&self, build: &ModuleBuild) -> bool {
        build.requires.iter().all(|(module, allowed)| {
            let default = self.default_stream(module);
            default.is_none_or(|stream| allows(allowed, stream))
        })
    }
}

impl<'a> Stream<'a> {
    pub(crate) fn of(build: &'a ModuleBuild) -> Self {
        Self {
            module: &build.module,
            name: &build.stream,
        }
    }
}

impl fmt::Display for Stream<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.module, self.name)
    }
}

/// Finds the packages of the catalog that modules list, each with the positions of those builds.
fn find_artifacts(builds: &[ModuleBuild], catalog: &Catalog<'_>) -> HashMap<Id, Vec<usize>> {
    let mut by_artifact: HashMap<&str, Vec<usize>> = HashMap::new();
    for (position, build) in builds.iter().enumerate() {
        for artifact in &build.artifacts {
            by_artifact.entry(artifact).or_default().push(position);
        }
    }

    let mut builds_with = HashMap::new();
    if by_artifact.is_empty() {
        return builds_with;
    }
    for (id, entry) in catalog.entries.iter().enumerate() {
        // A module always writes the epoch, and the catalog leaves out one of 0.
        let epoch = if entry.version.contains(':') {
            ""
        } else {
            "0:"
        };
        let artifact = format!("{}-{epoch}{}.{}", entry.name, entry.version, entry.arch);
        if let Some(positions) = by_artifact.get(artifact.as_str()) {
            builds_with.insert(id, positions.clone());
        }
    }
    builds_with
}

/// The names of the binary packages of `builds`, which come the newest first.
fn names_in<'a>(builds: impl Iterator<Item = &'a ModuleBuild>) -> HashMap<&'a str, Stream<'a>> {
    let mut names = HashMap::new();
    let mut demodularized = HashSet::new();

    for build in builds {
        demodularized.extend(build.demodularized.iter().map(String::as_str));
        for artifact in &build.artifacts {
            let is_source = artifact.ends_with(".src") || artifact.ends_with(".nosrc");
            if let Some(name) = artifact.rsplitn(3, '-').nth(2)
                && !is_source
                && !demodularized.contains(name)
            {
                names.insert(name, Stream::of(build));
            }
        }
    }
    names
}

/// The stream that hides a plain package, by its name or by one that it provides.
fn replaced_by<'a>(entry: &Entry<'_>, names: &HashMap<&str, Stream<'a>>) -> Option<Stream<'a>> {
    let Detail::Rpm(package) = entry.detail else {
        return None;
    };
    let provided = package.provides.iter().map(|capability| &*capability.name);
    let mut own_names = [entry.name].into_iter().chain(provided);
    own_names.find_map(|name| names.get(name).copied())
}

/// Whether no stream of `active` is another than `build` needs.
fn fits(build: &ModuleBuild, active: &StreamSet<'_>) -> bool {
    build.requires.iter().all(|(module, allowed)| {
        let stream = active.get(module.as_str());
        stream.is_none_or(|stream| allows(allowed, stream))
    })
}

/// The list names either the streams that will do, or after a `-` those that will not.
fn allows(list: &[String], stream: &str) -> bool {
    if list.iter().all(|item| item.starts_with('-')) {
        return list.iter().all(|item| item[1..] != *stream);
    }
    list.iter().any(|item| item == stream)
}
