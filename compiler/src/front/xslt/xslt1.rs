//! What the compiler does for a stylesheet that follows XSLT 1.0 itself. The runtime does the rest.

use flong_runtime::serialize;
use flong_sef::{Feature, OutputFormat, Stylesheet};

use super::session::Session;
use super::tree::Place;
use crate::diagnostic::Fault;

/// Conflicts between declarations of white space (§3.4), of aliases (§7.1.1) and of output (§16).
const CONFLICTS: [&str; 3] = ["XTSE0270", "XTSE0810", "XTSE1560"];

pub(super) fn adopt(session: &Session, sheet: &mut Stylesheet) {
    sheet.features.push(Feature::Xslt1);
    session.tolerate(&CONFLICTS, "the last declaration is used");
    // XSLT 1.0 processors pass over these, so stylesheets in use have them.
    session.tolerate(&["XTSE0090", "XTSE0500"], "it is ignored");
    session.tolerate(&["XTSE1300"], "a picture that uses it may be misread");
    let Some(outputs) = sheet.packages.first_mut().map(|package| &mut package.outputs) else { return };
    if outputs.iter().all(|(name, _)| name.is_some()) {
        outputs.push((None, OutputFormat::default()));
    }
    for (_, format) in outputs {
        drop_unsupported(session, format);
        if !format.parameters.contains_key("version") {
            format.parameters.entry("html-version".into()).or_insert("4.0".into());
        }
    }
}

/// An encoding or a version that is not supported gives way to the default (§16.1).
fn drop_unsupported(session: &Session, format: &mut OutputFormat) {
    loop {
        let mut trial = format.clone();
        trial.parameters.entry("method".into()).or_insert("xml".into());
        let Err(error) = serialize::serializer(&trial, true) else { return };
        let parameter = match error.code() {
            "SESU0007" => "encoding",
            "SESU0013" => "version",
            "SEPM0009" => "standalone",
            _ => return,
        };
        if format.parameters.remove(parameter).is_none() {
            return;
        }
        let fault = Fault::from(&error).hint(format!("the {parameter} of xsl:output is ignored"));
        session.warn(Place::default(), fault);
    }
}
