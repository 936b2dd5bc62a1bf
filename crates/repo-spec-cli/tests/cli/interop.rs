//! Tests against apt, dpkg, dnf, gpg and the corpus; `cargo xtask interop` runs them.

use std::{collections::BTreeSet, process::Command};

use apt_format::{compare_versions, stanzas};
use test_server::{Daemon, Run};

use crate::*;

#[test]
fn apt_takes_signed_mirrors_and_chooses_by_priority() {
    let scene = Scene::new();
    scene.build_deb("base/pool", "app", "1", "xz", "Depends: lib\n");
    scene.build_deb("base/pool", "lib", "2", "zstd", "");
    scene.build_deb("base/pool", "spare", "1", "none", "");
    scene.build_deb("ours", "lib", "1", "gzip", "");
    scene
        .run("create ours --sign-key keys/test-secret.asc")
        .passes();
    // An RSA key that signs with a subkey, and a Release that gpg has signed with it.
    let build = "mkdir -m700 gnupg; alias gpg='gpg --batch --pinentry-mode loopback --passphrase='
        gpg --quick-gen-key base rsa2048 cert; gpg --quick-add-key $(gpg -k --with-colons | awk -F: '/^fpr/{print $10}') rsa2048 sign
        gpg --export > base.gpg; cat keys/test-public.asc > both.asc; gpg --import both.asc; gpg --export > both.gpg
        cd base; mkdir -p dists/s/main/binary-amd64; apt-ftparchive packages pool > dists/s/main/binary-amd64/Packages; cd dists/s; xz -k main/*/Packages
        apt-ftparchive -o APT::FTPArchive::Release::Suite=s -o APT::FTPArchive::Release::Components=main release . > ../Release; mv ../Release .
        gpg -u base --clearsign -o InRelease Release; gpgconf --kill all";
    scene.shell(build).passes();
    let nginx = Daemon::nginx(&scene.path(""), None);
    let base = json!({"name": "base", "type": "deb", "uri": nginx.url("base"), "suite": "s", "section": "main", "signed_by": "base.gpg", "priority": 100});
    let ours = json!({"name": "ours", "type": "deb", "uri": nginx.url("ours"), "signed_by": "keys/test-public.asc", "priority": 900});
    scene.describe(&[base.clone(), ours], json!(["app"]));
    for (folder, flags) in [
        ("whole", ""),
        ("part", " -R R.yaml --sign-key keys/test-secret.asc"),
    ] {
        scene
            .run(&format!("clone -r r.yaml -d {folder}{flags}"))
            .passes();
        scene
            .run(&format!(
                "client-config -r r.yaml -d {folder} --base-url {} --keyring both.gpg -o etc",
                nginx.url(folder)
            ))
            .passes();
        scene.update_apt();
        scene
            .shell("apt-get install -y --download-only app")
            .passes();
        assert_eq!(
            scene
                .shell("cd apt/var/cache/apt/archives; echo *.deb")
                .stdout,
            "app_1_amd64.deb lib_1_amd64.deb\n",
            "{folder}"
        );
    }
    scene.describe(
        &[with(base, "signed_by", "keys/test-public.asc")],
        json!([]),
    );
    scene
        .run("packages -r r.yaml")
        .ends(1, "is not in the keyring");
}

#[test]
fn dnf_installs_from_signed_mirrors() {
    let scene = Scene::new();
    scene
        .shell(&format!(
            "cp -r {FIXTURES}/Demo-1.0/compose/Server/x86_64/os/Packages made"
        ))
        .passes();
    scene
        .run("create made --sign-key keys/test-secret.asc")
        .passes();
    let sources = [
        ("whole", "made".to_owned(), ""),
        (
            "part",
            format!("{FIXTURES}/Demo-1.0/compose/Server/x86_64/os"),
            " -R R.yaml --sign-key keys/test-secret.asc",
        ),
    ];
    for (folder, uri, flags) in sources {
        scene.describe(
            &[json!({"name": "demo", "type": "rpm", "uri": uri, "priority": 5})],
            json!(["demo-hello"]),
        );
        scene
            .run(&format!("clone -r r.yaml -d {folder}{flags}"))
            .passes();
        scene
            .run(&format!(
                "client-config -r r.yaml -d {folder} --keyring keys/test-public.asc -o etc"
            ))
            .passes();
        scene
            .dnf(&format!("root-{folder}"), "install demo-hello")
            .passes();
        assert_eq!(
            scene.text(&format!("root-{folder}/usr/share/demo/demo-data.txt")),
            "demo-data\n"
        );
    }
}

#[test]
fn revoked_and_expired_keys_do_not_count() {
    let scene = Scene::new();
    let repository = scene.yum("y", &["x 1"]);
    scene.shell("mkdir -m700 gnupg; alias gpg='gpg --batch --pinentry-mode loopback --passphrase= --faked-system-time 20250101T000000'
        gpg --quick-gen-key old ed25519 sign 1d; gpg --quick-gen-key lost ed25519 sign never
        gpg -u old -u lost -a --detach-sign y/repodata/repomd.xml; gpg --export old > old.gpg; gpg --export lost > valid.gpg
        cat gnupg/openpgp-revocs.d/* | sed 's/^:-/-/' | gpg --import; gpg --export lost > lost.gpg; gpgconf --kill all").passes();
    for (keyring, code, saying) in [
        ("valid.gpg", 0, ""),
        ("old.gpg", 1, "has expired"),
        ("lost.gpg", 1, "is revoked"),
    ] {
        scene.describe(&[with(repository.clone(), "signed_by", keyring)], json!([]));
        scene.run("packages -r r.yaml").ends(code, saying);
    }
}

fn machines_index() -> String {
    let largest =
        "ls -S /var/lib/apt/lists/*_Packages* | head -1 | xargs /usr/lib/apt/apt-helper cat-file";
    let index = Run::of(Command::new("sh").args(["-c", largest]))
        .passes()
        .stdout;
    assert!(stanzas(&index).count() > 10_000, "run apt-get update first");
    index
}

#[test]
fn dpkg_agrees_with_the_order_of_real_versions() {
    let index = machines_index();
    let mut versions: Vec<&str> = stanzas(&index)
        .filter_map(|stanza| stanza.get("Version"))
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect();
    versions.sort_by(|left, right| compare_versions(left, right));
    let relation = |pair: &[&str]| {
        format!(
            "{} {} {}\n",
            pair[0],
            if compare_versions(pair[0], pair[1]).is_eq() {
                "eq"
            } else {
                "lt"
            },
            pair[1]
        )
    };
    let scene = Scene::new();
    scene.write(
        "pairs",
        versions
            .windows(2)
            .step_by(5)
            .map(relation)
            .collect::<String>(),
    );
    assert_eq!(
        scene
            .shell("while read pair; do dpkg --compare-versions $pair || echo $pair; done < pairs")
            .passes()
            .stdout,
        ""
    );
}

#[test]
fn dpkg_and_rpm_agree_on_generated_versions() {
    let (scene, mut rng) = (Scene::new(), fastrand::Rng::with_seed(1));
    let mut version = |marks: &str| {
        let letters: Vec<char> = format!("0019ab..{marks}").chars().collect();
        let mut part = || {
            format!(
                "1{}",
                (0..rng.usize(..4))
                    .map(|_| letters[rng.usize(..letters.len())])
                    .collect::<String>()
            )
        };
        format!("{}-{}", part(), part())
    };
    let pairs: Vec<_> = (0..1000)
        .map(|_| [version("~+"), version("~+"), version("~^_"), version("~^_")])
        .collect();
    let relation = |[left, right, ..]: &[String; 4]| {
        format!(
            "{left} {} {right}\n",
            ["lt", "eq", "gt"][(compare_versions(left, right) as i8 + 1) as usize]
        )
    };
    scene.write("pairs", pairs.iter().map(relation).collect::<String>());
    assert_eq!(
        scene
            .shell("while read pair; do dpkg --compare-versions $pair || echo $pair; done < pairs")
            .passes()
            .stdout,
        ""
    );
    let question = |[.., left, right]: &[String; 4]| {
        format!(
            "if rpm.vercmp('{left}', '{right}') ~= {} then print('{left} {right}') end\n",
            rpm_md::compare_versions(left, right) as i8
        )
    };
    scene.write(
        "pairs.lua",
        pairs.iter().map(question).collect::<String>() + "print('done')",
    );
    assert_eq!(
        scene
            .shell("rpm --eval '%{lua: dofile(\"pairs.lua\")}'")
            .passes()
            .stdout
            .trim(),
        "done"
    );
}

#[test]
fn apt_resolves_200_real_packages_from_our_selection_alone() {
    let (scene, index) = (Scene::new(), machines_index());
    let native: Vec<&str> = stanzas(&index)
        .filter(|stanza| stanza.get("Architecture") == Some("amd64"))
        .filter_map(|stanza| stanza.get("Package"))
        .collect();
    let sample: Vec<&str> = native
        .iter()
        .copied()
        .step_by(native.len() / 200)
        .take(200)
        .collect();
    scene.write("real/Packages", &index);
    scene.describe(
        &[json!({"name": "real", "type": "deb", "uri": Server::folder(scene.path("real")).url("")})],
        json!(sample),
    );
    let selection: BTreeSet<String> = scene.selection("").into_iter().collect();
    let is_selected = |stanza: &apt_format::Stanza<'_>| {
        selection.contains(&format!(
            "{} {}",
            stanza.get("Package").unwrap(),
            stanza.get("Version").unwrap()
        ))
    };
    scene.write(
        "part/Packages",
        stanzas(&index)
            .filter(is_selected)
            .map(|stanza| format!("{}\n\n", stanza.text()))
            .collect::<String>(),
    );
    scene.write(
        "etc/part.list",
        format!(
            "deb [trusted=yes] file:{} ./\n",
            scene.path("part").display()
        ),
    );
    scene.update_apt();
    let installed = |names: &[&str]| {
        let lines = scene
            .shell(&format!(
                "for name in {}; do apt-get -s install $name; done",
                names.join(" ")
            ))
            .passes();
        let names = lines
            .stdout
            .lines()
            .filter_map(|line| line.strip_prefix("Inst ")?.split(' ').next());
        names.map(str::to_owned).collect::<BTreeSet<_>>()
    };
    assert!(installed(&sample).len() > sample.len());

    // apt takes a second for each request on the whole index.
    let few: Vec<&str> = sample.iter().copied().step_by(8).collect();
    scene.write(
        "etc/part.list",
        format!(
            "deb [trusted=yes] file:{} ./\n",
            scene.path("real").display()
        ),
    );
    scene.update_apt();
    scene.write("R.yaml", json!(few).to_string());
    let (ours, apts) = (scene.selection("").len(), installed(&few).len());
    assert!(
        ours.abs_diff(apts) * 10 <= apts,
        "we select {ours}, and apt {apts}"
    );
}

#[test]
fn dnf_chooses_by_priority_and_a_subset_has_the_sources() {
    let scene = Scene::new();
    scene.build_rpm("base", "app", "1-1", "Requires: lib", "");
    scene.build_rpm("base", "lib", "2-1", "", "");
    scene.build_rpm("base", "spare", "1-1", "", "");
    scene.build_rpm("ours", "lib", "1-1", "", "");
    scene
        .shell("createrepo_c -q base; createrepo_c -q ours")
        .passes();
    let repository = |name: &str, priority: u8| json!({"name": name, "type": "rpm", "uri": name, "priority": priority});
    scene.describe(
        &[repository("base", 50), repository("ours", 5)],
        json!(["app"]),
    );
    for (folder, flags) in [("whole", ""), ("part", " -R R.yaml --sources")] {
        scene
            .run(&format!("clone -r r.yaml -d {folder}{flags}"))
            .passes();
        scene
            .run(&format!("client-config -r r.yaml -d {folder} -o etc"))
            .passes();
        scene.dnf(&format!("root-{folder}"), "install app").passes();
        assert_eq!(
            scene.text(&format!("root-{folder}/usr/share/lib/version")),
            "1-1"
        );
    }
    assert_eq!(
        scene.shell("echo part/*/*.src.rpm").stdout,
        "part/base/app-1-1.src.rpm part/ours/lib-1-1.src.rpm\n"
    );
}

#[test]
fn a_locked_key_signs_with_its_passphrase() {
    let scene = Scene::new();
    scene.write_deb("ours", "x 1 all", "");
    let make = "mkdir -m700 gnupg; alias gpg='gpg --batch --pinentry-mode loopback --passphrase=secret'
        gpg --quick-gen-key ours ed25519 sign; gpg --export-secret-keys > key; gpg --export > key.pub; gpgconf --kill all";
    scene.shell(make).passes();
    scene
        .run("create ours --sign-key key")
        .ends(1, "passphrase is missing or wrong");
    assert!(!scene.path("ours/Packages").exists());
    Run::of(
        scene
            .command("create ours --sign-key key")
            .env("DISTROKIT_PASSPHRASE", "secret"),
    )
    .passes();
    scene
        .shell("gpgv --keyring ./key.pub ours/InRelease")
        .passes();
}

#[test]
fn the_real_inrelease_verifies() {
    let lists = fs::read_dir("/var/lib/apt/lists")
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let texts = lists
        .filter(|path| path.to_string_lossy().ends_with("InRelease"))
        .map(|path| fs::read_to_string(path).unwrap());
    let debians: Vec<String> = texts
        .filter(|text| text.contains("\nOrigin: Debian\n"))
        .collect();
    let keyring = openpgp_signing::Keyring::parse(
        &fs::read("/usr/share/keyrings/debian-archive-keyring.gpg").unwrap(),
    )
    .unwrap();
    let now = std::time::UNIX_EPOCH
        .elapsed()
        .unwrap()
        .as_secs()
        .try_into()
        .unwrap();
    assert!(
        !debians.is_empty()
            && debians.iter().all(|text| keyring
                .verify_cleartext(text, now)
                .unwrap()
                .contains("SHA256:"))
    );
}

#[test]
fn the_files_of_fuel_mirror_load() {
    let scene = Scene::new();
    std::os::unix::fs::symlink(
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop"),
        scene.path("corpus"),
    )
    .unwrap();
    let validate = |files: &str| {
        scene
            .run(&format!(
                "validate {} --var mos_version=9.0 --format json",
                files.replace('@', "corpus/fuel-mirror/")
            ))
            .passes()
            .report("repo-spec-validate-report")
    };
    assert_eq!(validate("-r @centos.yaml")["repositories"], 6);
    assert!(validate("-r @ubuntu.yaml -R @ubuntu.yaml")["packages"].as_u64() > Some(50));
}
