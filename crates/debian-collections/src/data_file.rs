//! The data of a collection as serde and schemars see it. The reader judges the values.

use std::collections::BTreeMap;

use config_input::Input;
use schemars::{JsonSchema, generate::SchemaSettings};
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use serde_json::Value;

use crate::{Category, CollectionData, collection::COMPUTED_FIELDS};

/// Where text is meant, the reader takes any scalar as it is spelled.
const ANY_SCALAR: [&str; 3] = ["string", "number", "boolean"];

const WORD: &str = "[A-Za-z0-9][A-Za-z0-9._+~-]{0,199}";

/// The data of a suite or an archive. The program warns of other keys.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend(
    "examples" = [{"release_fields": {"Origin": "Example", "Architectures": "amd64 arm64"}}],
))]
struct DataFile {
    /// Whether a name in the pool may stand for another file once the first is removed.
    may_reuse_versions: Option<Flag>,
    release_fields: Option<ReleaseFields>,
    /// For a suite, how long each published Release is valid, such as `7d` or `12h`.
    #[schemars(pattern("^0*[1-9][0-9]*[smhdw]$"))]
    valid_for: Option<String>,
    /// For a suite, the fields that its Release leaves out.
    #[schemars(inner(pattern("^(Suite|Codename)$")))]
    omitted_fields: Option<Vec<String>>,
    /// The reader refuses those that look like a mistyped key.
    #[serde(flatten)]
    #[schemars(skip)]
    other_keys: BTreeMap<String, Value>,
}

/// True or false, in any case.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true or false")]
enum Flag {
    Boolean(bool),
    Text(#[schemars(pattern(any_case(&["true", "false"])))] String),
}

/// For a suite, fields of its Release file, other than those that publishing works out.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend(
    "propertyNames" = {"pattern": format!("^{WORD}$"), "not": {"pattern": any_case(&COMPUTED_FIELDS)}},
    "patternProperties" = {
        any_case(&["Components"]): {
            "type": ANY_SCALAR,
            "pattern": format!(r"^\s*{WORD}(( +|/){WORD})*\s*$"),
            "minimum": 0,
        },
        any_case(&["Architectures"]): {
            "type": ANY_SCALAR,
            "pattern": format!(r"^\s*{WORD}( +{WORD})*\s*$"),
            "minimum": 0,
        },
        any_case(&["Valid-Until"]): {
            "type": "string",
            "pattern": r"[0-9]\s+[A-Za-z]{3}\s+[0-9]{2,4}\s+[0-9]{2}\s*:",
        },
    },
))]
struct ReleaseFields(BTreeMap<String, Line>);

/// One line of text.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend(
    "type" = ANY_SCALAR,
    "pattern" = r"^\s*[^\s\x00-\x1f\x7f-\x9f][^\x00-\x1f\x7f-\x9f]*\s*$",
))]
struct Line(String);

/// A pattern for any of `words` in any case. Those of JSON Schema have no flag for that.
fn any_case(words: &[&str]) -> String {
    let mut choices = Vec::new();
    for word in words {
        let mut choice = String::new();
        for letter in word.chars() {
            if letter.is_ascii_alphabetic() {
                choice.extend([
                    '[',
                    letter.to_ascii_uppercase(),
                    letter.to_ascii_lowercase(),
                    ']',
                ]);
            } else {
                choice.push(letter);
            }
        }
        choices.push(choice);
    }
    format!("^({})$", choices.join("|"))
}

/// Checks the data as [`CollectionData::read`] does for a suite, which has every key.
impl<'de> Deserialize<'de> for CollectionData {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let file = DataFile::deserialize(deserializer)?;

        let input = Input::from_serialize("data", &file).map_err(D::Error::custom)?;
        let checked = Self::read(&input, Category::Suite).map_err(D::Error::custom)?;
        Ok(checked.value)
    }
}

/// The JSON Schema of the file that [`CollectionData::read`] takes.
pub fn collection_data_schema() -> Value {
    let generator = SchemaSettings::draft2020_12().into_generator();
    let mut schema = generator.into_root_schema_for::<DataFile>().to_value();

    schema["$id"] = "urn:distrokit:schema:deb-collections-data".into();
    schema["title"] = "deb-collections-data".into();
    schema
}
