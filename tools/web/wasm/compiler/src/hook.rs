//! The compiler as a running stylesheet sees it.

use std::rc::Rc;

use flong_bridge::{JsHost, request, values};
use flong_compiler::Compiler;
use flong_runtime::sef::{Body, Statics, Stylesheet};
use flong_runtime::{Atomic, Compile, Host, Map, QName, Result, Sequence, Source, StylesheetSource};

pub(crate) struct Hook;

impl Compile for Hook {
    fn xpath(
        &self,
        text: &str,
        statics: &Statics,
        variables: &[QName],
        sheet: &Stylesheet,
        sees_schema: bool,
    ) -> Result<Body> {
        Compiler::new(Rc::new(JsHost)).xpath(text, statics, variables, sheet, sees_schema)
    }

    /// Goes by way of JavaScript, which has the options of a compilation.
    fn stylesheet(
        &self,
        source: &StylesheetSource,
        params: &[(QName, Sequence)],
        _: &Rc<dyn Host>,
    ) -> Result<Stylesheet> {
        let mut static_params = Map::default();
        for (name, value) in params {
            static_params.insert(Atomic::string(name.eqname()), value.clone());
        }
        let mut arguments = match source {
            StylesheetSource::Given(Source::Uri(uri)) => values!["location", uri.as_str(), Sequence::EMPTY],
            StylesheetSource::Given(Source::Text { text, base_uri }) => {
                values!["text", text.as_str(), base_uri.as_deref()]
            }
            StylesheetSource::Given(Source::Node { node, base_uri }) => {
                values!["node", node.clone(), base_uri.as_deref()]
            }
            StylesheetSource::Given(_) => {
                unreachable!("the compiler is released with its runtime, and knows every source")
            }
            StylesheetSource::Package { name, version } => values!["package", name.as_str(), version.as_deref()],
        };
        arguments.push(static_params.into());
        let bytes = request("compileTransform", arguments)?.bytes().unwrap_or_default();
        Ok(Stylesheet::from_message_pack(&bytes, None)?)
    }
}
