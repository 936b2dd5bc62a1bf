//! What the four lists hold under one arch.

use serde_json::{Value, json};

use super::terms::{
    checksums, count, described, flag, map_of, matching, object, one_of_words, reference, text,
    texts,
};
use crate::{
    DocumentKind,
    OutputVersion::{self, V1_2, V2_0},
    RpmCategory,
    json::CARRIED_KEY,
};

pub(super) fn under_arch(kind: DocumentKind, version: OutputVersion) -> Value {
    match kind {
        DocumentKind::Images => json!({"type": "array", "items": image(version)}),
        DocumentKind::ExtraFiles => json!({"type": "array", "items": extra_file(version)}),
        DocumentKind::Modules => described(
            "By name:stream:version:context, in 2.0 with :arch.",
            map_of(module(version)),
        ),
        _ => described(
            "By the NEVRA of the source package, then by NEVRA.",
            map_of(map_of(rpm(version))),
        ),
    }
}

fn place(version: OutputVersion) -> (&'static str, Value) {
    let key = if version == V1_2 { "path" } else { "location" };
    (key, reference(key))
}

fn rpm(version: OutputVersion) -> Value {
    let category = described(
        "Which repository it is in.",
        one_of_words(RpmCategory::ALL, RpmCategory::name),
    );
    let mut optional = vec![("sigkey", text("The id of the signing key."))];
    if version == V2_0 {
        optional.push(("sigkeys", texts("The ids of all signing keys.")));
    }

    object(
        "A package.",
        [("category", category), place(version)],
        optional,
    )
}

fn image(version: OutputVersion) -> Value {
    let word = |description| matching(description, r"[\s\S]");
    let mut required = vec![
        place(version),
        ("type", word("What it is for, such as dvd.")),
        ("arch", word("Its arch.")),
    ];
    if version == V1_2 {
        let mut checksums = checksums();
        checksums["minProperties"] = 1.into();
        required.extend([
            ("size", count("The size in bytes.")),
            ("checksums", checksums),
        ]);
    }

    let md5 = json!({"description": "The MD5 for the media check.", "type": "string", "pattern": "^[0-9a-fA-F]{32}$"});
    let optional = [
        ("format", word("The file format; iso if absent.")),
        ("subvariant", text("What it holds, such as KDE.")),
        ("bootable", flag("Whether it boots.")),
        ("disc_number", count("Its place in a set of discs.")),
        ("disc_count", count("The size of that set.")),
        (
            "mtime",
            count("When it was written, in seconds since 1970."),
        ),
        ("implant_md5", md5),
        ("volume_id", word("The volume label of an ISO.")),
        ("unified", flag("Whether it holds several variants.")),
        (
            "additional_variants",
            texts("The other variants of a unified image."),
        ),
    ];

    object("An image.", required, optional)
}

fn extra_file(version: OutputVersion) -> Value {
    if version == V2_0 {
        return object(
            "A file or a bundle.",
            [
                ("file", text("A label, such as the file's name.")),
                place(version),
            ],
            [],
        );
    }
    let optional = [
        place(version),
        ("size", count("The size in bytes.")),
        ("checksums", checksums()),
    ];
    let mut file = object(
        "A file.",
        [(
            "file",
            text("The path, or only the name if there is a path."),
        )],
        optional,
    );
    file["if"] = json!({"properties": {"path": {"type": "null"}}});
    file["then"] = json!({"properties": {"file": reference("path")}});
    file
}

fn module(version: OutputVersion) -> Value {
    let names = [
        ("name", text("The module's name.")),
        ("stream", text("The stream.")),
        ("version", text("The build's version.")),
        ("context", text("The build's context.")),
    ];
    let rpms = ("rpms", texts("The NEVRAs of its packages."));
    let koji_tag = ("koji_tag", text("Its packages' Koji tag."));

    let mut by_category = map_of(reference("path"));
    by_category["minProperties"] = 1.into();
    let paths = described(
        "Its modulemd files, by category.",
        json!({"anyOf": [reference("path"), by_category]}),
    );
    let paths = ("modulemd_path", paths);
    if version == V1_2 {
        let metadata = object(
            "What it is.",
            [],
            names
                .into_iter()
                .chain([koji_tag, ("uid", text("Its key."))]),
        );
        return object("A module.", [("metadata", metadata), paths], [rpms]);
    }
    let carried = (
        CARRIED_KEY,
        object("What format 1.2 had besides.", [], [koji_tag, paths]),
    );
    object(
        "A module.",
        [place(version)],
        names
            .into_iter()
            .chain([rpms, carried, ("arch", text("Its arch."))]),
    )
}
