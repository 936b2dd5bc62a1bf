mod upstreams;

use std::{collections::BTreeMap, fs};

use anyhow::{Result, ensure};
use oci_attach::{PushReport, ShowReport};
use productmd_localize::{ConversionReport, LocalizeReport, PlanReport, VerifyReport};
use productmd_model::{
    Diff, DocumentKind, OutputVersion, PipelineOverview, json_schema, pipeline_manifest_schema, pipeline_status_schema,
    url_map_schema,
};
use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::Value;

fn report<T: JsonSchema>(name: &str) -> Value {
    let mut schema =
        SchemaSettings::draft2020_12().for_serialize().into_generator().into_root_schema_for::<T>().to_value();
    schema["$id"] = format!("urn:distrokit:schema:{name}").into();
    schema["title"] = name.into();
    schema
}

fn all() -> Vec<Value> {
    let versions = [OutputVersion::V1_2, OutputVersion::V2_0];
    let metadata = DocumentKind::ALL.iter().flat_map(|kind| versions.map(|version| json_schema(*kind, version)));
    let others = [
        url_map_schema(),
        repo_spec::repositories_schema(),
        repo_spec::requirements_schema(),
        report::<Vec<repo_mirror::ConfigFile>>("repo-spec-client-config"),
        report::<Vec<repo_mirror::CloneReport>>("repo-spec-clone-report"),
        report::<repo_mirror::CreateReport>("repo-spec-create-report"),
        report::<Vec<repo_mirror::PackageSummary>>("repo-spec-packages"),
        report::<Vec<repo_mirror::Unresolved>>("repo-spec-unresolved"),
        report::<repo_mirror::ValidateReport>("repo-spec-validate-report"),
        report::<Vec<repo_mirror::Step>>("repo-spec-why"),
        debian_collections::collection_data_schema(),
        report::<debian_collections::ChangeReport>("deb-collections-change-report"),
        report::<debian_collections::CheckReport>("deb-collections-check-report"),
        report::<debian_collections::Contents>("deb-collections-contents"),
        report::<Vec<String>>("deb-collections-files"),
        report::<debian_collections::GcReport>("deb-collections-gc-report"),
        report::<Vec<debian_collections::Event>>("deb-collections-history"),
        report::<Vec<debian_collections::Item>>("deb-collections-items"),
        report::<Vec<debian_collections::Collection>>("deb-collections-list"),
        report::<debian_collections::PublishReport>("deb-collections-publish-report"),
        mos_versioning::policy_schema(),
        report::<std::collections::BTreeMap<String, String>>("mos-status-hooks"),
        report::<mos_release::Outcome>("mos-release-report"),
        report::<Vec<mos_release::ReleaseSummary>>("mos-releases"),
        report::<mos_versioning::Report>("mos-report"),
        report::<mos_release::Status>("mos-status"),
        report::<Vec<mos_release::Warning>>("mos-status-warnings"),
        report::<String>("mos-text"),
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
    ];
    metadata.chain(others).chain(upstreams::all()).collect()
}

pub fn run(check: bool) -> Result<()> {
    let folder = crate::workspace().join("schemas");
    let file = |schema: Value| {
        (folder.join(format!("{}.schema.json", schema["title"].as_str().unwrap_or_default())), format!("{schema:#}\n"))
    };
    let wanted: BTreeMap<_, _> = all().into_iter().map(file).collect();
    let present: Vec<_> = fs::read_dir(&folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    let surplus = present.iter().filter(|path| !wanted.contains_key(*path));
    let mut stale = wanted.iter().filter(|(path, text)| fs::read_to_string(path).ok().as_ref() != Some(*text));
    if check {
        let names: Vec<_> = stale.map(|(path, _)| path).chain(surplus).filter_map(|path| path.file_name()).collect();
        ensure!(names.is_empty(), "{names:?} are out of date; run cargo xtask schemas");
        return Ok(());
    }
    surplus.into_iter().try_for_each(fs::remove_file)?;
    Ok(stale.try_for_each(|(path, text)| fs::write(path, text))?)
}
