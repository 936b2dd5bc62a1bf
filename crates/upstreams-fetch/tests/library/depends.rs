//! The cache that spares `depends` a second download.

use std::fs;

use upstreams_fetch::DependsOptions;

use crate::world::{TARBALL, World};

#[test]
fn a_rerun_with_a_cache_does_not_need_the_servers_tarball() {
    let world = World::new();
    let upstreams = world.upstreams();
    let options = DependsOptions::default().with_cache_dir(world.path("cache"));
    let first = upstreams
        .depends("demo", &world.selection, &options)
        .unwrap();
    fs::remove_file(world.path(TARBALL)).unwrap();

    let second = upstreams
        .depends("demo", &world.selection, &options)
        .unwrap();

    assert_eq!(second.dependencies, first.dependencies);
    assert_eq!(second.upstream.version, "1.0");
}

#[test]
fn other_bytes_in_the_cache_are_neither_read_nor_replaced() {
    const CACHED: &str = "cache/demo_1.0.orig.tar.gz";
    let world = World::new();
    world.write(CACHED, "no tarball");
    let options = DependsOptions::default().with_cache_dir(world.path("cache"));

    let report = world
        .upstreams()
        .depends("demo", &world.selection, &options)
        .unwrap();

    assert_eq!(report.upstream.version, "1.0");
    assert_eq!(fs::read(world.path(CACHED)).unwrap(), b"no tarball");
}
