//! External filters (STX §5.18): XSLT, STX, a parser, and those of the host. A filter's input is a tree.

use std::cell::RefCell;
use std::sync::Arc;

use flong_atomic::{Error, Result, chars, err};
use flong_sef::stx::{self, Operation};
use flong_sef::{Expr, Kind, Namespaces, QName, Statics, ns};
use flong_xml::uri;

use super::damaged;
use super::process::{Feed, Target};
use crate::construct::events::Events;

use crate::construct::Output;
use crate::eval::Context;
use crate::eval::invocation::{Entry, InitialMode, Invocation};
use crate::eval::program::LinkedProgram;
use crate::eval::stylesheet_state::OutermostState;
use crate::host::compile::{Source, StylesheetSource};
use crate::host::filter::{FilterCall, HTTP_POST_FILTER};
use crate::host::results::Content;
use crate::input::parse::{ParseOptions, parse_text};
use crate::model::{Node, Receiver, Sequence};

/// The method that parses the text of its input as a document.
const PARSER: &str = "http://xml.org/sax";

/// When so many sheets have been compiled, they are dropped.
const MOST_PROGRAMS: usize = 64;

/// A filter counts as this many calls towards the limit on their depth.
const CALLS_PER_FILTER: u32 = 500;

pub(crate) fn is_filter_available(cx: &Context, method: &str) -> bool {
    match method {
        _ if cx.host().filter(method).is_some() => true,
        ns::XSL | stx::NAMESPACE => cx.shared().compiler.borrow().is_some(),
        _ => method == PARSER,
    }
}

/// What `filter-src` names. A buffer is another node once it has been changed.
#[derive(PartialEq)]
enum Origin {
    Uri(String),
    Buffer(Node),
}

/// The sheets that filters have run.
#[derive(Default)]
pub(super) struct Programs(RefCell<Vec<(Origin, Arc<LinkedProgram>)>>);

impl Context<'_> {
    pub(super) fn run_filter(&self, filter: &Operation, feed: Feed, out: &mut Output) -> Result<()> {
        let [method, source, Expr { kind: Kind::ApplyTemplates(target), .. }] = &filter.operands[..] else {
            return Err(damaged());
        };
        let method = self.string(method)?;
        let custom = self.host().filter(&method);
        if custom.is_none() && !matches!(&*method, ns::XSL | stx::NAMESPACE | PARSER) {
            return Err(unknown(&method));
        }
        let origin = match &source.kind {
            Kind::Empty => None,
            Kind::Variable(_) | Kind::Global(_) => Some(Origin::Buffer(self.buffer_content(source)?)),
            _ => {
                let base = filter.statics.base_uri.as_deref().unwrap_or_default();
                Some(Origin::Uri(uri::resolve(base, chars::trim(&self.string(source)?))))
            }
        };
        let mut params = Vec::new();
        for param in &target.params {
            params.push((param.name.clone(), self.stx_atomized(&self.sequence(&param.value)?)?));
        }
        let copying = Target { group: target.mode.ok_or_else(damaged)?, params: &[] };
        let input = self.record(custom.is_none() && &*method == stx::NAMESPACE, &mut |out| feed(copying, out))?;
        let result = &mut Forward(out);
        if let Some(custom) = custom {
            let source = origin.map(|origin| self.source_of(&origin, &filter.statics)).transpose()?;
            let mut events = Events::new(Output::stream(self.forest(), result));
            custom.run(&FilterCall { input: &input, source: source.as_ref(), params: &params }, &mut events)?;
            events.finish()
        } else if &*method == PARSER {
            let options = ParseOptions { for_stx: true, ..ParseOptions::default() };
            let parsed = parse_text(input.value(), options, self.host(), self.forest());
            parsed.map_err(within_filter_input)?.send(result)
        } else {
            let origin = origin.ok_or_else(|| err!(FLNG0041, "the filter method {method} needs a filter-src"))?;
            self.run_sheet(&self.filter_program(origin, &filter.statics)?, input, params, result)
        }
    }

    fn source_of(&self, origin: &Origin, statics: &Statics) -> Result<Source> {
        Ok(match origin {
            Origin::Uri(uri) => Source::Uri(uri.clone()),
            Origin::Buffer(content) => Source::Node {
                node: self.joined(&[content.clone().into()], false)?,
                base_uri: statics.base_uri.as_deref().map(str::to_owned),
            },
        })
    }

    fn filter_program(&self, origin: Origin, statics: &Statics) -> Result<Arc<LinkedProgram>> {
        let mut known = self.visit()?.run.filters.0.borrow_mut();
        if let Some((_, program)) = known.iter().find(|it| it.0 == origin) {
            return Ok(program.clone());
        }
        let source = StylesheetSource::Given(self.source_of(&origin, statics)?);
        let compiler = self.shared().compiler("an XSLT or STX filter", "FLNG0041")?;
        let program = self.state.program.nested(compiler.stylesheet(&source, &[], &self.shared().host)?)?;

        if known.len() == MOST_PROGRAMS {
            known.clear();
        }
        known.push((origin, program.clone()));
        Ok(program)
    }

    /// It is a transformation of its own, so that all that it builds is freed when it ends.
    fn run_sheet(
        &self,
        sheet: &Arc<LinkedProgram>,
        input: Node,
        params: Vec<(QName, Sequence)>,
        out: &mut Forward,
    ) -> Result<()> {
        let (shared, caches) = (self.shared(), &self.state.caches);
        let inner = OutermostState::new(sheet, shared.host.clone());
        inner.shared.compiler.replace(shared.compiler.borrow().clone());
        inner.shared.observer.replace(shared.observer.borrow().clone());
        inner.shared.set_call_state((shared.call_state().0 + CALLS_PER_FILTER, (0, 0)));
        inner.set_short_cuts(self.short_cuts());
        inner.caches.sinks.replace(caches.sinks.borrow().clone());
        inner.params.borrow_mut().extend(params);
        let base_uri = self.visit()?.and_ancestors().last().and_then(|root| root.node.base_uri());
        let input = inner.copy_source(&input, base_uri.as_deref())?;
        inner.global_item.replace(Some(input.clone().into()));
        let mut invocation =
            Invocation::new(Entry::ApplyTemplates { selection: input.into(), mode: InitialMode::Default });
        invocation.output_uri.clone_from(&caches.destination.borrow().base);
        invocation.delivery = caches.destination.borrow().delivery;
        let results = inner.run(invocation, Some(out)).map_err(|error| inner.place(error))?;
        if !matches!(&results.principal.content, Content::Items(items) if items.is_empty()) {
            return Err(err!(XTDE1490, "a filter cannot write its principal result with xsl:result-document"));
        }
        let destination = &mut *caches.destination.borrow_mut();
        for mut result in results.secondary {
            result.uri = destination.result_uri(result.uri);
            destination.take(&result.uri);
            destination.written.push(result);
        }
        Ok(())
    }
}

fn unknown(method: &str) -> Error {
    err!(FLNG0041, "the filter method {method:?} is not available").with_hint(match method {
        HTTP_POST_FILTER => "it needs the network: run with --allow-net, or set `NativeHost::post`",
        _ => "a program that runs the sheet registers its own filters with `CustomHost::filter`",
    })
}

/// Text in memory is no place to point at, so the error is left to that of the instruction.
fn within_filter_input(mut error: Error) -> Error {
    if let Some(place) = error.place.take() {
        error.message += &format!(", at line {} and column {} of the filter's input", place.line, place.column);
    }
    error
}

/// Passes events on to a result stream.
pub(super) struct Forward<'a, 'o>(pub &'a mut Output<'o>);

impl Receiver for Forward<'_, '_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.0.start_element(name, namespaces, true)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.0.attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.0.end_element()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.0.text(text)
    }

    /// As JAXP has it.
    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.0.processing_instruction(&QName::local_only(stx::DISABLE_ESCAPING), "")?;
        self.0.text(text)?;
        self.0.processing_instruction(&QName::local_only(stx::ENABLE_ESCAPING), "")
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.0.comment(text)
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        if target.uri() == ns::INTERNAL {
            self.0.cdata_section(text)
        } else {
            self.0.processing_instruction(target, text)
        }
    }

    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.0.cdata_section(text)
    }

    fn doctype(&mut self, name: &str, public_id: Option<&str>, system_id: Option<&str>) -> Result<()> {
        self.0.doctype(name, public_id, system_id)
    }
}
