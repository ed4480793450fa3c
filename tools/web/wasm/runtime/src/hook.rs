//! `xsl:evaluate` and `fn:transform`, served by the other module. What it compiles comes back as a SEF.

use std::rc::Rc;

use flong_bridge::{binary, misuse, request, values};
use flong_runtime::sef::{Body, Embedded, Feature, Statics, Stylesheet};
use flong_runtime::{Atomic, Compile, Host, Map, QName, Result, Sequence, Source, StylesheetSource};

/// A stylesheet that compiles expressions carries its own SEF under this URI, since the compiler needs its functions.
const OWN_SEF: &str = "urn:flong:sef";

pub(crate) struct CompilerModule;

pub(crate) fn decode(bytes: &[u8], location: Option<&str>) -> Result<Stylesheet> {
    let mut sheet = Stylesheet::from_message_pack(bytes, location)?;
    if sheet.features.contains(&Feature::Compiler) {
        sheet.embedded.push(Embedded { uri: OWN_SEF.into(), content: bytes.to_vec() });
    }
    Ok(sheet)
}

/// A compiled expression travels as the one global variable of a SEF.
pub(crate) fn expression_of(sheet: &Stylesheet) -> Result<Body> {
    Ok(sheet.globals.first().ok_or_else(|| misuse("no expression"))?.body.load()?.into_owned())
}

fn compiled(operation: &str, arguments: Vec<Sequence>) -> Result<Stylesheet> {
    decode(&request(operation, arguments)?.bytes().unwrap_or_default(), None)
}

impl Compile for CompilerModule {
    fn xpath(&self, text: &str, statics: &Statics, variables: &[QName], sheet: &Stylesheet, _: bool) -> Result<Body> {
        let own = sheet.embedded.iter().find(|file| &*file.uri == OWN_SEF);
        let bindings = statics.namespaces.bindings().iter();
        let arguments = values![
            text,
            variables.iter().map(QName::eqname).collect::<Sequence>(),
            bindings.flat_map(|binding| [&*binding.prefix, &*binding.uri]).collect::<Sequence>(),
            statics.base_uri.as_deref(),
            statics.default_element_namespace.as_str(),
            statics.collation.as_deref(),
            f64::from(statics.package.0),
            own.map(|file| binary(&file.content)),
        ];
        expression_of(&compiled("compileEvaluate", arguments)?)
    }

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
            StylesheetSource::Package { name, version } => values!["package", name.as_str(), version.as_deref()],
        };
        arguments.push(static_params.into());
        compiled("compileTransform", arguments)
    }
}
