//! What STX adds to the expression tree. All else in an STX sheet is made of the kinds that XSLT has.
//!
//! A group is a [`Mode`](crate::Mode), with a rule for each template that is visible from it. Group variables and
//! buffers are globals, in the order in which they are initialized. Procedures are named templates. The first
//! template starts the transformation.

use serde::{Deserialize, Serialize};

use crate::{CompareOp, Expr, QName, Statics, ns};

/// The namespace of the instructions, and the filter method that runs a sheet.
pub const NAMESPACE: &str = "http://stx.sourceforge.net/2002/ns";
/// The namespace of STXPath's functions.
pub const FUNCTIONS: &str = "http://stx.sourceforge.net/2003/functions";
/// The namespace of Joost's extensions.
pub const JOOST: &str = "http://joost.sf.net/extension";

/// A serialization parameter: declarations, empty elements and the end of the output are written as Joost does.
pub const JOOST_LAYOUT: &str = "Q{http://joost.sf.net/extension}layout";
/// A serialization parameter: the processing instructions of JAXP turn output escaping off and on.
pub const ESCAPING_INSTRUCTIONS: &str = "Q{http://joost.sf.net/extension}support-disable-output-escaping";
/// A serialization parameter: the result goes after what its file holds already.
pub const APPEND: &str = "Q{http://joost.sf.net/extension}append";

/// The targets of those processing instructions.
pub const DISABLE_ESCAPING: &str = "javax.xml.transform.disable-output-escaping";
pub const ENABLE_ESCAPING: &str = "javax.xml.transform.enable-output-escaping";

/// The trees that STX reads hold a CDATA section as a processing instruction with this target.
pub fn cdata_target() -> QName {
    QName::new("", ns::INTERNAL, "cdata")
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Operation {
    pub op: Op,
    pub operands: Vec<Expr>,
    pub statics: Statics,
}

/// Each says what its operands are.
///
/// A *variable* is a `Variable` or a `Global`. A *target* is an `ApplyTemplates`, which names a group and holds the
/// parameters, or a [`Filter`](Op::Filter). A *step* is a `Step`, or a `Filter` on one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Op {
    /// Initializes the globals and processes the context node. Three sequences: the steps among whose like siblings
    /// positions are counted, and for each group its `strip-space`, and its `recognize-cdata`.
    Transform,
    /// A variable and its new value.
    Assign,
    /// A variable, the name of a parameter, and its default unless it is required.
    Param,
    /// A body, then for each global that it renews: the global, and whether it keeps its value.
    NewScope,
    /// A test and a body.
    While,
    /// A variable, the items, and a body.
    ForEachItem,
    /// A string, what to do between matches, then for each `stx:match` its regex, its flags and its body.
    AnalyzeText,
    /// A `CallTemplate`.
    CallProcedure,

    /// An `Element`, whose end is checked against the open elements. The next two use only its name.
    Element,
    StartElement,
    EndElement,
    /// A test for each attribute, and the content.
    Copy,
    /// A string.
    Cdata,
    /// A name, a public identifier and a system identifier. Either identifier may be empty.
    Doctype,
    /// The content, `terminate`, then perhaps a logger and a level.
    Message,
    /// A `ResultDocument`, whose parameters are laid over those of the principal result.
    ResultDocument,
    /// A variable, whether it is cleared, and the content.
    ResultBuffer,

    /// A target, as for the next two.
    ProcessChildren,
    ProcessAttributes,
    ProcessSelf,
    /// A target, and a test for each sibling.
    ProcessSiblings,
    /// A target, the URIs, and perhaps their base.
    ProcessDocument,
    /// A target and a variable.
    ProcessBuffer,
    /// The method; the source, which is empty, a URI or a variable; and a target whose group copies what it is given.
    Filter,

    /// The string that content writes, which is an error if it writes markup. The next two drop or spell that out.
    Text,
    TextWithoutMarkup,
    SerializedText,
    /// The value of a buffer that holds what content writes.
    Buffer,
    /// The conversions of the first item of an operand (STX §6).
    String,
    Number,
    Boolean,
    /// As `Number`, except that the empty sequence stays.
    OptionalNumber,
    /// Two operands.
    Compare(CompareOp),
    /// The nodes of the ancestor stack that steps lead to from the context node.
    Path,
    /// Whether the current node matches the pattern that is made of these steps.
    Matches,
}
