//! What the loader says about a SEF that it can't use. The rest of each file is something that it can't decode either.

use flong_sef::Stylesheet;
use serde_bytes::ByteBuf;
use serde_json::{Value, json};

fn wrapped(value: &Value) -> ByteBuf {
    ByteBuf::from(rmp_serde::to_vec(value).unwrap())
}

/// The messages for JSON, for MessagePack, and for JSON that was transcoded.
fn refusals(version: u32, features: &[&str], namespaces: &Value) -> [String; 3] {
    #[derive(serde::Serialize)]
    struct File<'a, P> {
        format: &'a str,
        version: u32,
        features: P,
        names: [&'a str; 0],
        namespaces: &'a Value,
        contexts: P,
        stylesheet: P,
    }
    let (format, features, other) = ("flong-sef", json!(features), json!({ "of": "another shape" }));
    let plain =
        File { format, version, features: &features, names: [], namespaces, contexts: &other, stylesheet: &other };
    let [features, contexts, stylesheet] = [&features, &other, &other].map(wrapped);
    let packed = File { format, version, features, names: [], namespaces, contexts, stylesheet };
    [
        Stylesheet::from_bytes(&serde_json::to_vec(&plain).unwrap(), None),
        Stylesheet::from_bytes(&rmp_serde::to_vec(&packed).unwrap(), None),
        Stylesheet::from_message_pack(&rmp_serde::to_vec_named(&packed).unwrap(), None),
    ]
    .map(|loaded| loaded.unwrap_err().to_string())
}

#[test]
fn a_newer_version_asks_for_an_upgrade() {
    let expected = "the SEF has format version 2, and this runtime reads up to 1: upgrade the runtime";
    for tables in [json!([]), json!("of another shape")] {
        assert_eq!(refusals(2, &["teleport"], &tables), [expected; 3]);
    }
    let bare = Stylesheet::from_bytes(br#"{"tree": [], "version": 2, "format": "flong-sef"}"#, None);
    assert_eq!(bare.unwrap_err().to_string(), expected);
}

#[test]
fn an_unknown_feature_is_named() {
    let expected = "the SEF needs the feature `teleport`, which this runtime does not know: upgrade the runtime";
    assert_eq!(refusals(1, &["exslt", "teleport"], &json!([])), [expected; 3]);
}

#[cfg(not(feature = "schema"))]
#[test]
fn a_feature_that_was_left_out_is_named() {
    for name in ["schema", "soxt"] {
        let expected = format!(
            "the SEF needs the feature `{name}`, which this runtime was built without: use a build that has it"
        );
        assert_eq!(refusals(1, &[name], &json!([])), [expected.as_str(); 3]);
    }
}

#[test]
fn with_a_usable_header_it_is_damage() {
    for tables in [json!([]), json!("of another shape")] {
        for message in refusals(1, &[], &tables) {
            assert!(message.starts_with("the SEF is damaged: "), "{message}");
        }
    }
}
