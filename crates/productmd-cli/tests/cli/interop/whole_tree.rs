//! A compose in Pungi's layout, against nginx, rsync, coreutils, GnuPG, rpmsign and dnf.

use test_server::Daemon;

use super::tools::{assert_dnf_installs, run_peer};
use crate::{
    pungi::CHECKSUM,
    sandbox::{HELLO, OS, Sandbox, copy, repository, source},
};

fn shell(sandbox: &Sandbox, line: &str) -> String {
    run_peer(sandbox, "sh -ec", &[line]).stdout
}

fn with_gnupg() -> Sandbox {
    let sandbox = Sandbox::in_pungis_shape();
    let key = repository("fixtures/keys/test-secret.asc");
    sandbox.write("secret.asc", std::fs::read(key).unwrap());
    shell(
        &sandbox,
        "mkdir -m 700 gnupg; gpg --homedir gnupg --batch --import secret.asc
         gpg --homedir gnupg --export > public.gpg; gpgconf --homedir gnupg --kill gpg-agent",
    );
    sandbox
}

#[test]
fn a_copy_through_the_listings_of_nginx_equals_that_of_rsync() {
    for format in ["html", "json"] {
        let sandbox = Sandbox::in_pungis_shape();
        sandbox.copy_folder(&source(OS), &source("Server/x86_64/kickstart"));
        sandbox.write(
            source("Server/aarch64/os/.treeinfo"),
            "[general]\nfamily = Demo\narch = aarch64\n",
        );
        sandbox.write(
            source("Server/x86_64/os/.discinfo"),
            "1\nDemo\nx86_64\nALL\n",
        );
        sandbox.write(
            source("Server/x86_64/os/isolinux/a&b: 100% \"ü\"?.cfg"),
            "menu",
        );
        sandbox.write("source/logs/global/pungi.log", "log");
        let listings = format!("autoindex on; autoindex_format {format};");
        let nginx = Daemon::nginx_with(&sandbox.path(""), None, "", &listings);

        sandbox.passes(format!(
            "productmd localize {} --output out",
            nginx.url("source")
        ));

        shell(&sandbox, "rsync -aH --exclude /logs source/ by-rsync/");
        assert_eq!(shell(&sandbox, "diff -r -x .distrokit by-rsync out"), "");
        let (folder, list) = CHECKSUM.rsplit_once('/').unwrap();
        shell(
            &sandbox,
            &format!("cd {}; sha256sum --strict -c {list}", copy(folder)),
        );
        assert_dnf_installs(&sandbox);
    }
}

#[test]
fn dnf_installs_from_repodata_that_a_filter_has_rewritten() {
    let sandbox = Sandbox::in_pungis_shape();
    let flags =
        "--include demo-hello-* --include demo-data-* --include libdemo* --exclude *.noarch.rpm";
    let list_packages = format!(
        "dnf -q --noplugins --releasever=1 --forcearch=x86_64 --installroot=$PWD/query --repo=demo \
         --repofrompath=demo,$PWD/{} repoquery --qf '%{{name}}\n'",
        copy(OS)
    );

    sandbox.passes(format!("productmd localize source --output out {flags}"));
    let printed = shell(&sandbox, &list_packages);
    assert_eq!(
        Vec::from_iter(printed.split_whitespace()),
        ["demo-hello", "libdemo++"]
    );

    sandbox.passes("productmd localize source --output out --include demo-data-*");
    assert_dnf_installs(&sandbox);
}

#[test]
fn gpgv_and_sha256sum_check_the_signed_list() {
    let sandbox = with_gnupg();

    sandbox.passes("productmd sign source --sign-key secret.asc");

    let check = "cd source/compose
        gpgv --keyring ../../public.gpg --output ../../list COMPOSE-CHECKSUM
        sha256sum --strict -c ../../list; sha256sum -c COMPOSE-CHECKSUM";
    assert!(shell(&sandbox, check).contains("metadata/rpms.json: OK"));
}

#[test]
fn the_signatures_of_gnupg_and_rpmsign_count() {
    let sandbox = with_gnupg();
    let hello = source(HELLO);
    let list = source(CHECKSUM);
    let sign = format!(
        r#"export GNUPGHOME=$PWD/gnupg
        gpg --batch --clearsign --output signed {list}; mv signed {list}
        name=$(gpg --list-keys --with-colons | grep -m 1 ^fpr | cut -d : -f 10)
        rpmsign --define "_gpg_name $name" --define "__gpg $(command -v gpg)" --addsign '{hello}'
        gpgconf --kill gpg-agent"#
    );
    shell(&sandbox, &sign);
    let localize = "productmd localize --output out --keyring public.gpg";
    let package = format!(
        "{localize} {} --include /{HELLO}",
        source("metadata/rpms.json")
    );

    sandbox.passes(format!("{localize} source --include iso"));
    sandbox.passes(&package);

    sandbox.damage(&hello);
    sandbox.fails(&package, "no valid signature covers it");
}
