//! Checks a result against its declared type while it is written. An element is judged by its name, and so need not
//! be built.

use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Coercion, Expr, ItemType, Namespaces, NodeTest, QName};

use super::sequence::TypeCheck;
use crate::construct::{CopySite, ItemReceiver, Output};
use crate::eval::Context;
use crate::model::{Builder, Forest, Item, Receiver};

/// Every event passes through the checks of all the rules that are open, so only those for outer nodes work this way.
const MOST_DEPTH: usize = 32;

impl Context<'_> {
    pub(crate) fn may_check_in_passing(&self, coercion: &Coercion, out: &Output) -> bool {
        self.state.program.sheet.streams
            && matches!(coercion.to.item, ItemType::Any | ItemType::Node(NodeTest::Any | NodeTest::Kind(..)))
            && !coercion.backwards
            && out.is_passed_on()
            && self.has_open_input()
            && self.focus.and_then(Item::as_node).is_none_or(|node| node.ancestors().nth(MOST_DEPTH).is_none())
    }

    pub(crate) fn push_checked(&self, value: &Expr, coercion: &Coercion, out: &mut Output) -> Result<()> {
        let (forest, site) = (self.forest(), out.copy_site(true));
        let mut checked = Checked { forest, check: TypeCheck::new(coercion), out, site, open: Vec::new() };
        Output::pass_on(forest, &mut checked, &|inner| self.push(value, inner))?;
        checked.check.finish()
    }
}

struct Checked<'a, 'b> {
    forest: &'a Rc<Forest>,
    check: TypeCheck<'a>,
    out: &'a mut Output<'b>,
    site: CopySite,
    /// The namespaces of the open elements.
    open: Vec<Namespaces>,
}

impl ItemReceiver for Checked<'_, '_> {
    fn item(&mut self, item: &Item) -> Result<()> {
        self.check.item(item, &mut |item| self.out.item(item).map(|()| true)).map(drop)
    }
}

impl Receiver for Checked<'_, '_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        if let Some(parent) = self.open.last() {
            self.out.start_inner_copy(name, [parent, namespaces], self.site)?;
        } else {
            let mut empty = Builder::new(self.forest);
            empty.start_element(name, namespaces);
            self.check.item(&empty.finish()?.into(), &mut |_| Ok(true))?;
            self.out.start_element(name, namespaces, true)?;
        }
        self.open.push(namespaces.clone());
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.out.attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.open.pop();
        self.out.end_element()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.out.text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.out.comment(text)
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.out.processing_instruction(target, text)
    }
}
