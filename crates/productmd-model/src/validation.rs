//! The rules that span several values or files. A file that breaks one still loads, so that it can be mended.

use std::{
    collections::{BTreeSet, HashMap},
    fmt,
};

use config_input::{FieldPath, Problem};

use crate::{
    Compose, ComposeIdentity, ComposeInfo, DocumentKind, Images, Manifest, Modules, Nevra, Release,
    RpmCategory, Rpms, Variant, VariantType,
    compose_identity::{date_position, is_date},
    release::is_version,
    variant::is_variant_id,
    vocabulary::Vocabulary,
};

/// How bad a [`Finding`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Unusual, and allowed.
    Warning,
    /// The metadata contradicts itself or the format.
    Error,
}

/// Something that [`Compose::validate`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// How bad it is.
    pub severity: Severity,
    /// The file that it is in.
    pub document: DocumentKind,
    /// The field, and what is wrong with it. [`Input::locate`](crate::Input::locate) adds the line.
    pub problem: Problem,
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.problem.fmt(formatter)
    }
}

impl Compose {
    /// Checks the rules that reading one value cannot, and those that code may have broken since.
    pub fn validate(&self) -> Vec<Finding> {
        let mut check = Check {
            findings: Vec::new(),
            document: DocumentKind::ComposeInfo,
            seen: BTreeSet::new(),
        };
        for kind in self.kinds().rev() {
            check.document = kind;
            if let Some((own, main)) = self.identity_in(kind).zip(self.identity()) {
                check.identity(own, main);
            }
            let info = self.info.as_ref();
            match kind {
                DocumentKind::ComposeInfo => self.info.iter().for_each(|info| check.info(info)),
                DocumentKind::Rpms => self
                    .rpms
                    .iter()
                    .for_each(|rpms| check.trees(rpms, info).rpms(rpms)),
                DocumentKind::Images => self
                    .images
                    .iter()
                    .for_each(|images| check.trees(images, info).images(images)),
                DocumentKind::Modules => self
                    .modules
                    .iter()
                    .for_each(|all| check.trees(all, info).modules(all)),
                DocumentKind::ExtraFiles => self
                    .extra_files
                    .iter()
                    .for_each(|files| _ = check.trees(files, info)),
            }
        }
        check.findings
    }
}

struct Check {
    findings: Vec<Finding>,
    document: DocumentKind,
    /// Each unknown word is reported once.
    seen: BTreeSet<(Vocabulary, String)>,
}

fn field(keys: &[&str]) -> FieldPath {
    keys.iter()
        .fold(FieldPath::root().key("payload"), |path, key| path.key(*key))
}

impl Check {
    fn report(&mut self, severity: Severity, field: FieldPath, message: String) {
        let problem = Problem::at(field, message).in_file(self.document.file_name());
        self.findings.push(Finding {
            severity,
            document: self.document,
            problem,
        });
    }

    fn expect(&mut self, holds: bool, keys: &[&str], found: &str, expected: impl fmt::Display) {
        if !holds {
            self.report(
                Severity::Error,
                field(keys),
                format!("found {found:?}, expected {expected}"),
            );
        }
    }

    fn word(&mut self, vocabulary: Vocabulary, word: &str, field: FieldPath) {
        if !vocabulary.knows(word) && self.seen.insert((vocabulary, word.to_owned())) {
            self.report(
                Severity::Warning,
                field,
                format!("the {} {word:?} is unknown; it is kept", vocabulary.noun()),
            );
        }
    }

    fn identity(&mut self, own: &ComposeIdentity, main: &ComposeIdentity) {
        self.expect(
            date_position(&own.id).is_some(),
            &["compose", "id"],
            &own.id,
            "an id with a date",
        );
        self.expect(
            is_date(&own.date),
            &["compose", "date"],
            &own.date,
            "a date as YYYYMMDD",
        );
        if own.id != main.id {
            let message = format!(
                "found {:?}, and the other metadata is of {:?}",
                own.id, main.id
            );
            self.report(Severity::Error, field(&["compose", "id"]), message);
        }
        if let Some(label) = &own.label {
            self.word(Vocabulary::Label, label, field(&["compose", "label"]));
        }
    }

    fn release(&mut self, key: &str, release: &Release) {
        self.expect(
            is_version(&release.version),
            &[key, "version"],
            &release.version,
            "a version such as 9.4",
        );
        self.word(
            Vocabulary::ReleaseType,
            &release.release_type,
            field(&[key, "type"]),
        );
    }

    fn info(&mut self, info: &ComposeInfo) {
        self.release("release", &info.release);
        match &info.base_product {
            Some(base_product) => self.release("base_product", base_product),
            None => self.expect(
                !info.release.is_layered,
                &["release", "is_layered"],
                "true",
                "a base_product with it",
            ),
        }
        for (key, variant) in &info.variants {
            self.expect(
                *key == variant.uid,
                &["variants", key, "uid"],
                &variant.uid,
                format_args!("its key {key:?}"),
            );
            self.variant(key, variant, info);
        }
    }

    fn variant(&mut self, key: &str, variant: &Variant, info: &ComposeInfo) {
        let at = |name| ["variants", key, name];
        self.expect(
            is_variant_id(&variant.id),
            &at("id"),
            &variant.id,
            "letters and digits",
        );
        self.expect(!variant.name.is_empty(), &at("name"), "", "a name");
        self.expect(
            !variant.arches.is_empty(),
            &at("arches"),
            "",
            "at least one arch",
        );
        let needs_release = variant.variant_type == VariantType::LayeredProduct;
        self.expect(
            !needs_release || variant.release.is_some(),
            &at("type"),
            "layered-product",
            "a release with it",
        );
        match info.parent(variant) {
            Some(parent) => {
                for arch in &variant.arches {
                    let expected = format_args!("only arches of its parent {}", parent.uid);
                    self.expect(parent.arches.contains(arch), &at("arches"), arch, expected);
                }
                if !parent.children.contains(&variant.id) {
                    let message = format!(
                        "its parent {} does not list {:?} in its variants",
                        parent.uid, variant.id
                    );
                    self.report(Severity::Warning, field(&at("id")), message);
                }
            }
            None => {
                let expected = "the id, with any dashes, or a parent's UID, a dash and the id";
                self.expect(
                    variant.uid.replace('-', "") == variant.id,
                    &at("uid"),
                    &variant.uid,
                    expected,
                );
            }
        }
        for child in &variant.children {
            let uid = format!("{}-{child}", variant.uid);
            self.expect(
                info.variants.contains_key(&uid),
                &at("variants"),
                child,
                format_args!("a variant {uid} for it"),
            );
        }
        for arch in &variant.arches {
            self.word(Vocabulary::Arch, arch, field(&at("arches")));
        }
        for category in variant.paths.keys() {
            self.word(
                Vocabulary::PathCategory,
                category,
                field(&at("paths")).key(category),
            );
        }
    }

    fn trees<T>(&mut self, manifest: &Manifest<T>, info: Option<&ComposeInfo>) -> &mut Self {
        let list = self.document.payload_key();
        for (variant, arches) in &manifest.entries {
            if info.is_some_and(|info| !info.variants.contains_key(variant)) {
                let message = "composeinfo.json has no such variant".to_owned();
                self.report(Severity::Warning, field(&[list, variant]), message);
            }
            for arch in arches.keys() {
                self.word(Vocabulary::Arch, arch, field(&[list, variant, arch]));
            }
        }
        self
    }

    fn rpms(&mut self, rpms: &Rpms) {
        for (variant, arch, rpm) in rpms.iter() {
            let keys = ["rpms", variant, arch, &rpm.source_nevra, &rpm.nevra];
            match Nevra::parse(&rpm.nevra) {
                Some(nevra) => {
                    let agrees = nevra.is_source() == (rpm.category == RpmCategory::Source);
                    self.expect(
                        agrees,
                        &keys,
                        rpm.category.name(),
                        "the category source for source packages only",
                    );
                }
                None => {
                    let message =
                        "the key is not of the form name-epoch:version-release.arch".to_owned();
                    self.report(Severity::Warning, field(&keys), message);
                }
            }
        }
    }

    fn images(&mut self, images: &Images) {
        let mut first_with_identity = HashMap::new();
        for (variant, arches) in &images.entries {
            for (arch, (index, image)) in arches
                .iter()
                .flat_map(|(arch, list)| std::iter::repeat(arch).zip(list.iter().enumerate()))
            {
                let at = field(&["images", variant, arch]).index(index);
                self.word(
                    Vocabulary::ImageType,
                    &image.image_type,
                    at.clone().key("type"),
                );
                self.word(
                    Vocabulary::ImageFormat,
                    &image.format,
                    at.clone().key("format"),
                );
                if !image.unified && !image.additional_variants.is_empty() {
                    let message =
                        "found additional variants, expected them only on a unified image"
                            .to_owned();
                    self.report(
                        Severity::Error,
                        at.clone().key("additional_variants"),
                        message,
                    );
                }
                let first = &first_with_identity
                    .entry(image.identity())
                    .or_insert(image)
                    .location;
                let differs = match (first.checksum(), image.location.checksum()) {
                    (Some(first), Some(own)) if first.algorithm() == own.algorithm() => {
                        first != own
                    }
                    _ => first.local_path() != image.location.local_path(),
                };
                if differs {
                    let message = format!(
                        "found the subvariant, type, format, arch and disc number of {}, expected one to differ",
                        first.local_path()
                    );
                    self.report(Severity::Error, at, message);
                }
            }
        }
    }

    fn modules(&mut self, modules: &Modules) {
        for (variant, arch, module) in modules.iter() {
            let has_stream = module
                .uid
                .split(':')
                .filter(|part| !part.is_empty())
                .count()
                >= 2;
            self.expect(
                has_stream,
                &["modules", variant, arch],
                &module.uid,
                "name:stream[:version[:context]]",
            );
        }
    }
}
