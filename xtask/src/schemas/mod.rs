//! Writes `schemas/`.

mod upstreams;

use std::{collections::BTreeMap, fs};

use anyhow::{Context, Result, anyhow, ensure};
use oci_attach::{PushReport, ShowReport};
use productmd_localize::{ConversionReport, LocalizeReport, PlanReport, VerifyReport};
use productmd_model::{
    Diff, DocumentKind, OutputVersion, PipelineOverview, json_schema, pipeline_manifest_schema,
    pipeline_status_schema, tree_extra_files_schema, url_map_schema,
};
use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::{Value, json};

/// For the schemas that have none of their own, by title.
const EXAMPLES: &str = include_str!("../../data/schema-examples.json");

fn report<T: JsonSchema>(name: &str) -> Value {
    named(
        name,
        SchemaSettings::draft2020_12()
            .for_serialize()
            .into_generator()
            .into_root_schema_for::<T>(),
    )
}

/// A list or a text has no type of ours to describe it.
fn printed<T: JsonSchema>(name: &str, by: &str) -> Value {
    let mut schema = report::<T>(name);
    schema["description"] = format!("What {by} prints.").into();
    schema
}

fn named(name: &str, schema: schemars::Schema) -> Value {
    let mut schema = schema.to_value();
    schema["$id"] = format!("urn:distrokit:schema:{name}").into();
    schema["title"] = name.into();
    schema
}

fn metadata() -> Result<Vec<Value>> {
    let mut schemas = Vec::new();
    for (version, folder) in [
        (OutputVersion::V1_2, "metadata-1.2"),
        (OutputVersion::V2_0, "Demo-1.0/compose/metadata"),
    ] {
        for kind in DocumentKind::ALL {
            let fixture = fs::read(
                crate::workspace::root()
                    .join("fixtures")
                    .join(folder)
                    .join(kind.file_name()),
            )?;
            let mut schema = json_schema(*kind, version);
            schema["examples"] = json!([serde_json::from_slice::<Value>(&fixture)?]);
            schemas.push(schema);
        }
    }
    Ok(schemas)
}

/// The file's name and text. Every schema has a description, and examples that it accepts.
fn finish(mut schema: Value, examples: &Value) -> Result<(String, String)> {
    let name = schema["title"]
        .as_str()
        .context("a schema has no title")?
        .to_owned();
    if let Some(example) = examples.get(&name) {
        schema["examples"] = json!([example]);
    }
    ensure!(
        schema["description"].is_string(),
        "{name} has no description"
    );
    for example in schema["examples"]
        .as_array()
        .with_context(|| format!("{name} has no example"))?
    {
        jsonschema::validate(&schema, example)
            .map_err(|error| anyhow!("{name} refuses its example: {error}"))?;
    }
    Ok((format!("{name}.schema.json"), format!("{schema:#}\n")))
}

fn others() -> Vec<Value> {
    vec![
        tree_extra_files_schema(),
        named("repo-spec-ledger", repo_mirror::ledger_schema()),
        named(
            "deb-collections-ledger",
            debian_collections::ledger_schema(),
        ),
        named("mos-state", mos_release::state_schema()),
        url_map_schema(),
        repo_spec::repositories_schema(),
        repo_spec::requirements_schema(),
        printed::<Vec<repo_mirror::ConfigFile>>(
            "repo-spec-client-config",
            "repo-spec client-config",
        ),
        printed::<Vec<repo_mirror::CloneReport>>(
            "repo-spec-clone-report",
            "repo-spec clone or mos mirror",
        ),
        report::<repo_mirror::CreateReport>("repo-spec-create-report"),
        printed::<Vec<repo_mirror::PackageSummary>>("repo-spec-packages", "repo-spec packages"),
        printed::<Vec<repo_mirror::Unresolved>>("repo-spec-unresolved", "repo-spec unresolved"),
        report::<repo_mirror::ValidateReport>("repo-spec-validate-report"),
        printed::<Vec<repo_mirror::Step>>("repo-spec-why", "repo-spec packages --why"),
        debian_collections::collection_data_schema(),
        report::<debian_collections::ChangeReport>("deb-collections-change-report"),
        report::<debian_collections::CheckReport>("deb-collections-check-report"),
        report::<debian_collections::Contents>("deb-collections-contents"),
        printed::<Vec<String>>("deb-collections-files", "deb-collections get"),
        report::<debian_collections::GcReport>("deb-collections-gc-report"),
        printed::<Vec<debian_collections::Event>>(
            "deb-collections-history",
            "deb-collections history",
        ),
        printed::<Vec<debian_collections::Item>>(
            "deb-collections-items",
            "deb-collections lookup, or list with a collection,",
        ),
        printed::<Vec<debian_collections::Collection>>(
            "deb-collections-list",
            "deb-collections list",
        ),
        report::<debian_collections::PublishReport>("deb-collections-publish-report"),
        mos_versioning::policy_schema(),
        printed::<std::collections::BTreeMap<String, String>>(
            "mos-status-hooks",
            "mos status hooks",
        ),
        report::<mos_release::Outcome>("mos-release-report"),
        printed::<Vec<mos_release::ReleaseSummary>>("mos-releases", "mos release list"),
        report::<mos_versioning::Report>("mos-report"),
        report::<mos_release::Status>("mos-status"),
        printed::<Vec<mos_release::Warning>>("mos-status-warnings", "mos status check"),
        printed::<String>("mos-text", "mos version or mos changelog"),
        report::<mos_versioning::Version>("mos-version-parts"),
        pipeline_manifest_schema(),
        pipeline_status_schema(),
        report::<PipelineOverview>("productmd-wait-report"),
        report::<PushReport>("productmd-push-report"),
        report::<ShowReport>("productmd-show-report"),
        report::<ConversionReport>("productmd-conversion-report"),
        report::<Diff>("productmd-diff"),
        report::<LocalizeReport>("productmd-localize-report"),
        report::<PlanReport>("productmd-localize-plan"),
        report::<VerifyReport>("productmd-verify-report"),
    ]
}

pub fn run(check: bool) -> Result<()> {
    let folder = crate::workspace::root().join("schemas");
    let examples = serde_json::from_str(EXAMPLES)?;
    let file =
        |schema: Value| finish(schema, &examples).map(|(name, text)| (folder.join(name), text));
    let all = [metadata()?, others(), upstreams::all()].concat();
    let wanted: BTreeMap<_, _> = all.into_iter().map(file).collect::<Result<_>>()?;
    let present: Vec<_> = fs::read_dir(&folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<_>>()?;
    let surplus = present.iter().filter(|path| !wanted.contains_key(*path));
    let mut stale = wanted
        .iter()
        .filter(|(path, text)| fs::read_to_string(path).ok().as_ref() != Some(*text));
    if check {
        let names: Vec<_> = stale
            .map(|(path, _)| path)
            .chain(surplus)
            .filter_map(|path| path.file_name())
            .collect();
        ensure!(
            names.is_empty(),
            "{names:?} are out of date; run cargo xtask schemas"
        );
        return Ok(());
    }
    surplus.into_iter().try_for_each(fs::remove_file)?;
    Ok(stale.try_for_each(|(path, text)| fs::write(path, text))?)
}
