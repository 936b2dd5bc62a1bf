//! Runs the real program on repositories that the tests write.

mod clone;
mod closure;
mod create;
#[cfg(feature = "interop")]
mod interop;
mod json;
mod refusals;
mod scene;
mod signatures;

#[test]
fn every_command_has_an_example() {
    scene::Scene::new().assert_help_has_examples();
}
