//! The rows for `repo-spec`.

use std::{fs, io::Write, ops::Range, path::Path};

use anyhow::Result;
use fastrand::Rng;
use serde_json::json;
use test_server::Daemon;

use super::race::{Bench, Race};
use crate::{
    create,
    synthetic::{Shape, package_size},
};

const PACKAGES: usize = 5000;
const CLONE: &str = "repo-spec clone -q -r repos.json -d out";
/// Indexes `deb/dists/s/main/binary-amd64/Packages`.
const RELEASE: &str = "cd deb/dists/s && gzip -1kf main/binary-amd64/Packages && apt-ftparchive release . \
    -o APT::FTPArchive::Release::Suite=s -o APT::FTPArchive::Release::Codename=s -o APT::FTPArchive::Release::Components=main \
    -o APT::FTPArchive::Release::Architectures=amd64 > ../Release && mv ../Release .";

/// Prints the largest index that apt holds on this machine. Further copies have other names for their packages.
pub fn machine_index(copies: usize) -> String {
    let index =
        "ls -S /var/lib/apt/lists/*_Packages* | head -1 | xargs /usr/lib/apt/apt-helper cat-file";
    format!("for copy in '' $(seq 2 {copies}); do {index} | sed \"s/^Package: /&$copy/\"; done")
}

pub fn serve_deb(bench: &Bench<'_>, write_index: &str) -> Result<Daemon> {
    bench.run(&format!("mkdir -p deb/dists/s/main/binary-amd64 && ({write_index}) > deb/dists/s/main/binary-amd64/Packages && {RELEASE}"))?;
    let nginx = Daemon::nginx(bench.folder, None);
    let repository = json!({"name": "bench", "type": "deb", "uri": nginx.url("deb"), "suite": "s", "section": "main"});
    fs::write(
        bench.folder.join("repos.json"),
        json!([repository]).to_string(),
    )?;
    Ok(nginx)
}

pub fn closure(bench: &Bench<'_>) -> Result<()> {
    const WANTED: [&str; 4] = ["build-essential", "git", "libreoffice", "postfix"];
    let nginx = serve_deb(bench, &machine_index(1))?;
    fs::write(bench.folder.join("needs.json"), json!(WANTED).to_string())?;
    fs::write(
        bench.folder.join("sources.list"),
        format!("deb [trusted=yes] {} s main\n", nginx.url("deb")),
    )?;
    let root = bench.folder.display();
    let config = format!(
        "Dir \"{root}/out\";\nDir::State::status \"/dev/null\";\nDir::Etc::sourcelist \"{root}/sources.list\";\nAPT::Sandbox::User \"root\";\n"
    );
    fs::write(bench.folder.join("apt.conf"), config)?;
    let ours = "repo-spec packages -q -r repos.json -R needs.json";
    let peer = &format!(
        "mkdir -p out/var/lib/apt/lists/partial out/var/cache/apt out/etc/apt/apt.conf.d out/etc/apt/preferences.d \
         && export APT_CONFIG=apt.conf && apt-get update && apt-get -s install --no-install-recommends {}",
        WANTED.join(" ")
    );
    bench.race(&Race {
        work: "Fetch Debian's index and close over it",
        ours,
        peer_name: "`apt-get update` and `-s install`",
        peer,
        target: "0.2, 250 MiB",
    })?;

    bench.run("cp -r deb small && sed s,/deb,/small, repos.json > small.json")?;
    let _tenfold = serve_deb(bench, &machine_index(10))?;
    let peer = &ours.replace("repos.json", "small.json");
    bench.race(&Race {
        work: "The same at ten times the size",
        ours,
        peer_name: "ourselves, at one",
        peer,
        target: "10",
    })
}

fn random_payload(rng: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; package_size(rng) as usize];
    rng.fill(&mut bytes);
    bytes
}

/// Writes `pN_1_amd64.deb` for each number.
pub fn write_debs(folder: &Path, numbers: Range<usize>, with_payload: bool) -> Result<()> {
    let mut rng = Rng::with_seed(1);
    for number in numbers {
        let fields = "Version: 1\nArchitecture: amd64\nSection: misc\nPriority: optional\nMaintainer: bench@example.com";
        let payload = if with_payload {
            random_payload(&mut rng)
        } else {
            Vec::new()
        };
        let package = test_server::deb(
            &format!("Package: p{number}\n{fields}\nDescription: bench\n"),
            &[("file", &payload)],
        );
        create(&folder.join(format!("p{number}_1_amd64.deb")))?.write_all(&package)?;
    }
    Ok(())
}

pub fn deb(bench: &Bench<'_>) -> Result<()> {
    write_debs(
        &bench.folder.join("deb/pool/main"),
        0..bench.scaled(PACKAGES),
        true,
    )?;
    let nginx = serve_deb(bench, "cd deb && apt-ftparchive packages pool")?;
    fs::write(
        bench.folder.join("aptly.json"),
        json!({"rootDir": bench.folder.join("out"), "gpgDisableVerify": true}).to_string(),
    )?;
    let aptly = format!(
        "aptly -config aptly.json mirror create bench {} s main && aptly -config aptly.json mirror update bench",
        nginx.url("deb")
    );
    let debmirror = format!(
        "debmirror --method=http --host={} --root=deb --dist=s --section=main --arch=amd64 --nosource --no-check-gpg --ignore-release-gpg --rsync-extra=none --diff=none out",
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
    let rerun = &CLONE.replace("out", "kept");
    bench.run(rerun)?;
    bench.race(&Race {
        work: "Clone them again, with nothing new",
        ours: rerun,
        peer_name: "our first run",
        peer: CLONE,
        target: "0.05",
    })?;
    let peer =
        "apt-ftparchive packages --no-md5 --no-sha1 --no-sha512 deb/pool | gzip > Packages.gz";
    bench.race(&Race {
        work: "Index 5,000 debs",
        ours: "repo-spec create deb/pool",
        peer_name: "apt-ftparchive",
        peer,
        target: "1.0",
    })
}

pub fn rpm(bench: &Bench<'_>) -> Result<()> {
    Shape {
        packages: bench.scaled(PACKAGES),
        one_repository: true,
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    let nginx = Daemon::nginx(bench.folder, None);
    let url = nginx.url("source/Server/x86_64/os");
    fs::write(
        bench.folder.join("repos.json"),
        json!([{"name": "bench", "type": "rpm", "uri": url}]).to_string(),
    )?;
    let peer = &format!(
        "dnf -q reposync --releasever=1 --repofrompath=bench,{url} --repo=bench --download-metadata -p out \
         --setopt=cachedir=$PWD/out/cache --setopt=max_parallel_downloads=8"
    );
    bench.race(&Race {
        work: "Clone 5,000 RPMs",
        ours: CLONE,
        peer_name: "`dnf reposync`",
        peer,
        target: "0.5",
    })?;

    let package = fs::read(
        crate::workspace()
            .join("fixtures/Demo-1.0/compose/Server/x86_64/os/Packages/demo-data-1.0-1.noarch.rpm"),
    )?;
    let mut rng = Rng::with_seed(1);
    for index in 0..bench.scaled(PACKAGES) {
        create(&bench.folder.join(format!("rpms/{index}.rpm")))?
            .write_all(&[&package[..], &random_payload(&mut rng)].concat())?;
    }
    let peer = "mkdir out && createrepo_c -q --no-database -o out rpms";
    bench.race(&Race {
        work: "Index 5,000 RPMs",
        ours: "repo-spec create rpms",
        peer_name: "createrepo_c",
        peer,
        target: "1.0",
    })
}
