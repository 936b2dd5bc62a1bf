//! A downstream's versions. Each pair of lines is checked against the rules of their order.

#![no_main]

use std::sync::LazyLock;

use mos_versioning::{Kind, Policy, check_syntax, compare};

static POLICY: LazyLock<Policy> = LazyLock::new(Policy::default);

/// More pairs would only make each run slower.
const MAX_PAIRS: usize = 4;

fn check_order_is_symmetric(kind: Kind, left: &str, right: &str) {
    if check_syntax(kind, left).is_ok() && check_syntax(kind, right).is_ok() {
        assert_eq!(
            compare(kind, left, right),
            compare(kind, right, left).reverse()
        );
    }
}

fn check_derived_sorts_below(kind: Kind, upstream: &str, distro: &str) {
    let Ok(derived) = POLICY.derive(kind, upstream, distro) else {
        return;
    };
    let derived = derived.to_string();
    assert!(compare(kind, &derived, upstream).is_lt(), "{derived}");

    let parsed = POLICY
        .parse(kind, &derived)
        .expect("a derived version parses");
    assert_eq!(parsed.to_string(), derived);
}

fn check_next_sorts_above(kind: Kind, text: &str) {
    if let Ok(version) = POLICY.parse(kind, text)
        && let Ok(next) = POLICY.next(&version, None)
    {
        assert!(compare(kind, &next.to_string(), text).is_gt(), "{next}");
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let pairs = text.lines().zip(text.lines().skip(1));

    for (version, other) in pairs.take(MAX_PAIRS) {
        for (kind, distro) in [(Kind::Deb, "u14.04"), (Kind::Rpm, "el7")] {
            let _ = POLICY.check_version(kind, version, None);
            let _ = POLICY.check_against_base(kind, version, &[other], false);

            check_order_is_symmetric(kind, version, other);
            check_derived_sorts_below(kind, version, distro);
            check_next_sorts_above(kind, version);
        }
    }
});
