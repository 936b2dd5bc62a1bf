//! Compares a repacked tarball with the one that uscan makes of the same source.

use crate::scene::Scene;

const MAKE_SOURCE: &str = "
    mkdir -p demo-1.0/vendor/lib demo-1.0/src/vendor demo-1.0/doc
    for name in README vendor/lib/a.c src/vendor/b.c doc/c.min.js doc/d.js; do
        echo $name > demo-1.0/$name
    done
    chmod +x demo-1.0/README
    ln -s README demo-1.0/link
    tar -czf www/tarballs/openstack/demo/demo-1.0.tar.gz demo-1.0";

const COMPARE: &str = "
    (cd tree && uscan --no-conf --download)
    mkdir ours theirs
    tar -C ours -xf out/demo_1.0+dfsg.orig.tar.xz
    tar -C theirs -xf demo_1.0+dfsg.orig.tar.xz
    diff -r --no-dereference ours theirs
    test -x ours/demo-1.0/README
    test ! -e ours/demo-1.0/vendor";

#[test]
fn a_repack_has_the_name_and_the_content_of_uscans() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    scene.shell(MAKE_SOURCE).passes();
    scene.write(
        "www/page/index",
        r#"<a href="/tarballs/openstack/demo/demo-1.0.tar.gz">a</a>"#,
    );

    scene.write_changelog("tree", "demo (0.9-1) unstable");
    scene.write("tree/debian/source/format", "3.0 (quilt)\n");
    let page = scene.server.url("page/");
    scene.write(
        "tree/debian/watch",
        format!("version=4\nopts=repacksuffix=+dfsg {page} .*/demo-(.+)\\.tar\\.gz\n"),
    );
    let format = "https://www.debian.org/doc/packaging-manuals/copyright-format/1.0/";
    scene.write(
        "tree/debian/copyright",
        format!("Format: {format}\nFiles-Excluded: vendor\n *.min.js\n"),
    );

    scene.fetched("--debian-dir tree/debian");

    scene.shell(COMPARE).passes();
}
