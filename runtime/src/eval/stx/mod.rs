//! STX (Streaming Transformations for XML), as a walk over the nodes of a stream or a tree.
//!
//! `stx:process-children` is a call, so the ancestor stack is a chain of [`Visit`]s on the Rust stack, and the result
//! streams nest as the calls do. A buffer is a tree, whose nodes are visited below the current one.

mod buffer;
mod control;
mod filter;
mod group;
mod path;
mod process;
mod source;
mod value;
mod write;

use std::cell::{Cell, RefCell};

use flong_atomic::{Error, Result};
use flong_sef::stx::{Op, Operation};
use flong_sef::{Expr, FormatError, GlobalId, Kind, NodeTest, TemplateId};

pub(crate) use self::filter::is_filter_available;
pub(crate) use self::process::Visit;
pub(crate) use self::source::is_cdata;

use self::group::Group;
use self::process::Target;
use super::Context;
use crate::construct::Output;
use crate::model::{Item, Sequence};

/// What lasts for one transformation.
struct Run<'a> {
    groups: Vec<Group<'a>>,
    /// The tests among whose like siblings a node's position may be asked for.
    counted: Vec<&'a NodeTest>,
    /// The codes of the names of the open elements, in all result streams.
    open: RefCell<Vec<u32>>,
    /// How many of them are in other streams than the current one.
    floor: Cell<usize>,
    /// The URIs of the result documents that are being written.
    writing: RefCell<Vec<flong_xml::uri::Identity>>,
    filters: filter::Programs,
}

#[cold]
fn damaged() -> Error {
    FormatError::damaged("an STX instruction has the wrong operands, or is out of place").into()
}

/// The parts of a `Sequence` operand.
fn parts(expr: &Expr) -> Result<&[Expr]> {
    if let Kind::Sequence(parts) = &expr.kind { Ok(parts) } else { Err(damaged()) }
}

fn is_true(expr: &Expr) -> bool {
    matches!(expr.kind, Kind::Boolean(true))
}

impl<'a> Context<'a> {
    /// Transforms each node of the initial selection.
    pub(super) fn start_stx(&self, selection: &[Item], out: &mut Output) -> Result<()> {
        if self.state.program.sheet.templates.is_empty() {
            return Err(damaged());
        }
        let start = self.state.program.template(TemplateId(0))?;
        let frame = super::Frame::new(start.slots);
        selection.iter().try_for_each(|item| self.with_frame(&frame).with_focus(item, 1, 1).push(&start.expr, out))
    }

    fn transform(&self, [counted, strips, recognizes]: [&[Expr]; 3], out: &mut Output) -> Result<()> {
        let (item, program) = (self.context_item()?, &*self.state.program);
        let not_xml = || flong_atomic::err!(FLNG0041, "STX transforms XML, but the source is {item:?}");
        let node = item.as_node().ok_or_else(not_xml)?;
        let counted =
            counted.iter().filter_map(|it| if let Kind::Step(_, test) = &it.kind { Some(test) } else { None });
        let run = Run {
            groups: Group::all(program, strips, recognizes)?,
            counted: counted.collect(),
            open: RefCell::default(),
            floor: Cell::new(0),
            writing: RefCell::default(),
            filters: filter::Programs::default(),
        };
        let (visit, group) = (Visit::new(&run, item, node, None), program.sheet.default_mode);
        let env = self.env.for_stx_group(&visit, group, self.env.tunnel);
        let cx = self.with_env(&env);
        (0..).take(program.sheet.globals.len()).try_for_each(|id| cx.initialize(GlobalId(id)))?;
        cx.as_stream("the document", || cx.process_root(&visit, Target { group, params: &[] }, out))
    }

    /// The visit of the current node.
    #[inline]
    fn visit(&self) -> Result<&'a Visit<'a>> {
        self.env.stx.ok_or_else(damaged)
    }

    /// Runs an instruction.
    #[inline(never)]
    pub(super) fn push_stx(&self, it: &Operation, out: &mut Output) -> Result<()> {
        match (it.op, &it.operands[..]) {
            (Op::Transform, [a, b, c]) => self.transform([parts(a)?, parts(b)?, parts(c)?], out),
            (Op::Assign, [variable, value]) => self.assign(variable, self.sequence(value)?),
            (Op::Param, [variable, name, default @ ..]) => self.bind_param(variable, name, default.first()),
            (Op::NewScope, [body, renewed @ ..]) => self.in_new_scope(renewed, body, out),
            (Op::While, [test, body]) => self.repeat_while(test, body, out),
            (Op::ForEachItem, [variable, items, body]) => self.for_each_item(variable, items, body, out),
            (Op::AnalyzeText, [text, between, matches @ ..]) => self.analyze_text(text, between, matches, out),
            (Op::CallProcedure, [call]) => self.call_procedure(call, out),
            (Op::Element | Op::StartElement | Op::EndElement, [element]) => self.write_tags(it.op, element, out),
            (Op::Copy, [attributes, content]) => self.copy_current(attributes, content, out),
            (Op::Cdata, [text]) => out.cdata_section(&self.string(text)?),
            (Op::Doctype, [name, public, system]) => self.write_doctype(name, public, system, out),
            (Op::Message, [content, terminate, logging @ ..]) => self.write_message(content, terminate, logging),
            (Op::ResultDocument, [document]) => self.write_document(document),
            (Op::ResultBuffer, [buffer, clear, content]) => self.write_buffer(buffer, is_true(clear), content),
            (Op::ProcessChildren, [target]) => self.process_children(target, out),
            (Op::ProcessAttributes, [target]) => self.process_attributes(target, out),
            (Op::ProcessSelf, [target]) => self.process_self(target, out),
            (Op::ProcessSiblings, [target, test]) => self.process_siblings(target, test, out),
            (Op::ProcessBuffer, [target, buffer]) => self.process_buffer(target, buffer, out),
            (Op::ProcessDocument, [target, href, base @ ..]) => {
                self.process_documents(target, href, base.first(), &it.statics, out)
            }
            _ => Err(damaged()),
        }
    }

    /// Evaluates an expression.
    #[inline(never)]
    pub(super) fn stx_value(&self, it: &Operation) -> Result<Sequence> {
        match (it.op, &it.operands[..]) {
            (Op::String, [value]) => Ok(self.stx_string(self.item(value)?.as_ref())?.into()),
            (Op::Number, [value]) => Ok(self.stx_number(self.item(value)?.as_ref())?.into()),
            (Op::Boolean, [value]) => Ok(self.stx_boolean(self.item(value)?.as_ref())?.into()),
            (Op::OptionalNumber, [value]) => {
                Ok(self.item(value)?.map(|item| self.stx_number(Some(&item))).transpose()?.into())
            }
            (Op::Compare(op), [left, right]) => Ok(self.stx_compare(op, left, right)?.into()),
            (Op::Path, steps) => self.stack_path(steps),
            (Op::Matches, steps) => Ok(self.matches_steps(steps, self.visit()?)?.into()),
            (Op::Text | Op::TextWithoutMarkup, [content]) => Ok(self.text_template(content, it.op == Op::Text)?.into()),
            (Op::SerializedText, [content]) => Ok(self.serialized_text(content)?.into()),
            (Op::Buffer, [content]) => self.addition(&[], content),
            _ => Err(damaged()),
        }
    }
}
