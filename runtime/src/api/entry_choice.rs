//! Turns what a host's user has asked for into the entry of a transformation (XSLT 3.0 §2.3).
//!
//! The commands, Python and JavaScript each read their own flags or arguments. The defaults, which choice wins, and
//! the errors are all here.

use flong_atomic::Result;
use flong_sef::QName;

use crate::api::transformation::Transformation;
use crate::eval::invocation::{Entry, InitialMode};
use crate::model::{Item, Sequence};

/// The ways to start that a user has named. A function wins over a template, and that over a mode.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct EntryChoice {
    pub function: Option<QName>,
    pub template: Option<QName>,
    pub mode: Option<InitialMode>,
}

impl EntryChoice {
    /// The mode that `#default` or `#unnamed` stands for. Any other text is a name, for the host to expand.
    pub fn mode_keyword(text: &str) -> Option<InitialMode> {
        match text {
            "#default" => Some(InitialMode::Default),
            "#unnamed" => Some(InitialMode::Unnamed),
            _ => None,
        }
    }

    /// The mode whose rules are applied to a source, if any are. Only then can the source be streamed.
    pub fn mode_for_source(&self) -> Option<InitialMode> {
        (self.function.is_none() && self.template.is_none()).then(|| self.mode.clone().unwrap_or_default())
    }

    /// Where to start, given the source or another initial match selection, and the arguments for a function.
    ///
    /// With nothing named, that is the default mode if there is a selection, and otherwise `xsl:initial-template`.
    /// A mode without a selection is XTDE0044.
    pub fn entry(self, selection: Option<Sequence>, arguments: Vec<Sequence>) -> Result<Entry> {
        match self {
            EntryChoice { function: Some(name), .. } => Ok(Entry::CallFunction(name, arguments)),
            EntryChoice { template: None, mode, .. } if mode.is_some() || selection.is_some() => {
                Entry::apply_templates(selection, mode.unwrap_or_default())
            }
            EntryChoice { template, .. } => Ok(Entry::CallTemplate(template)),
        }
    }
}

impl Transformation {
    /// Takes the global context item from a source, and returns it: the first item, or its root if it is a node.
    /// A streamed source gives none, since it can be read only once.
    #[doc(hidden)]
    pub fn set_global_context_from(&mut self, source: &[Item]) -> Option<Item> {
        let item = match source.first()? {
            Item::Node(node) if node.is_streamed() => return None,
            Item::Node(node) => node.root().into(),
            other => other.clone(),
        };
        self.set_global_context_item(item.clone());
        Some(item)
    }
}
