//! The output methods: their names, their code and their defaults.

use flong_atomic::Result;
use flong_sef::OutputFormat;

use super::html::Html;
use super::settings::{Settings, check};
use super::text::Text;
use super::xml::Xml;
use super::{Serializer, Written, adaptive, json};
use crate::model::Item;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

/// The code of an output method.
pub(super) enum Writer {
    /// It is given the events of one document.
    Document(fn(Settings) -> Box<dyn Serializer>),
    /// It is given any sequence.
    Items(fn(&[Item], Settings) -> Result<Written>),
}

/// What the code that all methods share must know about one.
pub(super) struct Properties {
    /// `version` is that of XML, and the parameters of the XML declaration are checked.
    pub is_xml: bool,
    /// The default of `indent`.
    pub indents: bool,
    /// The default width of one level of indentation.
    pub indent_spaces: usize,
    /// The parameters that give the version of HTML, the first that is set winning, and the default.
    pub html_version: (&'static [&'static str], &'static str),
}

const NAMES: [(&str, Method); 6] = [
    ("xml", Method::Xml),
    ("html", Method::Html),
    ("xhtml", Method::Xhtml),
    ("text", Method::Text),
    ("json", Method::Json),
    ("adaptive", Method::Adaptive),
];

/// The names of the output methods: all of them, or only those that can write a node inside JSON.
#[doc(hidden)]
pub fn method_names(for_nodes: bool) -> Vec<&'static str> {
    NAMES.iter().filter(|(_, method)| !(for_nodes && method.takes_items())).map(|(name, _)| *name).collect()
}

impl Method {
    pub fn parse(name: &str) -> Option<Method> {
        let name = name.trim_ascii().trim_start_matches("Q{}");
        NAMES.iter().find(|known| known.0 == name).map(|known| known.1)
    }

    /// The method that a format names, if it names one.
    pub fn of(format: &OutputFormat) -> Result<Option<Method>> {
        format.parameters.get("method").map_or(Ok(None), |name| check("method", name).map(|()| Method::parse(name)))
    }

    pub fn writer(self) -> Writer {
        match self {
            Method::Xml => Writer::Document(|settings| Box::new(Xml::new(settings))),
            Method::Xhtml | Method::Html => Writer::Document(|settings| Box::new(Html::new(settings))),
            Method::Text => Writer::Document(|settings| Box::new(Text::new(settings))),
            Method::Json => Writer::Items(json::write),
            Method::Adaptive => Writer::Items(adaptive::write),
        }
    }

    pub fn takes_items(self) -> bool {
        matches!(self.writer(), Writer::Items(_))
    }

    pub fn properties(self) -> Properties {
        let plain = Properties { is_xml: false, indents: false, indent_spaces: 3, html_version: (&[], "1") };
        match self {
            Method::Xml => Properties { is_xml: true, ..plain },
            Method::Xhtml => {
                Properties { is_xml: true, indents: true, html_version: (&["html-version"], "1"), ..plain }
            }
            Method::Html => Properties { indents: true, html_version: (&["html-version", "version"], "5"), ..plain },
            Method::Text | Method::Adaptive => plain,
            Method::Json => Properties { indent_spaces: 2, ..plain },
        }
    }
}
