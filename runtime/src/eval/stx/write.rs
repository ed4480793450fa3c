//! The instructions that write to a result stream, or begin another (STX §5.5, §5.10 to §5.12, §5.16, §5.19).

use flong_atomic::limits::append;
use flong_atomic::{Result, Str, chars, err};
use flong_sef::stx::{self, Op};
use flong_sef::{Expr, Kind, Namespaces, NodeKind, OutputFormat, PackageId, QName, ns};
use flong_xml::uri;

use super::{Run, damaged, is_cdata, is_true};
use crate::construct::Output;
use crate::eval::Context;
use crate::host::Message;
use crate::host::results::{Content, ResultDocument};
use crate::model::{Forest, Receiver};
use crate::serialize;

impl Run<'_> {
    #[inline]
    pub(super) fn start_tag(&self, name: &QName, namespaces: &Namespaces, out: &mut Output) -> Result<()> {
        self.open.borrow_mut().push(name.code());
        out.start_element(name, namespaces, true)
    }

    /// Any instruction may end an element that another has started, but only the innermost.
    #[inline]
    pub(super) fn end_tag(&self, name: &QName, forest: &Forest, out: &mut Output) -> Result<()> {
        match self.take_open(forest) {
            Some(open) if open == name => out.end_element(),
            Some(open) => Err(err!(FLNG0041, "the end tag </{name}> does not match the open element <{open}>")),
            None => Err(err!(FLNG0041, "the end tag </{name}> has no open element to end")),
        }
    }

    #[inline]
    pub(super) fn take_open<'f>(&self, forest: &'f Forest) -> Option<&'f QName> {
        let mut open = self.open.borrow_mut();
        if open.len() > self.floor.get() { forest.name(open.pop()?) } else { None }
    }
}

impl Context<'_> {
    /// Runs `content`, which writes a whole result stream and so must end the elements that it starts, and no others.
    pub(super) fn as_stream(&self, what: &str, content: impl FnOnce() -> Result<()>) -> Result<()> {
        let run = self.visit()?.run;
        let floor = run.floor.replace(run.open.borrow().len());
        content()?;
        if let Some(name) = run.take_open(self.forest()) {
            return Err(err!(FLNG0041, "<{name}> lacks its end tag at the end of {what}"));
        }
        run.floor.set(floor);
        Ok(())
    }

    pub(super) fn write_tags(&self, op: Op, element: &Expr, out: &mut Output) -> Result<()> {
        let (Kind::Element(element), run) = (&element.kind, self.visit()?.run) else { return Err(damaged()) };
        self.with_name(&element.name, NodeKind::Element, |name| {
            if op != Op::EndElement {
                run.start_tag(name, &element.namespaces, out)?;
                self.push(&element.content, out)?;
            }
            if op == Op::StartElement { Ok(()) } else { run.end_tag(name, self.forest(), out) }
        })
    }

    pub(super) fn copy_current(&self, attributes: &Expr, content: &Expr, out: &mut Output) -> Result<()> {
        let visit = self.visit()?;
        match (visit.node.kind(), visit.node.name()) {
            (NodeKind::Document, _) => self.push(content, out),
            (NodeKind::Element, Some(name)) => {
                visit.run.start_tag(name, visit.node.namespaces(), out)?;
                visit.each_attribute(|attribute| {
                    let env = self.env.for_stx_node(attribute);
                    let is_wanted = is_true(attributes) || self.with_env(&env).boolean(attributes)?;
                    if is_wanted { out.copy(attribute.node, true) } else { Ok(()) }
                })?;
                self.push(content, out)?;
                visit.run.end_tag(name, self.forest(), out)
            }
            _ if is_cdata(visit.node) => out.cdata_section(visit.node.value()),
            _ => out.copy(visit.node, true),
        }
    }

    pub(super) fn write_doctype(&self, name: &Expr, public: &Expr, system: &Expr, out: &mut Output) -> Result<()> {
        let name = self.string(name)?;
        if chars::split_qname(&name).is_none() {
            return Err(err!(FLNG0041, "{name:?} cannot be the name of a DOCTYPE"));
        }
        let given = |id: &Expr| (!id.is_empty()).then(|| self.string(id)).transpose();
        let (public, system) = (given(public)?, given(system)?);
        let ids = [("doctype-public", &public), ("doctype-system", &system)];
        let parameters = ids.iter().filter_map(|(name, id)| Some((name.to_string(), id.as_ref()?.to_string())));
        serialize::check(&OutputFormat::new(parameters))?;
        out.doctype(&name, public.as_deref(), system.as_deref())
    }

    fn write_to(&self, receiver: &mut dyn Receiver, what: &str, content: &Expr) -> Result<()> {
        self.as_stream(what, || self.push(content, &mut Output::stream(self.forest(), receiver)))
    }

    pub(super) fn text_template(&self, content: &Expr, refuses_markup: bool) -> Result<Str> {
        let mut characters = Characters { text: String::new(), refuses_markup };
        self.write_to(&mut characters, "the text", content).map(|()| characters.text.into())
    }

    pub(super) fn serialized_text(&self, content: &Expr) -> Result<Str> {
        let parameters = [("method", "xml"), ("omit-xml-declaration", "yes"), (stx::JOOST_LAYOUT, "yes")];
        let mut serializer = serialize::serializer(&OutputFormat::new(parameters), false)?;
        self.write_to(&mut *serializer, "the text", content)?;
        let mut text = String::new();
        append(&mut text, &String::from_utf8_lossy(&serializer.take_written(0)?.unwrap_or_default()))?;
        Ok(text.into())
    }

    /// As in Joost, a message for a logger is an ordinary one where the program has none.
    pub(super) fn write_message(&self, content: &Expr, terminate: &Expr, logging: &[Expr]) -> Result<()> {
        let terminate = match chars::trim(&self.string(terminate)?) {
            "yes" => true,
            "no" => false,
            other => return Err(err!(XTDE0030, "terminate must be yes or no, not {other:?}")),
        };
        if let [logger, level] = logging
            && log::max_level() != log::LevelFilter::Off
        {
            let level = self.string(level)?.parse().unwrap_or(log::Level::Error);
            let (logger, text) = (self.string(logger)?, self.text_template(content, false)?);
            log::log!(target: &logger, level, "{text}");
        } else {
            let content = self.record(false, &mut |out| self.push(content, out))?;
            self.host().message(&Message { content, terminate, code: QName::new("err", ns::ERR, "XTMM9000") });
        }
        if terminate { Err(err!(XTMM9000, "stx:message ended the transformation")) } else { Ok(()) }
    }

    /// Unlike in XSLT, a result may be written again, which replaces it or adds to it.
    pub(super) fn write_document(&self, document: &Expr) -> Result<()> {
        let (Kind::ResultDocument(it), run) = (&document.kind, self.visit()?.run) else { return Err(damaged()) };
        let (href, destination) = (self.setting(&it.href)?.unwrap_or_default(), &self.state.caches.destination);
        let (base, delivery) = (destination.borrow().base.clone().unwrap_or_default(), destination.borrow().delivery);
        let uri = if base.is_empty() { href.to_string() } else { uri::resolve(&base, chars::trim(&href)) };
        let uri = destination.borrow().result_uri(uri);
        let identity = uri::Identity::of(&uri);
        if uri == base || run.writing.borrow().contains(&identity) {
            return Err(err!(XTDE1490, "the result {:?} is being written already", uri::display_path(&uri)));
        }
        let principal = self.state.program.package(PackageId(0))?.outputs.first();
        let mut format = principal.map(|output| output.1.clone()).unwrap_or_default();
        if let Some(value) = destination.borrow().overrides.parameters.get(stx::ESCAPING_INSTRUCTIONS) {
            format.parameters.insert(stx::ESCAPING_INSTRUCTIONS.into(), value.clone());
        }
        for (name, value) in &it.parameters {
            format.parameters.insert(name.clone(), self.string(value)?.into_string());
        }
        let appends = format.parameters.contains_key(stx::APPEND);
        let outlet = self.state.outlet(Some(&uri)).map(|outlet| outlet.appending(appends));
        let delivery = self.host().delivery(&uri).unwrap_or(delivery);
        run.writing.borrow_mut().push(identity);
        let content = &mut |out: &mut Output| self.as_stream("the result document", || self.push(&it.content, out));
        let (content, _) = self.state.deliver(Some(&uri), outlet, delivery, &format, false, content)?;
        run.writing.borrow_mut().pop();
        let destination = &mut *destination.borrow_mut();
        let is_repeat = !destination.take(&uri);
        let earlier = is_repeat.then(|| destination.written.iter_mut().rfind(|result| result.uri == uri)).flatten();
        match (content, earlier) {
            (Content::Written, _) => {}
            (content, Some(earlier)) if !appends => (earlier.content, earlier.format) = (content, format),
            (Content::Bytes(new), Some(ResultDocument { content: Content::Bytes(old), .. })) => old.extend(new),
            (Content::Items(new), Some(ResultDocument { content: Content::Items(old), .. })) => old.append(new),
            (content, _) => destination.written.push(ResultDocument { uri, format, content }),
        }
        Ok(())
    }
}

/// Takes the content of a text template.
struct Characters {
    text: String,
    refuses_markup: bool,
}

impl Characters {
    fn markup(&self, what: std::fmt::Arguments) -> Result<()> {
        if !self.refuses_markup {
            return Ok(());
        }
        let error = err!(FLNG0041, "{what} cannot be written where only text is wanted");
        Err(error.with_hint("keep markup in an stx:buffer, or wrap it in <stx:text markup=\"serialize\">"))
    }
}

impl Receiver for Characters {
    fn start_element(&mut self, name: &QName, _: &Namespaces) -> Result<()> {
        self.markup(format_args!("the element <{name}>"))
    }

    fn attribute(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        append(&mut self.text, text)
    }

    fn comment(&mut self, _: &str) -> Result<()> {
        self.markup(format_args!("a comment"))
    }

    fn processing_instruction(&mut self, target: &QName, _: &str) -> Result<()> {
        self.markup(format_args!("the processing instruction {target}"))
    }

    fn doctype(&mut self, _: &str, _: Option<&str>, _: Option<&str>) -> Result<()> {
        self.markup(format_args!("a DOCTYPE"))
    }
}
