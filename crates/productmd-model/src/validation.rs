//! The rules that span several values or files.
//!
//! A file that breaks one still loads, so that it can be mended. A few rules that the reader has
//! checked are checked again, since code may have changed the public fields.

use std::{
    collections::{BTreeSet, HashMap},
    fmt::{self, Display},
};

use config_input::{FieldPath, Problem};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    compose::Compose,
    compose_identity::{ComposeIdentity, has_date, is_date},
    compose_info::ComposeInfo,
    document_kind::DocumentKind,
    image::{Image, ImageIdentity, Images},
    location::Location,
    manifest::Manifest,
    module::Modules,
    nevra::Nevra,
    release::{Release, is_version},
    rpm::{RpmCategory, Rpms},
    variant::{Variant, VariantType, is_variant_id},
    vocabulary::Vocabulary,
};

/// How bad a [`Finding`] is.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Severity {
    /// The metadata is unusual, but allowed.
    Warning,
    /// The metadata contradicts itself or the format.
    Error,
}

/// Something that [`Compose::validate`] found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// How bad it is.
    pub severity: Severity,
    /// The file that it is in.
    pub document: DocumentKind,
    /// The field, and what is wrong with it. [`Input::locate`](crate::Input::locate) adds the line.
    pub problem: Problem,
}

impl Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.problem.fmt(formatter)
    }
}

impl Compose {
    /// Checks the rules that span several values or files, and those that code may have broken
    /// since the files were read. A sound compose has no finding.
    pub fn validate(&self) -> Vec<Finding> {
        let mut validator = Validator {
            compose: self,
            document: DocumentKind::ComposeInfo,
            findings: Vec::new(),
            reported_words: BTreeSet::new(),
        };

        // `composeinfo.json` goes first, so that an unknown arch is reported where it is declared.
        for kind in self.kinds().rev() {
            validator.check_document(kind);
        }
        validator.findings
    }
}

struct Validator<'a> {
    compose: &'a Compose,
    /// The file that is being checked.
    document: DocumentKind,
    findings: Vec<Finding>,
    /// Each unknown word is reported once.
    reported_words: BTreeSet<(Vocabulary, String)>,
}

/// Returns the path of a field from the keys below `payload`.
fn field(keys: &[&str]) -> FieldPath {
    let mut path = FieldPath::root().key("payload");
    for &key in keys {
        path = path.key(key);
    }
    path
}

impl Validator<'_> {
    fn report(&mut self, severity: Severity, field: FieldPath, message: impl Display) {
        self.findings.push(Finding {
            severity,
            document: self.document,
            problem: Problem::at(field, message).in_file(self.document.file_name()),
        });
    }

    fn warn(&mut self, keys: &[&str], message: impl Display) {
        self.report(Severity::Warning, field(keys), message);
    }

    fn refuse(&mut self, keys: &[&str], found: &str, expected: impl Display) {
        let message = format_args!("found {found:?}, expected {expected}");
        self.report(Severity::Error, field(keys), message);
    }

    fn check_word(&mut self, vocabulary: Vocabulary, word: &str, field: FieldPath) {
        if !vocabulary.knows(word) && self.reported_words.insert((vocabulary, word.to_owned())) {
            let message = format!("the {} {word:?} is unknown; it is kept", vocabulary.noun());
            self.report(Severity::Warning, field, message);
        }
    }

    fn check_document(&mut self, kind: DocumentKind) {
        let compose = self.compose;
        self.document = kind;
        if let Some(identity) = compose.identity_in(kind) {
            self.check_identity(identity);
        }

        match kind {
            DocumentKind::ComposeInfo if let Some(info) = &compose.info => self.check_info(info),
            DocumentKind::Rpms if let Some(rpms) = &compose.rpms => self.check_rpms(rpms),
            DocumentKind::Images if let Some(images) = &compose.images => self.check_images(images),
            DocumentKind::Modules if let Some(all) = &compose.modules => self.check_modules(all),
            DocumentKind::ExtraFiles if let Some(files) = &compose.extra_files => {
                self.check_trees(files);
            }
            _ => {}
        }
    }

    fn check_identity(&mut self, identity: &ComposeIdentity) {
        if !has_date(&identity.id) {
            self.refuse(&["compose", "id"], &identity.id, "an id with a date");
        }
        if !is_date(&identity.date) {
            self.refuse(&["compose", "date"], &identity.date, "a date as YYYYMMDD");
        }

        // This is what a reader gets when a link such as `latest` moves between two requests.
        if let Some(main) = self.compose.identity()
            && main.id != identity.id
        {
            let message = format!(
                "found {:?}, and the other metadata is of {:?}",
                identity.id, main.id
            );
            self.report(Severity::Error, field(&["compose", "id"]), message);
        }

        if let Some(label) = &identity.label {
            self.check_word(Vocabulary::Label, label, field(&["compose", "label"]));
        }
    }

    fn check_info(&mut self, info: &ComposeInfo) {
        self.check_release("release", &info.release);
        if let Some(base_product) = &info.base_product {
            self.check_release("base_product", base_product);
        } else if info.release.is_layered {
            self.refuse(&["release", "is_layered"], "true", "a base_product with it");
        }

        for (key, variant) in &info.variants {
            self.check_variant_fields(key, variant);
            self.check_family(key, variant, info);
            self.check_variant_words(key, variant);
        }
    }

    fn check_release(&mut self, key: &str, release: &Release) {
        if !is_version(&release.version) {
            self.refuse(&[key, "version"], &release.version, "a version such as 9.4");
        }

        let type_field = field(&[key, "type"]);
        self.check_word(Vocabulary::ReleaseType, &release.release_type, type_field);
    }

    fn check_variant_fields(&mut self, key: &str, variant: &Variant) {
        let at = |name| ["variants", key, name];

        if key != variant.uid {
            self.refuse(&at("uid"), &variant.uid, format_args!("its key {key:?}"));
        }
        if !is_variant_id(&variant.id) {
            self.refuse(&at("id"), &variant.id, "letters and digits");
        }
        if variant.name.is_empty() {
            self.refuse(&at("name"), "", "a name");
        }
        if variant.arches.is_empty() {
            self.refuse(&at("arches"), "", "at least one arch");
        }
        if variant.variant_type == VariantType::LayeredProduct && variant.release.is_none() {
            self.refuse(&at("type"), "layered-product", "a release with it");
        }
    }

    /// Checks that a variant fits its parent, and that the children it lists exist.
    fn check_family(&mut self, key: &str, variant: &Variant, info: &ComposeInfo) {
        let at = |name| ["variants", key, name];

        if let Some(parent) = info.parent(variant) {
            for arch in &variant.arches {
                if !parent.arches.contains(arch) {
                    let expected = format_args!("only arches of its parent {}", parent.uid);
                    self.refuse(&at("arches"), arch, expected);
                }
            }
            if !parent.children.contains(&variant.id) {
                let message = format!(
                    "its parent {} does not list {:?} in its variants",
                    parent.uid, variant.id
                );
                self.warn(&at("id"), message);
            }
        } else if variant.uid.replace('-', "") != variant.id {
            // A top variant may have dashes in its UID, which an id cannot have.
            let expected = "the id, with any dashes, or a parent's UID, a dash and the id";
            self.refuse(&at("uid"), &variant.uid, expected);
        }

        for child in &variant.children {
            let uid = format!("{}-{child}", variant.uid);
            if !info.variants.contains_key(&uid) {
                self.refuse(
                    &at("variants"),
                    child,
                    format_args!("a variant {uid} for it"),
                );
            }
        }
    }

    fn check_variant_words(&mut self, key: &str, variant: &Variant) {
        for arch in &variant.arches {
            self.check_word(Vocabulary::Arch, arch, field(&["variants", key, "arches"]));
        }
        for category in variant.paths.keys() {
            let category_field = field(&["variants", key, "paths", category]);
            self.check_word(Vocabulary::PathCategory, category, category_field);
        }
    }

    /// Checks the variants and the arches that a list has its entries under.
    fn check_trees<T>(&mut self, manifest: &Manifest<T>) {
        let list_key = self.document.payload_key();

        for (uid, by_arch) in &manifest.entries {
            if let Some(info) = &self.compose.info
                && !info.variants.contains_key(uid)
            {
                self.warn(&[list_key, uid], "composeinfo.json has no such variant");
            }
            for arch in by_arch.keys() {
                self.check_word(Vocabulary::Arch, arch, field(&[list_key, uid, arch]));
            }
        }
    }

    fn check_rpms(&mut self, rpms: &Rpms) {
        self.check_trees(rpms);

        for (uid, arch, rpm) in rpms.iter() {
            // This runs for every package, so the path of the field is built only for a finding.
            let keys = ["rpms", uid, arch, &rpm.source_nevra, &rpm.nevra];
            let Some(nevra) = Nevra::parse(&rpm.nevra) else {
                self.warn(
                    &keys,
                    "the key is not of the form name-epoch:version-release.arch",
                );
                continue;
            };

            if nevra.is_source() != (rpm.category == RpmCategory::Source) {
                let expected = "the category source for source packages only";
                self.refuse(&keys, rpm.category.name(), expected);
            }
        }
    }

    fn check_images(&mut self, images: &Images) {
        self.check_trees(images);

        let mut first_by_identity: HashMap<ImageIdentity<'_>, &Image> = HashMap::new();
        for (uid, by_arch) in &images.entries {
            for (arch, list) in by_arch {
                for (index, image) in list.iter().enumerate() {
                    let first = *first_by_identity.entry(image.identity()).or_insert(image);
                    self.check_image(image, first, field(&["images", uid, arch]).index(index));
                }
            }
        }
    }

    /// `first` is the first image with the identity of `image`, which may be that one itself.
    fn check_image(&mut self, image: &Image, first: &Image, at: FieldPath) {
        self.check_word(
            Vocabulary::ImageType,
            &image.image_type,
            at.clone().key("type"),
        );
        self.check_word(
            Vocabulary::ImageFormat,
            &image.format,
            at.clone().key("format"),
        );

        if !image.unified && !image.additional_variants.is_empty() {
            let message = "found additional variants, expected them only on a unified image";
            self.report(
                Severity::Error,
                at.clone().key("additional_variants"),
                message,
            );
        }

        // One image may be listed several times, as a source image is under every arch.
        if !is_same_image(&first.location, &image.location) {
            let message = format!(
                "found the subvariant, type, format, arch and disc number of {}, expected one to \
                 differ",
                first.location.local_path()
            );
            self.report(Severity::Error, at, message);
        }
    }

    fn check_modules(&mut self, modules: &Modules) {
        self.check_trees(modules);

        for (uid, arch, module) in modules.iter() {
            let parts = module.uid.split(':').filter(|part| !part.is_empty());
            if parts.count() < 2 {
                let expected = "name:stream[:version[:context]]";
                self.refuse(&["modules", uid, arch], &module.uid, expected);
            }
        }
    }
}

fn is_same_image(left: &Location, right: &Location) -> bool {
    match (left.checksum(), right.checksum()) {
        (Some(left), Some(right)) if left.algorithm() == right.algorithm() => left == right,
        _ => left.local_path() == right.local_path(),
    }
}
