//! Translates the specifiers and markers of Python's requirements for Debian.

use pep440_rs::{Operator, VersionSpecifiers};
use pep508_rs::{MarkerEnvironment, MarkerEnvironmentBuilder, MarkerTree};
use upstreams_registry::record::Requirement;

use crate::{Error, version::Version};

/// One version of CPython on Linux.
pub(super) struct Python(MarkerEnvironment);

impl Python {
    pub(super) fn new(version: &str) -> Result<Self, Error> {
        let major_and_minor: Vec<&str> = version.split('.').take(2).collect();
        let builder = MarkerEnvironmentBuilder {
            implementation_name: "cpython",
            implementation_version: version,
            os_name: "posix",
            platform_machine: "x86_64",
            platform_python_implementation: "CPython",
            platform_release: "",
            platform_system: "Linux",
            platform_version: "",
            python_full_version: version,
            python_version: &major_and_minor.join("."),
            sys_platform: "linux",
        };
        match builder.try_into() {
            Ok(environment) => Ok(Self(environment)),
            Err(_) => Err(Error::invalid(
                "Python",
                format_args!("found {version:?}, expected a version such as 3.12"),
            )),
        }
    }

    pub(super) fn needs(&self, requirement: &Requirement) -> bool {
        match requirement.marker.as_deref().map(str::parse::<MarkerTree>) {
            Some(Ok(marker)) => marker.evaluate(&self.0, &[]),
            _ => true,
        }
    }
}

/// The range of versions that a specifier allows. A relation cannot say `!=`, so that is dropped.
#[derive(Default)]
pub(super) struct Bounds {
    /// The version of the lower bound, in Debian's spelling.
    pub(super) lowest: Option<String>,
    /// Such as `>= 1.0`.
    constraints: Vec<String>,
}

impl Bounds {
    pub(super) fn of(specifiers: &str) -> Self {
        let mut bounds = Self::default();
        let Ok(specifiers) = specifiers.parse::<VersionSpecifiers>() else {
            return bounds;
        };

        for specifier in specifiers.iter() {
            let Some(version) = Version::parse(&specifier.version().to_string()) else {
                continue;
            };
            let version = version.debian();
            let numbers = specifier.version().release();

            // A package's version has a revision, so `= 1.0` and `<= 1.0` would not take 1.0-1.
            let just_above = format!("{version}.0~");
            match specifier.operator() {
                Operator::GreaterThanEqual => bounds.start_at(">=", version),
                Operator::GreaterThan => bounds.start_at(">>", version),
                Operator::LessThan => bounds.end_before(version),
                Operator::LessThanEqual => bounds.end_before(&just_above),
                Operator::Equal | Operator::ExactEqual => {
                    bounds.start_at(">=", version);
                    bounds.end_before(&just_above);
                }
                Operator::EqualStar => {
                    bounds.start_at(">=", version);
                    bounds.end_before(&next_after(numbers));
                }
                Operator::TildeEqual => {
                    bounds.start_at(">=", version);
                    bounds.end_before(&next_after(&numbers[..numbers.len() - 1]));
                }
                Operator::NotEqual | Operator::NotEqualStar => {}
            }
        }
        bounds
    }

    pub(super) fn relations(&self, package: &str) -> Vec<String> {
        if self.constraints.is_empty() {
            return vec![package.to_owned()];
        }
        self.constraints
            .iter()
            .map(|constraint| format!("{package} ({constraint})"))
            .collect()
    }

    /// Specifiers are sorted by version, so the last lower bound is the highest.
    fn start_at(&mut self, operator: &str, version: &str) {
        self.lowest = Some(version.to_owned());
        self.constraints.push(format!("{operator} {version}"));
    }

    fn end_before(&mut self, version: &str) {
        self.constraints.push(format!("<< {version}"));
    }
}

/// The first version that does not start with `numbers`: 1.5 for 1.4.
fn next_after(numbers: &[u64]) -> String {
    let mut numbers = numbers.to_vec();
    if let Some(last) = numbers.last_mut() {
        *last = last.saturating_add(1);
    }
    let texts: Vec<String> = numbers.iter().map(u64::to_string).collect();
    texts.join(".")
}

#[cfg(test)]
mod tests {
    use super::Bounds;

    #[test]
    fn specifiers_become_relations() {
        for (specifiers, expected) in [
            ("", "p"),
            ("!=2.1, >=2.0.0rc1", "p (>= 2.0.0~rc1)"),
            (">1, <3", "p (>> 1), p (<< 3)"),
            ("~=1.4.2", "p (>= 1.4.2), p (<< 1.5)"),
            ("==2.*", "p (>= 2), p (<< 3)"),
            ("==1.0", "p (>= 1.0), p (<< 1.0.0~)"),
        ] {
            assert_eq!(Bounds::of(specifiers).relations("p").join(", "), expected);
        }
    }
}
