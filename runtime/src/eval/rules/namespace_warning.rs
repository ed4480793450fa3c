//! Warns of the commonest mistake with namespaces: patterns without one, for a source that has a default namespace.

use flong_sef::{ModeId, NameTest, NodeKind, NodeTest, Pattern};

use crate::eval::Context;
use crate::model::Node;

/// How many of a document's first elements are looked at.
const SAMPLE: usize = 200;

/// Whether the name test of a pattern's last step, for elements, passes `test`.
fn names(pattern: &Pattern, test: &dyn Fn(&NameTest) -> bool) -> bool {
    match pattern {
        Pattern::Step(step) => matches!(&step.test, NodeTest::Kind(NodeKind::Element, name) if test(name)),
        Pattern::Union(alternatives) => alternatives.iter().any(|pattern| names(pattern, test)),
        Pattern::WithCurrent(_, inner) => names(inner, test),
        _ => false,
    }
}

impl Context<'_> {
    /// Warns if no rule of the stylesheet is for the namespace of a source, and one of the initial mode would match
    /// but for that namespace.
    pub(crate) fn advise_on_namespace(&self, source: &Node, mode: ModeId) -> Option<()> {
        let top = source.children().find(|child| child.kind() == NodeKind::Element)?;
        let uri = top.name().filter(|name| name.prefix().is_empty() && !name.uri().is_empty())?.uri();
        let program = &self.state.program;
        let has_rule = |mode, test: &dyn Fn(&NameTest) -> bool| {
            program.rules(mode).is_ok_and(|index| index.rules.iter().any(|rule| names(&rule.matcher.pattern, test)))
        };
        let is_aware = |test: &NameTest| match test {
            NameTest::Name(name) => name.uri() == uri,
            NameTest::Namespace(namespace) => namespace.as_str() == uri,
            NameTest::Any | NameTest::Local(_) => false,
        };
        if has_rule(mode, &is_aware)
            || !has_rule(mode, &|test| matches!(test, NameTest::Name(it) if it.uri().is_empty()))
        {
            return None;
        }
        let cause = if source.is_open() {
            // Only the start of a streamed source is at hand.
            format!("no pattern of the stylesheet is for the source's default namespace {uri}")
        } else {
            let elements = source.descendants().filter(|node| node.kind() == NodeKind::Element).take(SAMPLE);
            let mut names = elements.filter_map(|element| element.name().cloned()).filter(|name| name.uri() == uri);
            let missed = names
                .find(|name| has_rule(mode, &|test| matches!(test, NameTest::Name(it) if it.is("", name.local()))))?;
            let missed = missed.local();
            format!(
                "the pattern \"{missed}\" does not match the source's <{missed}>, which is in the default namespace {uri}"
            )
        };
        if !(0..program.sheet.modes.len() as u32).any(|mode| has_rule(ModeId(mode), &is_aware)) {
            self.shared().host.warning(&format!(
                "{cause}: add xpath-default-namespace=\"{uri}\" to the stylesheet, or use a prefix for that namespace"
            ));
        }
        None
    }
}
