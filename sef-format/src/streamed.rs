//! The marks that the streamability analysis (XSLT 3.0 §19) leaves on code that reads a streamed document.

use serde::{Deserialize, Serialize};

use crate::Expr;

/// An expression, and how to evaluate it when its nodes may come from a document that is still being read.
///
/// It has the value of `expr`. A runtime that reads every document as a tree may ignore the rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Streamed {
    pub strategy: Strategy,
    /// That of `expr`, as is the sweep.
    pub posture: Posture,
    pub sweep: Sweep,
    pub expr: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// As usual. It marks the body of a construct that is declared streamable, and what reads the input by itself.
    Declared,
    /// Each item is passed on before the input moves past it, and `last()` is not known.
    InTurn,
    /// Each node is read to its end before it is passed on.
    Whole,
    /// A path whose nodes do not come in document order, and are kept until they can be sorted.
    Gather,
    /// `xsl:for-each-group`, with each group complete before it is processed.
    ByGroup,
    /// The parts of a `Sequence` read the input side by side. A front end uses it for `xsl:fork`.
    Fork,
}

impl Strategy {
    /// Whether it applies to the kind of the expression, which must therefore stay as it is.
    pub fn needs_its_kind(self) -> bool {
        !matches!(self, Strategy::Declared | Strategy::Whole)
    }
}

/// §19.4. Code that is roaming is never compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Posture {
    Grounded,
    Climbing,
    Striding,
    Crawling,
}

/// §19.6. Code that is free-ranging is never compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Sweep {
    Motionless,
    Consuming,
}
