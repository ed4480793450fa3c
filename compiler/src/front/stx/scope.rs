//! The variables and buffers that are in scope while one component is compiled (STX §6.2).

use flong_sef::stx::{Op, Operation};
use flong_sef::{Expr, GlobalId, Kind, QName, Slot, StaticContext, Statics};

use super::group::{Declared, Sheet};
use crate::diagnostic::Fault;
use crate::front::xslt::Element;

/// Variables and buffers have separate names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    Variable,
    Buffer,
}

pub(super) struct Scope<'a> {
    pub sheet: &'a Sheet<'a>,
    pub group: usize,
    /// Those that have their values before this code runs.
    globals: &'a [Declared],
    pub is_template: bool,
    /// The innermost last.
    pub locals: Vec<(Sort, QName, Slot)>,
    pub slots: u32,
    /// `position()` has been called for the current node.
    pub uses_position: bool,
}

impl<'a> Scope<'a> {
    pub fn of_template(sheet: &'a Sheet<'a>, group: usize) -> Scope<'a> {
        Scope {
            sheet,
            group,
            globals: &sheet.globals,
            is_template: true,
            locals: Vec::new(),
            slots: 0,
            uses_position: false,
        }
    }

    pub fn of_global(sheet: &'a Sheet<'a>, group: usize, index: usize) -> Scope<'a> {
        Scope { globals: &sheet.globals[..index], is_template: false, ..Scope::of_template(sheet, group) }
    }

    pub fn declare(&mut self, sort: Sort, name: QName) -> Slot {
        self.locals.push((sort, name, Slot(self.slots)));
        self.slots += 1;
        Slot(self.slots - 1)
    }

    /// The names of all that are in scope, for a hint.
    fn visible(&self, sort: Sort) -> impl Iterator<Item = &QName> {
        let globals = self.sheet.session.for_suggestions(self.globals.iter()).filter(move |it| {
            it.is_buffer() == (sort == Sort::Buffer) && self.sheet.and_ancestors(self.group).any(|own| own == it.group)
        });
        self.locals.iter().filter(move |it| it.0 == sort).map(|it| &it.1).chain(globals.map(|it| &it.name))
    }

    pub fn find(&self, sort: Sort, name: &QName) -> Result<Kind, Fault> {
        let local = self.locals.iter().rfind(|it| it.0 == sort && it.1 == *name).map(|it| Kind::Variable(it.2));
        let global = |group| {
            let &index = self.sheet.global_names.get(&(group, sort, name.clone()))?;
            (index < self.globals.len()).then_some(Kind::Global(GlobalId(index as u32)))
        };
        local.or_else(|| self.sheet.and_ancestors(self.group).find_map(global)).ok_or_else(|| {
            let what = if sort == Sort::Buffer { "buffer " } else { "variable $" };
            let fault = Fault::new("XPST0008", format!("no {what}{name} is in scope"));
            fault.suggest(name.lexical(), self.visible(sort).map(QName::lexical))
        })
    }
}

pub(super) fn statics(element: &Element) -> Statics {
    StaticContext { base_uri: element.base_uri.clone(), namespaces: element.namespaces.clone(), ..Default::default() }
        .into()
}

pub(super) fn node(element: &Element, kind: Kind) -> Expr {
    Expr::new(kind, element.location())
}

pub(super) fn operation(element: &Element, op: Op, operands: Vec<Expr>) -> Expr {
    let statics = if matches!(op, Op::ProcessDocument | Op::Filter) { statics(element) } else { Statics::default() };
    node(element, Kind::Stx(Box::new(Operation { op, operands, statics })))
}
