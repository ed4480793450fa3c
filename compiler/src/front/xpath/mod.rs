//! XPath 3.1, patterns and value templates, parsed and lowered to the untyped tree with every name resolved.

mod call;
mod exslt;
mod nesting;
mod operator;
mod parser;
mod pattern;
mod schema;
mod step;
mod template;
mod types;

use std::cell::Cell;

use flong_sef::{Expr, FunctionId, Kind, Let, Location, NameTest, QName, Slot, Statics};

#[cfg(feature = "stx")]
pub(crate) use self::parser::{syntax_fault, unquote};
pub(crate) use pattern::Alternative;
pub(crate) use schema::{annotated_test, declared_test, unknown_type};
pub(crate) use template::simple_content;

use crate::diagnostic::Fault;
use crate::front::names::{self, BadName};
use parser::{Pair, Rule, span};

type Result<T> = std::result::Result<T, Fault>;

/// Where an expression stands, which decides the functions that it may call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Outside a stylesheet, or the target of `xsl:evaluate`.
    XPath,
    /// `use-when`, a shadow attribute or a static variable.
    Static,
    Xslt,
}

/// What is declared outside an expression.
pub(crate) trait Declarations {
    fn variable(&self, _name: &QName) -> Result<Option<Kind>> {
        Ok(None)
    }

    fn function(&self, _name: &QName, _arity: usize) -> Result<Option<FunctionId>> {
        Ok(None)
    }

    /// For hints: the names of the `locals` and of the variables that are declared here.
    fn variable_names(&self, locals: &mut dyn Iterator<Item = &QName>) -> Vec<QName> {
        locals.cloned().collect()
    }

    /// For hints: each name with an arity.
    fn function_names(&self) -> Vec<(QName, usize)> {
        Vec::new()
    }

    /// The numbers of arguments that the functions with this name take.
    fn arities(&self, name: &QName) -> Vec<usize> {
        self.function_names().into_iter().filter(|(other, _)| other == name).map(|(_, arity)| arity).collect()
    }

    /// The namespaces whose functions the host binds, besides `js:` and `ixsl:`.
    fn extension_namespaces(&self) -> &[String] {
        &[]
    }

    fn schema(&self) -> Option<&flong_sef::SchemaLink> {
        None
    }

    /// Told of each use of a built-in function, with the arguments if it is a static call.
    fn note_builtin(&self, _name: &QName, _arguments: &[Expr], _at: Location) {}
}

/// An expression that sees no global variable or stylesheet function.
pub(crate) struct NoDeclarations;

impl Declarations for NoDeclarations {}

/// The local variables of one body.
#[derive(Default)]
pub(crate) struct Frame {
    visible: Vec<(QName, Slot)>,
    slots: u32,
    /// For the first of those visible, which belong to an enclosing body: whether each has been used.
    borrowed: Vec<Cell<bool>>,
}

impl Frame {
    pub fn fresh_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    /// Brings a new variable into scope.
    pub fn bind(&mut self, name: QName) -> Slot {
        let slot = self.fresh_slot();
        self.visible.push((name, slot));
        slot
    }

    /// A mark for [`Frame::leave`].
    pub fn mark(&self) -> usize {
        self.visible.len()
    }

    /// Ends the scope of the variables bound since `mark`.
    pub fn leave(&mut self, mark: usize) {
        self.visible.truncate(mark);
    }

    fn find(&self, name: &QName) -> Option<Slot> {
        self.visible.iter().rposition(|(bound, _)| bound == name).map(|index| self.read(index))
    }

    fn read(&self, index: usize) -> Slot {
        self.borrowed.get(index).inspect(|is_used| is_used.set(true));
        self.visible[index].1
    }

    /// The frame of another body, which sees the variables that are in scope here.
    pub fn enclosed(&self) -> Frame {
        Frame { visible: self.visible.clone(), slots: self.slots, borrowed: vec![Cell::new(false); self.mark()] }
    }

    /// The variables that an [enclosed](Frame::enclosed) frame has used.
    pub fn lend_to(&self, enclosed: &Frame) -> Vec<Slot> {
        (0..self.mark()).filter(|&index| enclosed.borrowed[index].get()).map(|index| self.read(index)).collect()
    }
}

/// Lowers the text of one attribute.
pub(crate) struct Lowering<'a> {
    statics: &'a Statics,
    at: Location,
    frame: &'a mut Frame,
    declarations: &'a dyn Declarations,
    dialect: Dialect,
    /// The variable that stands for `current()`, once that has been called.
    current: Option<Slot>,
    /// The current item is passed to a dynamic expression, which may not need it, so its absence is no error.
    passes_current: bool,
    in_pattern: bool,
    /// In a pattern, and outside its predicates.
    in_pattern_path: bool,
    depth: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(
        statics: &'a Statics,
        at: Location,
        frame: &'a mut Frame,
        declarations: &'a dyn Declarations,
        dialect: Dialect,
    ) -> Self {
        let (current, in_pattern, in_pattern_path, depth) = (None, false, false, 0);
        Self {
            statics,
            at,
            frame,
            declarations,
            dialect,
            current,
            passes_current: false,
            in_pattern,
            in_pattern_path,
            depth,
        }
    }

    /// A whole expression.
    pub fn expression(mut self, text: &str) -> Result<Expr> {
        self.outermost(parser::parse(Rule::whole_expression, text)?)
    }

    /// Lowers the `single`s of an expression that is not within another, and gives `current()` its value.
    fn outermost<'i>(&mut self, pairs: impl Iterator<Item = Pair<'i>>) -> Result<Expr> {
        let mark = self.frame.mark();
        let body = self.sequence(pairs);
        self.frame.leave(mark);
        Ok(match (self.current.take(), body?) {
            (None, body) => body,
            (Some(slot), body) if self.passes_current => {
                self.node(Kind::Let(Box::new(Let::new(slot, self.internal_call("current-if-any", Vec::new()), body))))
            }
            (Some(slot), body) if body.kind == Kind::Variable(slot) => self.node(Kind::Current),
            (Some(slot), body) => self.node(Kind::Let(Box::new(Let::new(slot, self.node(Kind::Current), body)))),
        })
    }

    fn list<'i>(&mut self, pairs: impl Iterator<Item = Pair<'i>>) -> Result<Vec<Expr>> {
        pairs.filter(|pair| pair.as_rule() == Rule::single).map(|pair| self.single(pair)).collect()
    }

    fn sequence<'i>(&mut self, pairs: impl Iterator<Item = Pair<'i>>) -> Result<Expr> {
        let mut pairs = pairs.filter(|pair| pair.as_rule() == Rule::single);
        let Some(first) = pairs.next() else { return Ok(self.node(Kind::Empty)) };
        let first = self.single(first)?;
        let mut items = self.list(pairs)?;
        if items.is_empty() {
            return Ok(first);
        }
        items.insert(0, first);
        Ok(self.node(Kind::Sequence(items)))
    }

    fn node(&self, kind: Kind) -> Expr {
        Expr::new(kind, self.at)
    }

    /// Accounts for `levels` more levels of the tree. The enclosing `single` gives them back.
    fn descend(&mut self, levels: usize, pair: &Pair) -> Result<()> {
        self.depth += levels;
        let limit = flong_atomic::limits::in_force().expression_depth;
        if self.depth > limit {
            let message =
                format!("the expression is nested more than {limit} levels deep, which is the limit expression-depth");
            return Err(Fault::new("XPDY0130", message).at(span(pair)));
        }
        Ok(())
    }

    fn name(&self, pair: &Pair, default: &str) -> Result<QName> {
        check_not_xmlns(pair)?;
        names::resolve(pair.as_str(), &self.statics.namespaces, default).map_err(|bad| bad_name(bad, pair))
    }

    fn name_test(&self, pair: &Pair, default: &str) -> Result<NameTest> {
        check_not_xmlns(pair)?;
        names::resolve_test(pair.as_str(), &self.statics.namespaces, default).map_err(|bad| bad_name(bad, pair))
    }

    fn variable(&mut self, pair: Pair) -> Result<Expr> {
        let start = pair.as_span().start();
        let written = parser::next(&mut pair.into_inner());
        let name = self.name(&written, "")?;
        if let Some(slot) = self.frame.find(&name) {
            return Ok(self.node(Kind::Variable(slot)));
        }
        let place = start..written.as_span().end();
        if let Some(kind) = self.declarations.variable(&name).map_err(|fault| fault.at(place.clone()))? {
            return Ok(self.node(kind));
        }
        let known = self.declarations.variable_names(&mut self.frame.visible.iter().map(|(name, _)| name));
        let known = known.iter().map(|name| format!("${name}"));
        let sort = if self.dialect == Dialect::Static { "static variable" } else { "variable" };
        Err(Fault::new("XPST0008", format!("no {sort} ${name} is in scope"))
            .at(place)
            .suggest(&format!("${name}"), known))
    }
}

fn check_not_xmlns(name: &Pair) -> Result<()> {
    match name.as_str().strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
        Some((uri, _)) if names::trim(uri) == flong_sef::ns::XMLNS => {
            Err(Fault::new("XQST0070", "no name can be in the xmlns namespace").at(span(name)))
        }
        _ => Ok(()),
    }
}

fn bad_name(bad: BadName, pair: &Pair) -> Fault {
    match bad {
        BadName::Syntax => syntax_error(format!("`{}` is not a name", pair.as_str()), pair),
        BadName::UnboundPrefix(prefix) => Fault::new("XPST0081", format!("the prefix `{prefix}` is not declared"))
            .at(span(pair))
            .hint(names::declaration_hint(prefix)),
    }
}

fn syntax_error(message: impl Into<String>, pair: &Pair) -> Fault {
    Fault::new("XPST0003", message).at(span(pair))
}

/// Reads an expression as a body whose parameters are `variables`.
pub(crate) fn stand_alone(
    text: &str,
    statics: &Statics,
    variables: &[QName],
    declarations: &dyn Declarations,
) -> Result<flong_sef::Body> {
    let mut frame = Frame::default();
    let params =
        variables.iter().map(|name| flong_sef::Param::positional(name.clone(), frame.bind(name.clone()))).collect();
    let dialect = if variables.contains(&flong_runtime::current_variable()) { Dialect::Xslt } else { Dialect::XPath };
    let expr = Lowering::new(statics, Location::default(), &mut frame, declarations, dialect).expression(text)?;
    Ok(flong_sef::Body::new(params, expr))
}
