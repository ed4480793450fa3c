//! `fn:json-to-xml`: builds the XML representation of JSON. F&O 3.1 §17.4.2.

use flong_atomic::{Result, Str, err};
use flong_sef::{Namespaces, NodeKind, QName, ns};
use foldhash::HashSet;

use super::reader::{Event, Reader};
use super::{Decoder, Duplicates, Options, Site, duplicate};
use crate::model::{Builder, Node};

pub(super) fn convert(site: Site, text: &Str, options: &Options) -> Result<Node> {
    let choices = [("retain", Duplicates::Later), ("use-first", Duplicates::First), ("reject", Duplicates::Reject)];
    let (mut duplicates, decoder) = (options.choice("duplicates", &choices)?, Decoder::new(text, options)?);
    let is_validated = options.flag("validate")?;
    if is_validated {
        let root = QName::new("", ns::FN, "map");
        if site.state.program.sheet.schema.get().is_none_or(|it| it.declaration(NodeKind::Element, &root).is_none()) {
            let error = err!(FOJS0004, "the option \"validate\" needs the schema for JSON");
            return Err(error.with_hint(format!("add <xsl:import-schema namespace=\"{}\"/>", ns::FN)));
        }
        duplicates = options.choice("duplicates", &[choices[2], choices[1]])?;
    }
    let mut reader = Reader::new(text, options.flag("liberal")?);
    let [map, array, string, number, boolean, null] =
        ["map", "array", "string", "number", "boolean", "null"].map(|local| QName::new("", ns::FN, local));
    let [key_name, escaped_key, escaped] = ["key", "escaped-key", "escaped"].map(QName::local_only);
    let namespaces: Namespaces = [map.binding().clone()].into_iter().collect();
    let is_escaped = |text: &str| decoder.escape && text.contains('\\');

    let mut builder = Builder::new(&site.state.shared.forest);
    builder.base_uri = site.call.statics.base_uri.clone();
    builder.start_document();
    let (mut key, mut seen) = (None, Vec::<HashSet<Str>>::new());
    while let Some(event) = reader.next()? {
        let (name, content) = match event {
            Event::Key(written) => {
                let decoded = decoder.decode(written)?;
                if duplicates == Duplicates::Later || seen.last_mut().is_some_and(|keys| keys.insert(decoded.clone())) {
                    key = Some(decoded);
                } else if duplicates == Duplicates::First {
                    reader.skip_value()?;
                } else {
                    return Err(duplicate(&decoded));
                }
                continue;
            }
            Event::End => {
                seen.pop();
                builder.end();
                continue;
            }
            Event::StartMap => (&map, None),
            Event::StartArray => (&array, None),
            Event::String(written) => (&string, Some(decoder.decode(written)?)),
            Event::Number(written) => (&number, Some(text.slice_of(written))),
            Event::Boolean(value) => (&boolean, Some(if value { "true" } else { "false" }.into())),
            Event::Null => (&null, Some(Str::EMPTY)),
        };
        builder.start_element(name, &namespaces);
        if let Some(key) = key.take() {
            builder.attribute(&key_name, &key);
            if is_escaped(&key) {
                builder.attribute(&escaped_key, "true");
            }
        }
        let Some(content) = content else {
            seen.push(HashSet::default());
            continue;
        };
        if is_escaped(&content) {
            builder.attribute(&escaped, "true");
        }
        builder.text(&content);
        builder.end();
    }
    #[cfg(feature = "schema")]
    if is_validated {
        return site.state.validated(&builder.finish()?, &flong_sef::Validation::Strict);
    }
    builder.finish()
}
