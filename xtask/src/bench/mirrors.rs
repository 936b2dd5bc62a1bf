//! The rows for `repo-spec`.

use std::{env, fs, io::Write, path::Path};

use anyhow::Result;
use fastrand::Rng;
use serde_json::json;
use test_server::Daemon;

use super::{
    inputs::{Payload, print_machine_index, random_payload, serve_deb_repository, write_debs},
    race::{Bench, Race},
};
use crate::{synthetic::Shape, workspace};

const PACKAGES: usize = 5000;
const NIGHTLY_PACKAGES: usize = 20_000;
const CLONE: &str = "repo-spec clone -q -r repos.json -d out";
const WANTED: [&str; 4] = ["build-essential", "git", "libreoffice", "postfix"];
const WANTED_RPMS: [&str; 6] = ["mariadb-server", "maven", "nodejs", "php", "redis", "ruby"];
const FIXTURE_RPM: &str =
    "fixtures/Demo-1.0/compose/Server/x86_64/os/Packages/demo-data-1.0-1.noarch.rpm";

pub fn closure(bench: &Bench<'_>) -> Result<()> {
    let nginx = serve_deb_repository(bench, &print_machine_index(1))?;
    bench.write("needs.json", json!(WANTED))?;
    let close =
        |repositories: &str| format!("repo-spec packages -q -r {repositories} -R needs.json");

    bench.race(&Race {
        work: "Fetch Debian's index and close over it",
        ours: &close("repos.json"),
        peer_name: "`apt-get update` and `-s install`",
        peer: &prepare_apt(bench, &nginx.url("deb"))?,
        target: "0.11, 250 MiB",
    })?;

    // The first server goes on serving the copy.
    bench.run("cp -r deb small && sed s,/deb,/small, repos.json > small.json")?;
    let _tenfold = serve_deb_repository(bench, &print_machine_index(10))?;
    bench.race(&Race {
        work: "The same at ten times the size",
        ours: &close("repos.json"),
        peer_name: "ourselves, at one",
        peer: &close("small.json"),
        target: "10",
    })?;

    close_over_centos(bench)
}

fn close_over_centos(bench: &Bench<'_>) -> Result<()> {
    let Some(corpus) = env::var_os("DISTROKIT_CORPUS") else {
        eprintln!("The row for CentOS Stream is left out: DISTROKIT_CORPUS names no corpus.");
        return Ok(());
    };
    let centos = Path::new(&corpus).join("centos-stream-9").canonicalize()?;

    let mut repositories = Vec::new();
    let mut dnf_options = String::new();
    for name in ["BaseOS", "AppStream"] {
        let folder = centos.join(name);
        dnf_options += &format!(" --repofrompath={name},{}", folder.display());
        repositories.push(json!({"name": name, "type": "rpm", "uri": folder}));
    }
    bench.write("centos.json", json!(repositories))?;
    bench.write("rpms.json", json!(WANTED_RPMS))?;

    // dnf fails when it is told no, so its summary shows that it has found a solution.
    let dnf = format!(
        "LC_ALL=C dnf --assumeno --noplugins --nogpgcheck --releasever=9{dnf_options} \
         --installroot=$PWD/out \
         --setopt=reposdir=/dev/null --setopt=module_platform_id=platform:el9 \
         --setopt=install_weak_deps=0 install {} 2>&1 | grep 'Transaction Summary'",
        WANTED_RPMS.join(" ")
    );
    bench.race(&Race {
        work: "Close over CentOS Stream 9",
        ours: "repo-spec packages -q -r centos.json -R rpms.json",
        peer_name: "`dnf --assumeno install`",
        peer: &dnf,
        target: "0.3",
    })
}

/// Returns the line that makes an apt with nothing installed read `url` and solve for the packages.
fn prepare_apt(bench: &Bench<'_>, url: &str) -> Result<String> {
    let root = bench.folder.display();
    let config = format!(
        r#"Dir "{root}/out";
        Dir::State::status "/dev/null";
        Dir::Etc::sourcelist "{root}/sources.list";
        APT::Sandbox::User "root";
        "#
    );
    bench.write("apt.conf", config)?;
    bench.write("sources.list", format!("deb [trusted=yes] {url} s main\n"))?;

    Ok(format!(
        "set -e
        mkdir -p out/var/lib/apt/lists/partial out/var/cache/apt
        mkdir -p out/etc/apt/apt.conf.d out/etc/apt/preferences.d
        export APT_CONFIG=apt.conf
        apt-get update
        apt-get -s install --no-install-recommends {}",
        WANTED.join(" ")
    ))
}

pub fn deb(bench: &Bench<'_>) -> Result<()> {
    write_debs(
        &bench.path("deb/pool/main"),
        0..bench.scaled(PACKAGES),
        Payload::Random,
    )?;
    let nginx = serve_deb_repository(bench, "cd deb && apt-ftparchive packages pool")?;

    bench.write(
        "aptly.json",
        json!({"rootDir": bench.path("out"), "gpgDisableVerify": true}),
    )?;
    let aptly = format!(
        "aptly -config aptly.json mirror create bench {} s main \
         && aptly -config aptly.json mirror update bench",
        nginx.url("deb")
    );
    let debmirror = format!(
        "debmirror --method=http --host={} --root=deb --dist=s --section=main --arch=amd64 \
         --nosource --no-check-gpg --ignore-release-gpg --rsync-extra=none --diff=none out",
        nginx.address()
    );
    for (peer_name, peer) in [("aptly", &aptly), ("debmirror", &debmirror)] {
        bench.race(&Race {
            work: "Clone 5,000 debs",
            ours: CLONE,
            peer_name,
            peer,
            target: "0.5",
        })?;
    }

    let clone_again = "repo-spec clone -q -r repos.json -d kept";
    bench.run(clone_again)?;
    bench.race(&Race {
        work: "Clone them again, with nothing new",
        ours: clone_again,
        peer_name: "our first run",
        peer: CLONE,
        target: "0.05",
    })?;

    bench.race(&Race {
        work: "Index 5,000 debs",
        ours: "repo-spec create deb/pool",
        peer_name: "apt-ftparchive",
        peer: "apt-ftparchive packages --no-md5 --no-sha1 --no-sha512 deb/pool | gzip > Packages.gz",
        target: "1.0",
    })?;

    unchanged_night(bench)
}

fn unchanged_night(bench: &Bench<'_>) -> Result<()> {
    let numbers = 0..bench.scaled(NIGHTLY_PACKAGES);
    write_debs(&bench.path("night/pool"), numbers, Payload::Empty)?;
    bench.write(
        "night.json",
        json!([{"name": "night", "type": "deb", "uri": "night"}]),
    )?;

    let clone = "repo-spec clone -q -r night.json -d cloned";
    let rsync = "rsync -aH night/ synced";
    bench.run(&format!("repo-spec create -q night && {clone} && {rsync}"))?;
    bench.race(&Race {
        work: "Clone 20,000 debs from disk, with nothing new",
        ours: clone,
        peer_name: "`rsync -aH`",
        peer: rsync,
        target: "1.0",
    })
}

pub fn rpm(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        packages: bench.scaled(PACKAGES),
        one_arch: true,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;
    let nginx = Daemon::nginx(bench.folder, None);
    let url = nginx.url("source/Server/x86_64/os");
    bench.write(
        "repos.json",
        json!([{"name": "bench", "type": "rpm", "uri": url}]),
    )?;

    bench.race(&Race {
        work: "Clone 5,000 RPMs",
        ours: CLONE,
        peer_name: "`dnf reposync`",
        peer: &format!(
            "dnf -q reposync --releasever=1 --repofrompath=bench,{url} --repo=bench -p out \
             --download-metadata --setopt=cachedir=$PWD/out/cache --setopt=max_parallel_downloads=8"
        ),
        target: "0.5",
    })?;

    write_rpms_with_headers(bench)?;
    bench.race(&Race {
        work: "Index 5,000 RPMs",
        ours: "repo-spec create rpms",
        peer_name: "createrepo_c",
        peer: "mkdir out && createrepo_c -q --no-database -o out rpms",
        target: "1.0",
    })
}

/// Indexing reads headers, which the synthetic packages lack. These are one real package with
/// random bytes after it.
fn write_rpms_with_headers(bench: &Bench<'_>) -> Result<()> {
    let package = fs::read(workspace::root().join(FIXTURE_RPM))?;
    let mut rng = Rng::with_seed(1);

    for number in 0..bench.scaled(PACKAGES) {
        let mut file = workspace::create_file(&bench.path(&format!("rpms/{number}.rpm")))?;
        file.write_all(&package)?;
        file.write_all(&random_payload(&mut rng))?;
    }
    Ok(())
}
