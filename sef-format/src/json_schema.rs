//! The JSON Schema of a SEF in JSON. Most of it is derived. Here are the types that have serde code of their own.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema, schema_for};

use crate::encoding::{FORMAT, File};
use crate::{
    Atom, Expr, FORMAT_VERSION, Feature, Kind, Lazy, Location, Namespaces, QName, StaticContext, Statics, Stylesheet,
    Uri,
};

/// The text of `docs/sef.schema.json`. Properties are in the order in which MessagePack stores them.
pub fn json_schema() -> String {
    let mut schema = schema_for!(File<Vec<Feature>, Vec<StaticContext>, Stylesheet>).to_value();
    schema["title"] = "flong SEF".into();
    schema["description"] = "A stylesheet export file of flong, in JSON. sef.md specifies it.".into();
    schema["properties"]["format"]["const"] = FORMAT.into();
    schema["properties"]["version"]["maximum"] = FORMAT_VERSION.into();
    format!("{schema:#}\n")
}

/// Stands for the content of an embedded file.
pub(crate) struct FileContent;

macro_rules! schemas {
    ($($type:ident |$generator:pat_param| $schema:tt,)*) => {$(
        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    )*};
}

schemas! {
    Atom |_| { "description": "A prefix, a namespace URI or a local name.", "type": "string" },
    QName |_| { "description": "`local`, `Q{uri}local` or `Q{uri}prefix:local`.", "type": "string" },
    Uri |_| { "description": "Relative to the SEF if it starts with `./` or `../`.", "type": "string" },
    Namespaces |_| { "description": "An index into the file's `namespaces`.", "type": "integer", "minimum": 0 },
    Statics |_| { "description": "An index into the file's `contexts`.", "type": "integer", "minimum": 0 },
    FileContent |generator| {
        "description": "Text if the file is UTF-8, or else its bytes.",
        "anyOf": [{ "type": "string" }, generator.subschema_for::<Vec<u8>>()]
    },
    Expr |generator| {
        "description": "A node of the tree.",
        "type": "object",
        "properties": { "do": generator.subschema_for::<Kind>(), "at": generator.subschema_for::<Location>() },
        "required": ["do"],
        "additionalProperties": false
    },
}

impl<T: JsonSchema> JsonSchema for Lazy<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Lazy_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = generator.subschema_for::<T>();
        schema.insert("$comment".into(), "lazy".into());
        schema
    }
}

#[test]
fn the_published_schema_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/sef.schema.json");
    if std::env::var_os("UPDATE_SEF_SCHEMA").is_some() {
        std::fs::write(path, json_schema()).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).is_ok_and(|published| published == json_schema()),
        "docs/sef.schema.json is stale. Check the change against the rules of compatibility in docs/sef.md, then run\n\
         UPDATE_SEF_SCHEMA=1 cargo test -p flong-sef --features json-schema"
    );
}
