//! Streams the `<package>` elements of primary, filelists and other, exactly as they are written.
//!
//! A subset of an index is a copy of some elements, so it loses nothing that we do not understand.

use std::io::Read;

use quick_xml::escape::escape;

use crate::{Error, children::Children, tree::Element};

/// The XML of one package.
#[derive(Clone, Debug)]
pub struct PackageElement(pub(crate) String);

impl PackageElement {
    /// Returns the XML, from `<package` to its end tag.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns the text of an element inside `<format>`, such as `license` or `vendor`.
    pub fn format_text(&self, name: &str) -> Option<String> {
        let package = Element::parse(&self.0).ok()?;
        let text = package.children_named("format").next()?.text_of(name)?;
        if text.is_empty() { None } else { Some(text) }
    }

    /// Gives the package the location `href`, without `xml:base`. Only primary has locations, so
    /// the elements of other indexes stay as they are.
    pub fn relocate(&mut self, href: &str) {
        let Some(start) = self.0.find("<location") else {
            return;
        };

        let rest = &self.0[start..];
        let length = if let Some(position) = rest.find("</location>") {
            position + "</location>".len()
        } else if let Some(position) = rest.find("/>") {
            position + "/>".len()
        } else {
            0
        };

        let location = format!(r#"<location href="{}"/>"#, escape(href));
        self.0.replace_range(start..start + length, &location);
    }
}

/// Streams the packages of an index that is plain, or compressed with gzip, zstd, xz or bzip2.
///
/// # Errors
///
/// Returns [`Error::Read`] if the start of the index cannot be read. An index that is broken, cut
/// short or past a limit ends with an [`Error::Malformed`] item, and never as a shorter list.
pub fn package_elements<'a>(
    stored: impl Read + 'a,
) -> Result<impl Iterator<Item = Result<PackageElement, Error>> + 'a, Error> {
    let children = Children::named("package", stored)?;
    Ok(children.map(|xml| xml.map(PackageElement)))
}
