//! Probes, which tell a profiler or a tracer what a stylesheet is doing.
//!
//! A probe is a node that is wrapped around code as that is linked, and only in an instrumented program. Other
//! programs have none, and so pay nothing.

use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

use flong_atomic::{Place, Result};
use flong_sef::{Body, Expr, Kind, Location, QName, Stylesheet, with_stack};

use crate::eval::Context;
use crate::model::Item;

/// Is told whenever a probe is entered and left, failures included. A tail call comes after its caller has left.
pub trait Observer {
    /// `probe` is an index into the program's [`Probes`]. `mode` is the current mode, if that has a name.
    fn enter(&self, probe: usize, context_item: Option<&Item>, mode: Option<&QName>);

    /// Leaves the probe that was entered last.
    fn leave(&self);
}

/// The probes of a program and of those that it starts through `fn:transform`.
#[derive(Debug, Default)]
pub struct Probes {
    lines: bool,
    sites: Mutex<Vec<Site>>,
}

/// Where a probe is.
#[derive(Clone, Debug)]
pub struct Site {
    pub role: Role,
    /// The pattern of a rule, or the name of another component. Empty for a line.
    pub name: String,
    pub place: Option<Place>,
    /// The probe around the whole component that this one is in, which may be itself.
    pub component: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A template with a pattern.
    Rule,
    NamedTemplate,
    Function,
    GlobalVariable,
    /// An instruction that is on another line than the one around it.
    Line,
}

impl Probes {
    /// Probes around templates, functions and global variables and, with `lines`, around their instructions.
    pub fn new(lines: bool) -> Probes {
        Probes { lines, sites: Mutex::default() }
    }

    pub fn site(&self, probe: usize) -> Option<Site> {
        self.sites.lock().unwrap_or_else(PoisonError::into_inner).get(probe).cloned()
    }

    pub(crate) fn instrument(&self, sheet: &Stylesheet, body: &mut Body, role: Role, name: &dyn Display, at: Location) {
        let mut sites = self.sites.lock().unwrap_or_else(PoisonError::into_inner);
        let component = sites.len();
        sites.push(Site { role, name: name.to_string(), place: place(sheet, at), component });
        if self.lines {
            wrap_lines(&mut body.expr, at, &mut |at| {
                sites.push(Site { role: Role::Line, name: String::new(), place: place(sheet, at), component });
                sites.len() - 1
            });
        }
        wrap(&mut body.expr, component);
    }
}

pub(crate) fn place(sheet: &Stylesheet, at: Location) -> Option<Place> {
    let module = sheet.modules.get(usize::from(at.module)).filter(|_| at.line != 0)?;
    Some(Place { uri: module.to_string(), line: at.line, column: at.column.into() })
}

fn wrap(expr: &mut Expr, probe: usize) {
    expr.kind = Kind::Probe(Box::new((probe as u32, expr.take())));
}

/// Wraps each instruction that is not on the line of `outer`, which the probe around it accounts for.
fn wrap_lines(expr: &mut Expr, outer: Location, add_site: &mut dyn FnMut(Location) -> usize) {
    let is_elsewhere = expr.at.line != 0 && (expr.at.module, expr.at.line) != (outer.module, outer.line);
    let is_trivial = matches!(expr.kind, Kind::Empty | Kind::String(_) | Kind::Variable(_) | Kind::Take(_));
    let is_wrapped = is_elsewhere && !is_trivial && !matches!(expr.kind, Kind::Sequence(_));
    let at = if is_wrapped { expr.at } else { outer };
    let binds = matches!(expr.kind, Kind::Let(_) | Kind::ApplyTemplates(_) | Kind::CallTemplate(_));
    let mut inner = |operand: &mut Expr| {
        // The interpreter tells a variable's `select` from its content by its kind, which a probe would hide.
        if !(binds && matches!(operand.kind, Kind::Call(_))) {
            with_stack(|| wrap_lines(operand, at, add_site));
        }
    };
    // Other kinds lie on one line, and some of them rely on the shapes of their operands.
    match &mut expr.kind {
        Kind::Switch(it) => {
            it.0.branches.iter_mut().for_each(|[_, result]| inner(result));
            inner(&mut it.0.otherwise);
        }
        Kind::Sequence(_)
        | Kind::Let(_)
        | Kind::Choose(_)
        | Kind::SimpleMap(_)
        | Kind::Coerce(_)
        | Kind::Element(_) => {
            expr.each_operand_mut(&mut |operand, _| inner(operand));
        }
        Kind::Copy(_) | Kind::Document(_) | Kind::ApplyTemplates(_) | Kind::CallTemplate(_) | Kind::Try(_) => {
            expr.each_operand_mut(&mut |operand, _| inner(operand));
        }
        Kind::Marked(mark) => with_stack(|| wrap_lines(&mut mark.0, at, add_site)),
        Kind::ForEachGroup(it) => inner(&mut it.body),
        Kind::Iterate(it) => inner(&mut it.body),
        Kind::Merge(it) => inner(&mut it.action),
        Kind::SourceDocument(it) => inner(&mut it.body),
        Kind::ResultDocument(it) => inner(&mut it.content),
        Kind::AnalyzeString(it) => {
            inner(&mut it.matching);
            inner(&mut it.non_matching);
        }
        _ => {}
    }
    if is_wrapped {
        wrap(expr, add_site(at));
    }
}

impl Context<'_> {
    /// Has `evaluate` run the code inside a probe, and tells the observer.
    #[cold]
    #[inline(never)]
    pub(crate) fn probe<R>(&self, it: &(u32, Expr), evaluate: impl FnOnce(&Expr) -> Result<R>) -> Result<R> {
        let Some(observer) = self.shared().observer.borrow().clone() else { return evaluate(&it.1) };
        let mode = self.state.program.sheet.modes.get(self.env.mode.index());
        observer.enter(it.0 as usize, self.focus, mode.and_then(|mode| mode.name.as_ref()));
        let result = evaluate(&it.1);
        observer.leave();
        result
    }
}
