//! Runs the real program on repositories that the tests write.

mod client_files;
mod clone;
mod closure;
mod create;
mod deb_choices;
mod failover;
mod filters;
#[cfg(feature = "interop")]
mod interop;
mod json;
mod locks;
mod nights;
mod quirks;
mod refusals;
mod rpm_choices;
mod scene;
mod signatures;

#[test]
fn every_command_has_an_example() {
    scene::Scene::new().assert_help_has_examples();
}
