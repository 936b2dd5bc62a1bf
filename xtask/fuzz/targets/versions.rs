#![no_main]

use std::sync::LazyLock;

use mos_versioning::{Kind, Policy, check_syntax, compare};

static POLICY: LazyLock<Policy> = LazyLock::new(Policy::default);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    for (one, other) in text.lines().zip(text.lines().skip(1)).take(4) {
        for (kind, distro) in [(Kind::Deb, "u14.04"), (Kind::Rpm, "el7")] {
            let _ = (
                POLICY.check_version(kind, one, None),
                POLICY.check_against_base(kind, one, &[other], false),
            );
            if check_syntax(kind, one).is_ok() && check_syntax(kind, other).is_ok() {
                assert_eq!(
                    compare(kind, one, other),
                    compare(kind, other, one).reverse()
                );
            }
            if let Ok(derived) = POLICY
                .derive(kind, one, distro)
                .map(|version| version.to_string())
            {
                assert!(compare(kind, &derived, one).is_lt(), "{derived}");
                assert_eq!(
                    POLICY
                        .parse(kind, &derived)
                        .expect("a derived version parses")
                        .to_string(),
                    derived
                );
            }
            if let Ok(next) = POLICY
                .parse(kind, one)
                .and_then(|version| POLICY.next(&version, None))
            {
                assert!(compare(kind, &next.to_string(), one).is_gt(), "{next}");
            }
        }
    }
});
