//! What has been replaced, and is kept for its callers.

use serde_json::{Value, json};

use crate::{Kind, Platform, Pocket, Policy, ReleaseName};

impl Policy {
    /// Describes a pocket as an entry of a repo-spec file, without checking it.
    #[deprecated(note = "use `pocket_repository`, which returns a checked `Repository`")]
    pub fn pocket_entry(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
        url: &str,
        arch: &str,
    ) -> Value {
        let location = self.pocket_location(platform, release, pocket, url, arch);

        let mut entry = json!({
            "name": location.name,
            "type": platform.kind,
            "uri": location.uri,
            "path": location.path,
            "priority": location.priority,
        });
        if platform.kind == Kind::Deb {
            entry["suite"] = json!(location.name);
            entry["section"] = json!(platform.components);
        }
        entry
    }
}
