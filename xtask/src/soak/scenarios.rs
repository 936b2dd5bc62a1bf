//! The writing commands. Their variables are those of the stage, and their inputs are made by
//! `data/soak-inputs.sh`.

use super::fault::Fault::{
    self, AbsentOnMirror, CappedRange, Corrupt, Cut, FullDisk, IgnoredRange, Kill, RateLimit,
    Stall, Terminate,
};

const LOCAL: &[Fault] = &[Kill, FullDisk];
const DOWNLOAD: &[Fault] = &[Kill, Terminate, FullDisk, Cut, Stall, Corrupt, RateLimit];
const UPLOAD: &[Fault] = &[Kill, Cut, Stall, RateLimit];
const RANGES: &[Fault] = &[
    Kill,
    Terminate,
    FullDisk,
    Cut,
    Stall,
    Corrupt,
    IgnoredRange,
    CappedRange,
    RateLimit,
];
const MIRRORS: &[Fault] = &[Kill, Cut, Stall, Corrupt, AbsentOnMirror, RateLimit];

/// A command, the faults that suit it, and how to see what it has done.
pub struct Scenario {
    pub command: &'static str,
    pub faults: &'static [Fault],
    /// Shell lines that make the state before it.
    pub setup: &'static str,
    /// Shell lines that must pass at any moment, and print what they print before it or after it.
    pub probe: &'static str,
    /// Whether it fails when its change is there already.
    pub is_once: bool,
}

/// A command that starts on an empty disk, and is judged by its files alone.
const fn run(command: &'static str, faults: &'static [Fault]) -> Scenario {
    Scenario {
        command,
        faults,
        setup: "",
        probe: "",
        is_once: false,
    }
}

impl Scenario {
    const fn after(self, setup: &'static str) -> Self {
        Self { setup, ..self }
    }

    const fn probed(self, probe: &'static str) -> Self {
        Self { probe, ..self }
    }

    const fn once(self) -> Self {
        Self {
            is_once: true,
            ..self
        }
    }
}

// Setups.
const YESTERDAY: &str = "productmd localize $IN/yesterday -o out";
const PUBLISH: &str = "productmd publish -i $IN/today --to $REF --plain-http";
const STORE: &str = "
    for s in a b; do deb-collections create $s@debian:suite; done
    deb-collections add a@debian:suite $IN/old";
const RELEASE: &str = "mos release create 1.0; mos release upload 1.0 $IN/old --no-base";

// Probes.
const TREE_VERIFIES: &str =
    "test ! -e out/compose/metadata/composeinfo.json || productmd verify -q out";
const PUBLISHED: &str = "
    if oci-attach show $REF --plain-http 2>/dev/null; then
        productmd verify $REF --plain-http
    fi";
const ATTACHED: &str = "oci-attach show $REF --plain-http";
const TAGGED: &str = "oci-attach show ${REF%:1}:latest --plain-http 2>/dev/null || true";
const MIRROR_CLONES: &str = "rm -rf ~/copy; repo-spec clone -q -r $IN/mirror.yaml -d ~/copy";
const BUCKET_CLONES: &str = "
    rm -rf ~/copy; repo-spec clone -q -r $IN/bucket.yaml -d ~/copy
    cd ~/copy; find . -name '*.deb' | sort";
const STORED: &str = "
    deb-collections check >&2
    for s in a b; do echo $s; deb-collections list $s@debian:suite; done";
const RELEASED: &str = "mos release list --dry-run; deb-collections --store mos/store check >&2";

pub const SCENARIOS: &[Scenario] = &[
    // Localizing.
    run(
        "productmd-localize --input $WWW/today --output out",
        DOWNLOAD,
    )
    .probed(TREE_VERIFIES),
    run(
        "productmd-localize --input $WWW/two --output out --skip-existing",
        DOWNLOAD,
    )
    .after(YESTERDAY)
    .probed(TREE_VERIFIES),
    run(
        "productmd-localize --input $WWW/two --output out --shard 1/2",
        DOWNLOAD,
    ),
    run(
        "productmd-localize --input $REF --output out --plain-http",
        DOWNLOAD,
    )
    .after(PUBLISH)
    .probed(TREE_VERIFIES),
    run("productmd-localize --input $WWW/large --output out", RANGES).probed(TREE_VERIFIES),
    run(
        "productmd-localize --input $WWW/today --mirror $MIRROR/today --output out",
        MIRRORS,
    ),
    run(
        "productmd-localize --input $WWW/large --mirror $MIRROR/large --output out",
        MIRRORS,
    ),
    run(
        "productmd-localize --input $WWW/today --output out --limit-rate 8M",
        DOWNLOAD,
    ),
    run(
        "productmd-localize --input $WWW/today --output out --update --prune",
        DOWNLOAD,
    )
    .after(YESTERDAY)
    .probed(TREE_VERIFIES),
    // Converting and publishing.
    run(
        "productmd-upgrade --input $IN/today --output out --compute-checksums",
        LOCAL,
    ),
    run(
        "productmd-downgrade --input $IN/two --output out --metadata-only",
        LOCAL,
    ),
    run(
        "productmd-verify --compose $IN/today --report report.json",
        LOCAL,
    ),
    run(PUBLISH, UPLOAD).probed(PUBLISHED),
    run(
        "oci-attach push $REF --compose $IN/two --plain-http",
        UPLOAD,
    )
    .probed(PUBLISHED),
    run(
        "oci-attach image $REF $IN/cloud.qcow2 --variant Server --arch x86_64 --plain-http",
        UPLOAD,
    )
    .after(PUBLISH)
    .probed(PUBLISHED),
    run("oci-attach expect $REF cloud --plain-http", UPLOAD)
        .after(PUBLISH)
        .probed(ATTACHED),
    run("oci-attach tag $REF latest --plain-http", UPLOAD)
        .after(PUBLISH)
        .probed(TAGGED),
    // Mirrors.
    run("repo-spec clone -q -r $IN/new.yaml -d out", DOWNLOAD),
    run(
        "repo-spec clone -q -r $IN/new.yaml -d out --prune",
        DOWNLOAD,
    )
    .after("repo-spec clone -r $IN/old.yaml -d out")
    .probed(MIRROR_CLONES),
    run(
        "repo-spec clone -q -r $IN/new.yaml -R $IN/subset.yaml -t deb -d out",
        DOWNLOAD,
    ),
    run(
        "repo-spec lock -q -r $IN/new.yaml --output lock.json",
        DOWNLOAD,
    ),
    run("repo-spec clone -q --locked $IN/new.lock -d out", DOWNLOAD),
    run("repo-spec create debs", LOCAL)
        .after("cp -r $IN/old debs; repo-spec create debs; cp $IN/new/*.deb debs"),
    run("repo-spec create rpms", LOCAL).after("cp -r $IN/rpm-old rpms; cp $IN/rpm-new/*.rpm rpms"),
    run("repo-spec client-config -q -r $IN/new.yaml -o etc", LOCAL),
    // Bundles and buckets.
    run("artifact-tree export -q $IN/apt-new -o bundle.tar", LOCAL),
    run("artifact-tree import -q $IN/old.tar inside", LOCAL),
    run("artifact-tree import -q $IN/new.tar inside", LOCAL)
        .after("artifact-tree import $IN/old.tar inside"),
    run(
        "artifact-tree push -q $IN/apt-new s3://packages/site --prune",
        &[Kill, Terminate],
    )
    .after("artifact-tree push $IN/apt-old s3://packages/site")
    .probed(BUCKET_CLONES),
    // Collections.
    run("deb-collections create a@debian:suite", LOCAL)
        .probed("deb-collections list")
        .once(),
    run("deb-collections add b@debian:suite $IN/new", LOCAL)
        .after(STORE)
        .probed(STORED),
    run("deb-collections copy a@debian:suite b@debian:suite", LOCAL)
        .after(STORE)
        .probed(STORED),
    run("deb-collections move a@debian:suite b@debian:suite", LOCAL)
        .after(STORE)
        .probed(STORED),
    run("deb-collections remove a@debian:suite", LOCAL)
        .after(STORE)
        .probed(STORED),
    run("deb-collections get a@debian:suite -o got", LOCAL).after(STORE),
    run(
        "deb-collections import -q b@debian:suite $WWW/apt-new --suite s",
        DOWNLOAD,
    )
    .after(STORE)
    .probed(STORED),
    run("deb-collections publish a@debian:suite -o www", LOCAL).after(
        "deb-collections create a@debian:suite
         deb-collections add a@debian:suite $IN/old
         deb-collections publish a@debian:suite -o www
         deb-collections add a@debian:suite $IN/new",
    ),
    run("deb-collections gc --older-than 0", LOCAL)
        .probed("deb-collections check >&2")
        .after(
            "export SOURCE_DATE_EPOCH=1
         deb-collections create a@debian:suite
         deb-collections add a@debian:suite $IN/old
         deb-collections remove a@debian:suite",
        ),
    // A downstream.
    run(
        "mos changelog --release 1.0 --version 3-1~d12+mos1 --build-commit $(cat $IN/commit)",
        LOCAL,
    )
    .after("cp -r $IN/debian .")
    .once(),
    run("mos repos 1.0 --mos $WWW/mos/public -o repos.yaml", LOCAL),
    run("mos release create 1.0", LOCAL),
    run("mos release upload 1.0 $IN/new --no-base", LOCAL)
        .after(RELEASE)
        .probed(RELEASED),
    run("mos release promote 1.0 p1 --no-base", LOCAL)
        .after(RELEASE)
        .probed(RELEASED)
        .once(),
    run("mos release remove 1.0 p1 --from proposed", LOCAL)
        .after(RELEASE)
        .probed(RELEASED)
        .once(),
    run("mos release holdback add 1.0 $IN/new --no-base", LOCAL)
        .after(RELEASE)
        .probed(RELEASED),
    run("mos release branch 1.0 1.1", LOCAL)
        .after(RELEASE)
        .probed(RELEASED)
        .once(),
    run("mos release freeze 1.0", LOCAL)
        .after(RELEASE)
        .probed(RELEASED),
    run("mos status record 1.0 p1 --result failed", LOCAL).after(RELEASE),
    run("mos status hooks $WWW/status.json -o root", LOCAL),
    run("mos mirror -q --mos $WWW/mos/public -d out", DOWNLOAD),
    // Upstream sources.
    run(
        "upstreams fetch demo -o out --series epoxy --releases $IN/releases --git-url $IN/git \
         --tarballs-url $WWW --keyring $IN/key.asc",
        DOWNLOAD,
    ),
    run(
        "upstreams replay $IN/demo_1.0.0.provenance.json -o out",
        DOWNLOAD,
    ),
];
