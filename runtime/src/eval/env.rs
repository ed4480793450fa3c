//! The part of the dynamic context that only XSLT changes (XSLT 3.0 §5.3.4).
//!
//! An [`Env`] is made only here, by the transition for some construct. Each names what it sets or clears, and keeps the
//! rest.

use flong_atomic::Str;
use flong_sef::ModeId;

use super::rules::call::Param;
#[cfg(feature = "stx")]
use super::stx::Visit;
use super::stylesheet_state::StylesheetState;
use super::xslt::group::Group;
use super::xslt::merge::MergeGroup;

#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub mode: ModeId,
    /// The current template rule, as an index into the rules of the current mode.
    pub rule: Option<u32>,
    pub tunnel: &'a [Param],
    pub group: Option<&'a Group<'a>>,
    pub merge_group: Option<&'a MergeGroup<'a>>,
    /// The current captured substrings, from group 0.
    pub captured: &'a [Str],
    /// In STX, the current node and its ancestors.
    #[cfg(feature = "stx")]
    pub stx: Option<&'a Visit<'a>>,
    /// Being private, it keeps other modules from writing an `Env` of their own.
    _made_here: (),
}

impl<'a> Env<'a> {
    /// For code that sees nothing of what called it: a function, whether it is called statically or as an item, a
    /// global variable, a key, an accumulator, and the target of `xsl:evaluate`. The mode is the unnamed one.
    #[inline]
    pub fn cleared(state: &StylesheetState) -> Env<'a> {
        Env {
            mode: state.caches.unnamed_mode(&state.program.sheet),
            rule: None,
            tunnel: &[],
            group: None,
            merge_group: None,
            captured: &[],
            #[cfg(feature = "stx")]
            stx: None,
            _made_here: (),
        }
    }

    /// For the start of a transformation, which has only the tunnel parameters that it is given.
    pub fn initial(state: &StylesheetState, tunnel: &'a [Param]) -> Env<'a> {
        Env { tunnel, ..Env::cleared(state) }
    }

    /// For what an instruction evaluates with another focus, where there is no current rule (§6.8): `xsl:for-each`,
    /// `xsl:iterate`, `xsl:source-document`, `xsl:copy` with `select`, and a merge key.
    #[inline]
    pub fn for_new_focus(&self) -> Env<'a> {
        Env { rule: None, ..*self }
    }

    /// For a group of `xsl:for-each-group`.
    #[inline]
    pub fn for_group(&self, group: &'a Group<'a>) -> Env<'a> {
        Env { group: Some(group), ..self.for_new_focus() }
    }

    /// For `xsl:merge-action`.
    pub fn for_merge_group(&self, group: &'a MergeGroup<'a>) -> Env<'a> {
        Env { merge_group: Some(group), ..self.for_new_focus() }
    }

    /// For a substring of `xsl:analyze-string` or `stx:analyze-text`. One that does not match has captured nothing.
    pub fn for_substring(&self, captured: &'a [Str]) -> Env<'a> {
        Env { captured, ..self.for_new_focus() }
    }

    /// For the key of an `xsl:sort`, which is in the unnamed mode (§6.6).
    #[inline]
    pub fn for_sort_key(&self, state: &StylesheetState) -> Env<'a> {
        Env { mode: state.caches.unnamed_mode(&state.program.sheet), ..self.for_new_focus() }
    }

    /// For a pattern, which sees no group (§14.2.1) and no captured substrings (§17.2). `None` if there are none to
    /// clear. The mode and the rule can stay, since only an instruction could read them.
    #[inline]
    pub fn for_pattern(&self) -> Option<Env<'a>> {
        if self.captured.is_empty() && self.group.is_none() && self.merge_group.is_none() {
            return None;
        }
        Some(Env { captured: &[], group: None, merge_group: None, ..*self })
    }

    /// For all the templates that one instruction invokes. They have these tunnel parameters, no merge group (§15.6),
    /// and no group of streamable code (§14.2.1).
    #[inline]
    pub fn for_invocation(&self, tunnel: &'a [Param]) -> Env<'a> {
        Env { tunnel, group: self.group.filter(|group| !group.is_local), merge_group: None, ..*self }
    }

    /// Whether an invocation that adds no tunnel parameter can do without [`for_invocation`](Self::for_invocation).
    #[inline]
    pub fn suits_invocation(&self) -> bool {
        self.merge_group.is_none() && self.group.is_none_or(|group| !group.is_local)
    }

    /// For an attribute set, which is an invocation that passes on no tunnel parameters (§10.1.3).
    pub fn for_attribute_set(&self) -> Env<'a> {
        self.for_invocation(&[])
    }

    /// For a template that an invocation has chosen in a mode. A built-in rule or a nested one of SOXT has no index.
    #[inline]
    pub fn for_rule(&self, mode: ModeId, rule: Option<u32>) -> Env<'a> {
        Env { mode, rule, ..*self }
    }

    /// For an STX predicate or test, which is about another node.
    #[cfg(feature = "stx")]
    #[inline]
    pub fn for_stx_node(&self, visit: &'a Visit<'a>) -> Env<'a> {
        Env { stx: Some(visit), ..*self }
    }

    /// For processing a node in an STX group. Groups are kept as modes, and parameters as tunnel ones.
    #[cfg(feature = "stx")]
    #[inline]
    pub fn for_stx_group(&self, visit: &'a Visit<'a>, group: ModeId, params: &'a [Param]) -> Env<'a> {
        Env { stx: Some(visit), mode: group, tunnel: params, ..*self }
    }
}
