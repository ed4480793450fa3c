//! `--trace`: prints a line whenever a template rule fires.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use flong_runtime::probe::{Observer, Probes, Role};
use flong_runtime::sef::stx;
use flong_runtime::uri::display_path;
use flong_runtime::{Item, Node, NodeKind, QName};

use crate::print_error;

/// Rules that are nested more deeply share this indentation, and longer paths lose their start.
const MOST_LEVELS: usize = 32;

pub(crate) struct Tracer {
    probes: Arc<Probes>,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    /// For each open probe, how many rules are open up to and including it.
    depths: Vec<usize>,
    /// The description of each probe that has been met, if it is a rule.
    rules: HashMap<usize, Option<(String, String)>>,
    /// The place of a node among its like siblings, counted once for all the children of a parent.
    positions: HashMap<Node, usize>,
}

impl Tracer {
    pub fn new(probes: Arc<Probes>) -> Tracer {
        Tracer { probes, state: RefCell::default() }
    }

    /// The pattern of a rule, and its place.
    fn describe(&self, probe: usize) -> Option<(String, String)> {
        let site = self.probes.site(probe).filter(|site| site.role == Role::Rule)?;
        let place = site.place.map(|place| format!(" at {}:{}", display_path(&place.uri), place.line));
        Some((site.name.split_ascii_whitespace().collect::<Vec<_>>().join(" "), place.unwrap_or_default()))
    }
}

impl Observer for Tracer {
    fn enter(&self, probe: usize, context_item: Option<&Item>, mode: Option<&QName>) {
        let State { depths, rules, positions } = &mut *self.state.borrow_mut();
        let depth = depths.last().copied().unwrap_or(0);
        let rule = rules.entry(probe).or_insert_with(|| self.describe(probe)).as_ref().zip(context_item);
        depths.push(depth + usize::from(rule.is_some()));
        if let Some(((pattern, place), item)) = rule {
            let item = item.as_node().map_or_else(|| format!("{item:?}"), |node| path(node, positions));
            let (margin, mode) = (2 * depth.min(MOST_LEVELS), mode.map(|name| format!(" mode=\"{name}\"")));
            print_error(format_args!("{:margin$}{item}: match=\"{pattern}\"{}{place}", "", mode.unwrap_or_default()));
        }
    }

    fn leave(&self) {
        self.state.borrow_mut().depths.pop();
    }
}

/// A path to the node, with names as its document spells them.
#[expect(clippy::mutable_key_type, reason = "a node is hashed by its identity")]
fn path(node: &Node, positions: &mut HashMap<Node, usize>) -> String {
    let mut steps = Vec::new();
    for node in std::iter::successors(Some(node.clone()), Node::parent) {
        if steps.len() == MOST_LEVELS {
            steps.push("…".to_owned());
            break;
        }
        if let Some(parent) = node.parent().filter(|_| has_position(&node) && !positions.contains_key(&node)) {
            let mut counts = HashMap::new();
            for child in parent.children() {
                let count = counts.entry((child.kind() as u8, child.name().map(QName::id))).or_insert(0);
                *count += 1;
                positions.insert(child, *count);
            }
        }
        let name = node.name().map_or("", QName::lexical);
        let position = positions.get(&node).map(|position| format!("[{position}]")).unwrap_or_default();
        steps.push(match node.kind() {
            NodeKind::Document => String::new(),
            NodeKind::Element => format!("{name}{position}"),
            NodeKind::Attribute => format!("@{name}"),
            NodeKind::Namespace => format!("namespace::{name}"),
            _ if node.name() == Some(&stx::cdata_target()) => format!("cdata(){position}"),
            kind => format!("{}({name}){position}", kind.name()),
        });
    }
    steps.reverse();
    if steps == [""] { "/".to_owned() } else { steps.join("/") }
}

/// The earlier siblings of a streamed node are gone.
fn has_position(node: &Node) -> bool {
    !node.is_streamed() && !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace)
}
