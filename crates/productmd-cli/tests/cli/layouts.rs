//! Public mirrors, rebuilt in the layouts that they have.

use serde_json::json;

use crate::sandbox::{DVD, OS, Sandbox, copy, source};

const ADDON: &str = "Server/x86_64/os/addons/HA";

const BASE_OS: &str = "[general]\nfamily = Demo\narch = x86_64\nvariant = BaseOS\n\
    [images-x86_64]\nboot.iso = images/boot.iso\n\
    [variant-AppStream]\npackages = ../../../AppStream/x86_64/os/Packages\n\
    repository = ../../../AppStream/x86_64/os\n\
    [variant-BaseOS]\npackages = Packages\nrepository = .\n";

/// Fedora's mirrors have the trees of a compose, and no `metadata/`.
fn fedora() -> Sandbox {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.copy_folder("source/compose", "44");
    sandbox.remove("44/metadata");
    sandbox
}

fn stream(treeinfo_name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_folder(&source("Server/aarch64/os"), "9/BaseOS/x86_64/os");
    sandbox.copy_folder(&source(ADDON), "9/AppStream/x86_64/os");
    sandbox.write(format!("9/BaseOS/x86_64/os/{treeinfo_name}"), BASE_OS);
    sandbox.write("9/BaseOS/x86_64/os/images/boot.iso", "boot");
    sandbox
}

/// AlmaLinux composes each arch on its own, and puts its metadata into `metadata/ARCH/`.
fn alma() -> Sandbox {
    let sandbox = Sandbox::new();
    for arch in ["aarch64", "x86_64"] {
        sandbox.passes(format!(
            "productmd localize source --output {arch} --arch {arch}"
        ));
        sandbox.copy_folder(&format!("{arch}/compose/Server"), "9/Server");
        sandbox.copy_folder(
            &format!("{arch}/compose/metadata"),
            &format!("9/metadata/{arch}"),
        );
    }
    sandbox
}

#[test]
fn the_trees_below_a_folder_without_metadata_are_found() {
    let sandbox = fedora();
    let server = sandbox.serve_with_listings();

    for input in ["44", &server.url("44")] {
        sandbox.passes(format!("productmd localize {input} --output out"));

        assert_eq!(sandbox.files("out/compose"), sandbox.files("44"));
        sandbox.passes("productmd verify out");
        sandbox.remove("out");
    }
}

#[test]
fn without_metadata_the_paths_tell_the_arch() {
    let sandbox = fedora();

    sandbox.passes("productmd localize 44 --output out --arch aarch64 --skip-type source");

    let mut paths = sandbox.copied_paths();
    paths.retain(|path| !path.starts_with("Server/aarch64/"));
    assert_eq!(paths, [".composeinfo"]);
    sandbox.fails(
        "productmd localize 44 --output out --arch s390x",
        "it has aarch64, src, x86_64",
    );
}

#[test]
fn without_listings_the_usual_trees_are_tried() {
    let sandbox = fedora();

    let run = sandbox.passes(format!(
        "productmd localize {} -o out",
        sandbox.serve().url("44")
    ));

    assert_eq!(
        sandbox
            .copied_paths()
            .iter()
            .filter(|path| path.ends_with(".rpm"))
            .count(),
        8
    );
    assert!(run.stdout.contains("there may be more"));
}

#[test]
fn a_repository_without_a_treeinfo_is_an_input() {
    let sandbox = Sandbox::new();

    sandbox.passes(format!(
        "productmd localize {} -o out",
        sandbox.serve().url(&source(ADDON))
    ));

    assert_eq!(sandbox.files("out/compose"), sandbox.files(source(ADDON)));
}

#[test]
fn a_copy_holds_each_repository_that_its_treeinfo_names() {
    for name in [".treeinfo", "treeinfo"] {
        let sandbox = stream(name);
        let server = sandbox.serve();

        for input in [
            "9",
            "9/BaseOS/x86_64/os",
            &server.url("9/BaseOS/x86_64/os/"),
        ] {
            sandbox.passes(format!("productmd localize {input} --output out"));

            assert_eq!(sandbox.files("out/compose"), sandbox.files("9"), "{input}");
            sandbox.passes("productmd verify out");
            sandbox.remove("out");
        }
    }
}

#[test]
fn a_variants_folder_brings_the_siblings_of_its_trees() {
    let sandbox = stream(".treeinfo");

    sandbox.passes("productmd localize 9/BaseOS --output out");

    assert_eq!(sandbox.files("out/compose"), sandbox.files("9"));
}

#[test]
fn a_filtered_treeinfo_keeps_its_main_variant() {
    let sandbox = stream(".treeinfo");

    sandbox.passes("productmd localize 9/BaseOS/x86_64/os --output out --skip-type iso");

    let treeinfo = sandbox.text(copy("BaseOS/x86_64/os/.treeinfo"));
    assert!(!treeinfo.contains("boot.iso"));
    assert!(
        treeinfo.contains("repository = .\ntimestamp = -1\nvariant = BaseOS\n"),
        "{treeinfo}"
    );
}

#[test]
fn a_sibling_that_is_left_out_leaves_the_treeinfo() {
    let sandbox = stream(".treeinfo");

    sandbox.passes("productmd localize 9 --output out --variant BaseOS");

    assert!(
        !sandbox
            .text(copy("BaseOS/x86_64/os/.treeinfo"))
            .contains("AppStream")
    );
    assert!(!sandbox.exists(copy("AppStream")));
}

#[test]
fn the_metadata_of_all_arches_is_read_as_one_compose() {
    let sandbox = alma();
    let server = sandbox.serve();

    for input in ["9", &server.url("9")] {
        sandbox.passes(format!("productmd localize {input} --output out"));

        sandbox.passes("productmd diff source out --exit-code");
        sandbox.passes("productmd verify out");
        sandbox.remove("out");
    }
}

#[test]
fn the_metadata_of_one_arch_brings_no_other() {
    let sandbox = alma();

    for input in ["9/metadata/aarch64", "9 --arch aarch64"] {
        sandbox.passes(format!("productmd localize {input} --output out"));

        assert!(sandbox.exists(copy("Server/aarch64/os/repodata/repomd.xml")));
        assert!(
            sandbox
                .files("out")
                .keys()
                .all(|path| !path.contains("x86_64"))
        );
        sandbox.remove("out");
    }
}

#[test]
fn a_root_that_cannot_be_guessed_is_given() {
    let sandbox = Sandbox::new();
    sandbox.copy_folder(&source("metadata"), "elsewhere/json");
    sandbox.fails("productmd localize elsewhere/json --output lost", "FAILED");

    sandbox.passes("productmd localize elsewhere/json --root source/compose --output out");

    sandbox.assert_copy("out");
}

#[test]
fn the_repositories_of_rhel_5_are_found_by_heart() {
    let sandbox = Sandbox::new();
    let treeinfo = "[general]\nfamily = Red Hat Enterprise Linux Server\nversion = 5.3\narch = x86_64\npackagedir = Server\n";
    sandbox.write("5/.treeinfo", treeinfo);
    sandbox.copy_folder(&source(ADDON), "5/Server");
    sandbox.copy_folder(&source("Server/source/tree"), "5/VT");

    sandbox.passes(format!(
        "productmd localize {} --output out",
        sandbox.serve().url("5")
    ));

    assert_eq!(sandbox.files("out/compose"), sandbox.files("5"));
}

#[test]
fn the_error_for_a_missing_image_names_the_flag_that_works() {
    let sandbox = Sandbox::new();
    sandbox.remove(source(DVD));
    let localize = "productmd localize source --output out";

    sandbox.fails(localize, &format!("add --exclude '/{DVD}'"));
    sandbox.passes(format!("{localize} --exclude /{DVD}"));

    sandbox.passes("productmd verify out");
    let images = sandbox.json(copy("metadata/images.json"));
    assert_eq!(
        images["payload"]["images"]["Server"]["x86_64"][0]["type"],
        json!("qcow2")
    );
}

#[test]
fn a_source_that_has_lost_its_metadata_does_not_replace_a_compose() {
    let sandbox = Sandbox::new();
    sandbox.passes("productmd localize source --output out");
    sandbox.remove(source("metadata"));

    sandbox.fails(
        "productmd localize source --output out",
        "the source has no metadata",
    );

    assert!(sandbox.exists(copy(OS)));
}

#[test]
fn without_metadata_the_lists_of_checksums_name_the_images() {
    let sandbox = fedora();
    let server = sandbox.serve_with_listings();

    let line = format!(
        "productmd images {} --include *.iso --format json",
        server.url("44")
    );
    let report = sandbox.passes(line).report("productmd-images");

    assert_eq!(report["images"].as_array().unwrap().len(), 1);
    assert_eq!(report["images"][0]["url"], server.url(&format!("44/{DVD}")));
    assert_eq!(report["images"][0]["arch"], "x86_64");
    assert_eq!(report["bytes"], 27);
}
