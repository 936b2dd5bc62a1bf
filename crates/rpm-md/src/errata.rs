//! Cuts updateinfo, the index of errata, down to some packages.

use std::io::Read;

use crate::{Error, children::Children, package::join_version, tree::Element};

/// A package that an erratum names as its fix.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FixedPackage<'a> {
    /// The name of the package.
    pub name: &'a str,
    /// The version, as `[epoch:]version-release`. An epoch of 0 is left out.
    pub version: String,
    /// The arch.
    pub arch: &'a str,
}

/// Returns the XML of an updateinfo that names only the packages which `keeps` accepts. An erratum
/// that is left without any package is dropped, and the rest of the others stays as it is written.
///
/// # Errors
///
/// Returns [`Error::Read`] if the start of the index cannot be read, and [`Error::Malformed`] if it
/// is broken or cut short.
pub fn cut_errata(
    stored: impl Read,
    keeps: impl Fn(&FixedPackage<'_>) -> bool,
) -> Result<String, Error> {
    let mut xml = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<updates>\n".to_owned();
    for erratum in Children::named("update", stored)? {
        if let Some(text) = cut_erratum(&erratum?, &keeps)? {
            xml.push_str(&text);
            xml.push('\n');
        }
    }
    Ok(xml + "</updates>\n")
}

fn cut_erratum(
    text: &str,
    keeps: impl Fn(&FixedPackage<'_>) -> bool,
) -> Result<Option<String>, Error> {
    let erratum = Element::parse(text)?;
    let mut kept = String::new();
    let mut copied_up_to = 0;
    let mut has_package = false;

    for package in erratum.at(&["pkglist", "collection", "package"]) {
        let attribute = |name| package.attribute(name).unwrap_or_default();
        let fixed = FixedPackage {
            name: attribute("name"),
            version: join_version(
                attribute("epoch"),
                attribute("version"),
                attribute("release"),
            ),
            arch: attribute("arch"),
        };

        if keeps(&fixed) {
            has_package = true;
        } else {
            kept.push_str(text[copied_up_to..package.span.start].trim_end());
            copied_up_to = package.span.end;
        }
    }

    if !has_package {
        return Ok(None);
    }
    Ok(Some(kept + &text[copied_up_to..]))
}
