//! What a transformation is asked to do, and the results that it gives back.

use flong_atomic::{Result, err};
use flong_sef::{OutputFormat, QName};

use crate::host::results::{Delivery, ResultDocument};
use crate::model::Sequence;

/// Where a transformation starts (XSLT 3.0 §2.3).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Entry {
    /// Applies the template rules of a mode.
    ApplyTemplates {
        /// The items to apply them to: usually one document node.
        selection: Sequence,
        /// The mode to start in.
        mode: InitialMode,
    },
    /// `None` is `xsl:initial-template`.
    CallTemplate(Option<QName>),
    /// Calls a public stylesheet function with these arguments.
    CallFunction(QName, Vec<Sequence>),
}

impl Entry {
    /// Starts in a mode, which is XTDE0044 if the caller has no initial match selection.
    pub fn apply_templates(selection: Option<Sequence>, mode: InitialMode) -> Result<Entry> {
        let missing = || err!(XTDE0044, "there is nothing to apply templates to").with_hint("give a source document");
        Ok(Entry::ApplyTemplates { selection: selection.ok_or_else(missing)?, mode })
    }
}

/// The mode that a transformation starts in.
#[derive(Clone, Debug, Default)]
pub enum InitialMode {
    /// The stylesheet's default mode.
    #[default]
    Default,
    /// The unnamed mode, even if another is the default.
    Unnamed,
    /// A public mode with this name.
    Named(QName),
}

/// What one [run](crate::Transformation::run) is to do. Make it with [`new`](Self::new), then set its fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Invocation {
    /// Where it starts.
    pub entry: Entry,
    /// Parameters of the initial template, each with whether it is a tunnel parameter.
    #[doc(hidden)]
    pub params: Vec<(QName, Sequence, bool)>,
    /// The form of its results.
    pub delivery: Delivery,
    /// Overrides `xsl:output` for the principal result.
    pub serialization: OutputFormat,
    /// The URI of the principal result, against which those of secondary results are resolved.
    pub output_uri: Option<String>,
}

impl Invocation {
    /// One with no parameters, whose results are serialized as the stylesheet says.
    pub fn new(entry: Entry) -> Invocation {
        let serialization = OutputFormat::default();
        Invocation { entry, params: Vec::new(), delivery: Delivery::default(), serialization, output_uri: None }
    }

    /// Passes a parameter to the initial template. Those of the stylesheet are [set](crate::Transformation::set_param) on the
    /// transformation.
    pub fn add_param(&mut self, name: QName, value: impl Into<Sequence>) {
        self.params.push((name, value.into(), false));
    }

    /// As [`add_param`](Self::add_param), for a tunnel parameter.
    pub fn add_tunnel_param(&mut self, name: QName, value: impl Into<Sequence>) {
        self.params.push((name, value.into(), true));
    }
}

/// Unless the transformation has sinks, nothing has been written anywhere: storing results is the caller's business.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The result of the initial template, mode or function.
    pub principal: ResultDocument,
    /// The stylesheet wrote something to the principal result.
    pub has_principal: bool,
    /// It wrote a secondary result, whether or not that is still here.
    pub has_secondary: bool,
    /// The secondary results that neither the host nor a sink has taken.
    pub secondary: Vec<ResultDocument>,
}
