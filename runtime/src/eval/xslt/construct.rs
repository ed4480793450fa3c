//! The instructions that make and copy nodes (XSLT 3.0 §11).

use flong_atomic::{Error, Result, chars, err};
use flong_sef::{
    Attribute, AttributeSetId, Copy, CopyOf, Element, Expr, Namespaces, NodeKind, NodeName, QName, Statics, Uri, ns,
};

use crate::construct::Output;
use crate::eval::{Context, Frame, Text};
use crate::model::{Item, Node};

/// The error codes for a computed name: not a QName, an unbound prefix, a reserved namespace.
type NameErrors = [&'static str; 3];

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn text(&self, value: &Expr, raw: bool, out: &mut Output) -> Result<()> {
        #[cfg(feature = "streaming")]
        if self.state.program.sheet.streams && self.may_write_long_text(value, out) {
            return self.write_long_text(value, raw, out);
        }
        match &self.text_of(value)? {
            text if raw => out.raw_text(text),
            Text::Borrowed(text) => out.text(text),
            Text::Computed(text) => out.shared_text(text),
        }
    }

    pub(crate) fn comment(&self, value: &Expr, out: &mut Output) -> Result<()> {
        self.with_text(value, |text| out.comment(&flong_xml::chars::comment_text(text)))
    }

    pub(crate) fn processing_instruction(&self, [name, value]: &[Expr; 2], out: &mut Output) -> Result<()> {
        let name = self.string(name)?;
        let name = chars::trim(&name);
        if !chars::is_ncname(name) || name.eq_ignore_ascii_case("xml") {
            return self.recover(err!(XTDE0890, "{name:?} cannot be the name of a processing instruction"), value.at);
        }
        let text = self.string(value)?.trim_start_matches([' ', '\t', '\r', '\n']).replace("?>", "? >");
        out.processing_instruction(&QName::local_only(name), &text)
    }

    #[inline(never)]
    pub(crate) fn namespace(&self, [prefix, uri]: &[Expr; 2], out: &mut Output) -> Result<()> {
        let (prefix, uri) = (self.string(prefix)?, self.string(uri)?);
        let prefix = chars::trim(&prefix);
        if prefix == "xmlns" || !(prefix.is_empty() || chars::is_ncname(prefix)) {
            Err(err!(XTDE0920, "{prefix:?} cannot be a namespace prefix"))
        } else if (prefix == "xml") != (&*uri == ns::XML) {
            Err(err!(XTDE0925, "the prefix xml and the XML namespace go only with each other"))
        } else if uri.is_empty() {
            Err(err!(XTDE0930, "the prefix {prefix:?} cannot be bound to an empty namespace URI"))
        } else if &*uri == ns::XMLNS {
            Err(err!(XTDE0905, "{uri:?} cannot be a namespace URI"))
        } else {
            out.namespace(prefix, &uri)
        }
    }

    #[inline(never)]
    fn computed_name(&self, name: &Expr, namespace: Option<&Expr>, statics: &Statics, kind: NodeKind) -> Result<QName> {
        let is_attribute = kind == NodeKind::Attribute;
        let [invalid, unbound, reserved]: NameErrors =
            if is_attribute { ["XTDE0850", "XTDE0860", "XTDE0865"] } else { ["XTDE0820", "XTDE0830", "XTDE0835"] };
        let lexical = self.string(name)?;
        let lexical = chars::trim(&lexical);
        let (prefix, local) = chars::split_qname(lexical)
            .ok_or_else(|| Error::new(invalid, format!("{lexical:?} cannot be the name of an {}", kind.name())))?;
        let computed = namespace.map(|namespace| self.string(namespace)).transpose()?;
        if is_attribute && lexical == "xmlns" && computed.is_none() {
            return Err(err!(XTDE0855, "an attribute cannot be named xmlns").with_hint("use xsl:namespace"));
        }
        let uri = match (&computed, statics.namespaces.uri(prefix)) {
            (Some(uri), _) => uri.as_str(),
            (None, None) if !prefix.is_empty() => {
                return Err(Error::new(unbound, format!("the prefix of {lexical:?} is not declared")));
            }
            (None, uri) => uri.filter(|_| !(is_attribute && prefix.is_empty())).unwrap_or(""),
        };
        let prefix = match uri {
            "" => "",
            ns::XML => "xml",
            ns::XMLNS => return Err(Error::new(reserved, format!("no {} can be in the namespace {uri}", kind.name()))),
            _ => prefix,
        };
        Ok(QName::new(prefix, uri, local))
    }

    #[inline]
    pub(crate) fn with_name(
        &self,
        name: &NodeName,
        kind: NodeKind,
        write: impl FnOnce(&QName) -> Result<()>,
    ) -> Result<()> {
        let computed;
        write(match name {
            NodeName::Fixed(name) => name,
            NodeName::Computed { name, namespace, statics } => {
                computed = self.computed_name(name, namespace.as_deref(), statics, kind)?;
                &computed
            }
        })
    }

    #[inline(never)]
    pub(crate) fn element(&self, element: &Element, out: &mut Output) -> Result<()> {
        out.base_uri(|| element.statics.base_uri.clone());
        let start = |name: &QName| out.start_element(name, &element.namespaces, element.inherit_namespaces);
        if let Err(error) = self.with_name(&element.name, NodeKind::Element, start) {
            self.recover(error, element.content.at)?;
            // The document node keeps the element's attributes from its parent.
            return out.document(|out| self.push(&element.content, out));
        }
        self.push(&element.content, out)?;
        out.end_element()
    }

    #[inline(never)]
    pub(crate) fn attribute(&self, attribute: &Attribute, out: &mut Output) -> Result<()> {
        self.with_name(&attribute.name, NodeKind::Attribute, |name| {
            self.with_text(&attribute.value, |value| match name.has_prefix() && name.is(ns::XML, "id") {
                true => out.attribute(name, &chars::collapse(&value.into())),
                false => out.attribute(name, value),
            })
        })
        .or_else(|error| self.recover(error, attribute.value.at))
    }

    pub(crate) fn use_attribute_set(&self, id: AttributeSetId, out: &mut Output) -> Result<()> {
        let body = self.state.program.attribute_set(id)?;
        let (frame, env) = (Frame::new(body.slots), self.env.for_attribute_set());
        self.shared().nested(|| self.with_frame(&frame).with_env(&env).push(&body.expr, out)).map_err(|error| {
            // Only a set that uses itself, by way of a template, nests without end.
            if error.code() == "FLNG0002" { error.with_code("XTDE0640") } else { error }
        })
    }

    #[inline(never)]
    pub(crate) fn copy(&self, copy: &Copy, out: &mut Output) -> Result<()> {
        let Some(select) = &copy.select else {
            let item = self.focus.ok_or_else(|| err!(XTTE0945, "xsl:copy has no context item to copy"))?;
            return self.copy_item(item, copy, out);
        };
        match &*self.sequence(select)? {
            [] => Ok(()),
            [item] => self.with_focus(item, 1, 1).with_env(&self.env.for_new_focus()).copy_item(item, copy, out),
            _ => Err(err!(XTTE3180, "xsl:copy can select only one item")),
        }
    }

    #[inline]
    fn copy_item(&self, item: &Item, copy: &Copy, out: &mut Output) -> Result<()> {
        let Item::Node(node) = item else { return out.item(item) };
        match (node.kind(), node.name()) {
            (NodeKind::Element, Some(name)) => {
                out.base_uri(|| node.base_uri().as_deref().map(Uri::from));
                let namespaces = if copy.copy_namespaces { node.namespaces() } else { &Namespaces::EMPTY };
                out.start_element(name, namespaces, copy.inherit_namespaces)?;
                copy.attribute_sets.iter().try_for_each(|&id| self.use_attribute_set(id, out))?;
                self.push(&copy.content, out)?;
                out.end_element()
            }
            (NodeKind::Document, _) => {
                out.base_uri(|| node.base_uri().as_deref().map(Uri::from));
                out.copying(node, false);
                out.document(|out| self.push(&copy.content, out))
            }
            #[cfg(feature = "schema")]
            _ if node.tree.is_typed() => out.check_copy(node, true).and_then(|()| out.copy(node, true)),
            _ => out.copy(node, true).or_else(|error| self.recover(error, copy.content.at)),
        }
    }

    #[inline(never)]
    pub(crate) fn copy_of(&self, copy: &CopyOf, out: &mut Output) -> Result<()> {
        let mut write = |item: &Item| match item {
            Item::Node(node) => deep_copy(node, copy.copy_namespaces, copy.copy_accumulators, Some(&copy.statics), out),
            _ => out.item(item),
        };
        let recover = |error| self.recover(error, copy.select.at);
        self.iterate(&copy.select, &mut |item| write(item).or_else(recover).map(|()| true)).map(drop)
    }
}

/// Copies a subtree. A copy that is a root keeps its base URI, unless it has an `xml:base`, which is then relative
/// to the instruction (XSLT 3.0 §11.9.2).
#[inline]
pub(crate) fn deep_copy(
    node: &Node,
    namespaces: bool,
    accumulators: bool,
    instruction: Option<&Statics>,
    out: &mut Output,
) -> Result<()> {
    #[cfg(feature = "schema")]
    if node.tree.is_typed() {
        out.check_copy(node, namespaces)?;
    }
    if out.takes_items() && !out.is_passed_on() {
        if node.is_open() {
            return deep_copy(&node.whole()?, namespaces, accumulators, instruction, out);
        }
        out.base_uri(|| match (node.kind(), node.attribute(ns::XML, "base"), instruction) {
            (_, Some(_), Some(statics)) => statics.base_uri.clone(),
            (_, Some(_), None) => node.parent()?.base_uri().as_deref().map(Uri::from),
            (NodeKind::Element | NodeKind::Document | NodeKind::ProcessingInstruction, ..) => {
                node.base_uri().as_deref().map(Uri::from)
            }
            _ => None,
        });
        out.copying_deeply(node, accumulators);
    }
    out.copy(node, namespaces)
}
