//! dpkg and rpm judge our order of versions.

use std::{cmp::Ordering, collections::BTreeSet};

use apt_format::stanzas;

use super::largest_apt_index;
use crate::scene::Scene;

/// Asserts that dpkg orders each pair as we do.
#[track_caller]
fn assert_dpkg_agrees<'a>(pairs: impl Iterator<Item = [&'a str; 2]>) {
    let mut claims = String::new();
    for [left, right] in pairs {
        let relation = match apt_format::compare_versions(left, right) {
            Ordering::Less => "lt",
            Ordering::Equal => "eq",
            Ordering::Greater => "gt",
        };
        claims += &format!("{left} {relation} {right}\n");
    }
    assert!(claims.lines().count() >= 1000);

    let scene = Scene::new();
    scene.write("claims", claims);
    let refuted = scene
        .shell("while read claim; do dpkg --compare-versions $claim || echo $claim; done < claims");
    assert_eq!(refuted.passes().stdout, "");
}

/// Pairs of versions such as `1.a~-10`, from few characters so that many are close. `marks` are the
/// characters that the package manager treats specially.
fn random_pairs(marks: &str) -> Vec<[String; 2]> {
    let mut random = fastrand::Rng::with_seed(1);
    let alphabet: Vec<char> = format!("0019ab..{marks}").chars().collect();
    let mut part = || {
        let mut text = "1".to_owned();
        for _ in 0..random.usize(..4) {
            text.push(alphabet[random.usize(..alphabet.len())]);
        }
        text
    };

    let mut version = || format!("{}-{}", part(), part());
    (0..1000).map(|_| [version(), version()]).collect()
}

#[test]
fn dpkg_agrees_with_the_order_of_real_versions() {
    let index = largest_apt_index();
    let distinct: BTreeSet<&str> = stanzas(&index)
        .filter_map(|stanza| stanza.get("Version"))
        .collect();
    let mut versions = Vec::from_iter(distinct);
    versions.sort_by(|left, right| apt_format::compare_versions(left, right));

    assert_dpkg_agrees(
        versions
            .windows(2)
            .step_by(5)
            .map(|pair| [pair[0], pair[1]]),
    );
}

#[test]
fn dpkg_agrees_on_generated_versions() {
    let pairs = random_pairs("~+");

    assert_dpkg_agrees(
        pairs
            .iter()
            .map(|[left, right]| [left.as_str(), right.as_str()]),
    );
}

#[test]
fn rpm_agrees_on_generated_versions() {
    let mut script = String::new();
    for [left, right] in random_pairs("~^_") {
        let order = rpm_md::compare_versions(&left, &right) as i8;
        script += &format!(
            "if rpm.vercmp('{left}', '{right}') ~= {order} then print('{left} {right}') end\n"
        );
    }
    script += "print('done')";
    let scene = Scene::new();
    scene.write("pairs.lua", script);

    let refuted = scene
        .shell(r#"rpm --eval '%{lua: dofile("pairs.lua")}'"#)
        .passes();

    assert_eq!(refuted.stdout.trim(), "done");
}
