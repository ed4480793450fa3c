//! The functions that XSLT adds to the library, but for those that ask what is available.

use std::rc::Rc;

use flong_atomic::{Atomic, Error, Result, Str, chars, err};
use flong_sef::{NodeKind, QName, StaticContext, Uri};

use super::Site;
use super::resource::absolute;
use crate::construct::Output;
use crate::eval::deep_copy;
use crate::input::parse::starts_as_xml;
use crate::model::{Builder, Forest, Item, Node, Sequence};

/// Resolves a lexical QName or an EQName. A name without a prefix is in the namespace `default`.
pub(crate) fn resolve_name(text: &str, statics: &StaticContext, default: &str) -> Option<QName> {
    let text = chars::trim(text);
    if let Some((uri, local)) = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
        return (chars::is_ncname(local) && !uri.contains('{')).then(|| QName::new("", chars::trim(uri), local));
    }
    let (prefix, local) = chars::split_qname(text)?;
    Some(QName::new(prefix, if prefix.is_empty() { default } else { statics.namespaces.uri(prefix)? }, local))
}

/// What `document()` gave, by the site of the call and the identity of the node that held the URI.
#[derive(Default)]
struct Referenced(std::cell::RefCell<foldhash::HashMap<(u64, u64, u32, u32), Item>>);

functions! {
    /// The compiler replaces every static call, so only a dynamic one arrives here. XSLT 3.0 §20.4.1.
    #[signature("fn:current() as item()", XSLT_CONTEXT.origin(Stylesheet))]
    fn current() -> Result<Item> {
        Err(err!(XTDE1360, "current() cannot be called dynamically"))
    }

    /// §20.2.2.
    #[signature(
        "fn:key($name as xs:string, $value as xs:anyAtomicType*, $top as node() := absent) as node()*",
        CONTEXT_ROOT.and(READS_ALL).and(ENVIRONMENT).gives(OrderedNodes).origin(Stylesheet)
    )]
    fn key(site: Site) -> Result<Sequence> {
        let mut nodes = Sequence::EMPTY;
        site.key(site.call, &mut |node| {
            nodes.push(node.clone());
            Ok(true)
        })?;
        Ok(nodes)
    }

    /// §20.1.
    #[signature(
        "fn:document($uris as item()*, $base as node() := absent) as node()*",
        ENVIRONMENT.gives(OrderedNodes).streams(Atomizes).origin(Stylesheet)
    )]
    fn document(site: Site, uris: Sequence, base_node: Option<Node>) -> Result<Sequence> {
        let (mut nodes, known) = (Sequence::EMPTY, site.shared().cache::<Referenced>());
        for item in uris.iter() {
            let reference = item.as_node().filter(|_| base_node.is_none() && site.short_cuts());
            let reference = reference.map(|node| (site.call.site.0, node.tree.order, node.index, node.namespace));
            if let Some(node) = reference.and_then(|reference| known.0.borrow().get(&reference).cloned()) {
                nodes.push(node);
                continue;
            }
            let base = match base_node.as_ref().or(item.as_node()) {
                Some(node) => node.base_uri(),
                None => site.call.statics.base_uri.as_deref().map(String::from),
            };
            let before = nodes.len();
            item.atomize(|uri| {
                let uri = uri.as_text().ok_or_else(|| err!(XPTY0004, "document() needs URIs, not {item:?}"))?;
                if base.is_none() && !flong_xml::uri::is_absolute(uri) {
                    return Err(err!(XTDE1162, "{uri:?} is relative, and there is no base URI"));
                }
                let at = site.call.args.first().map(|arg| arg.at).unwrap_or_default();
                let found = site.document_from(chars::trim(uri), base.as_deref(), &site.call.statics);
                nodes.append(found.or_else(|error| site.recover(error, at).map(|()| None))?.into());
                Ok(true)
            })?;
            known.0.borrow_mut().extend(reference.zip(nodes[before..].last().cloned()));
        }
        Ok(nodes.in_document_order())
    }

    /// §14.2.1.
    #[signature("fn:current-group() as item()*", XSLT_CONTEXT.streams(CurrentGroup).origin(Stylesheet))]
    fn current_group(site: Site) -> Result<Sequence> {
        site.env.group.map(|group| group.items.clone()).ok_or_else(|| err!(XTDE1061, "there is no current group here"))
    }

    /// §14.2.2.
    #[signature("fn:current-grouping-key() as xs:anyAtomicType*", XSLT_CONTEXT.origin(Stylesheet))]
    fn current_grouping_key(site: Site) -> Result<Sequence> {
        let key = site.env.group.and_then(|group| group.key.clone());
        key.ok_or_else(|| err!(XTDE1071, "there is no current grouping key here"))
    }

    /// §15.6.1.
    #[signature(
        "fn:current-merge-group($source as xs:string := absent) as item()*",
        XSLT_CONTEXT.and(UNCOMMON).origin(Stylesheet)
    )]
    fn current_merge_group(site: Site, name: Option<Str>) -> Result<Sequence> {
        let group = site.env.merge_group.ok_or_else(|| err!(XTDE3480, "there is no current merge group here"))?;
        let find = |name: Str| {
            let found = group.sources.iter().position(|source| source.name.as_deref() == Some(&name));
            found.ok_or_else(|| err!(XTDE3490, "there is no merge source named {name:?}"))
        };
        let wanted = name.map(find).transpose()?;
        Ok(group.items.iter().filter(|it| wanted.is_none_or(|wanted| wanted == it.0)).map(|it| it.1.clone()).collect())
    }

    /// §15.6.2.
    #[signature("fn:current-merge-key() as xs:anyAtomicType*", XSLT_CONTEXT.and(UNCOMMON).origin(Stylesheet))]
    fn current_merge_key(site: Site) -> Result<Sequence> {
        let key = site.env.merge_group.map(|group| group.key.clone());
        key.ok_or_else(|| err!(XTDE3510, "there is no current merge key here"))
    }

    /// §17.2.
    #[signature("fn:regex-group($group as xs:integer) as xs:string", XSLT_CONTEXT.origin(Stylesheet))]
    fn regex_group(site: Site, group: i64) -> Str {
        usize::try_from(group).ok().and_then(|group| site.env.captured.get(group).cloned()).unwrap_or_default()
    }

    /// §25.3.
    #[signature(
        "fn:current-output-uri() as xs:anyURI?",
        XSLT_CONTEXT.and(OUTPUT_STATE).and(EFFECTS).origin(Stylesheet)
    )]
    fn current_output_uri(site: Site) -> Option<Atomic> {
        site.current_output_uri().map(|uri| Atomic::AnyUri(uri.into()))
    }

    /// §20.4.2.
    #[signature(
        "fn:unparsed-entity-uri($name as xs:string, $doc as node() := absent) as xs:anyURI",
        CONTEXT_ROOT.and(ENVIRONMENT).streams(InspectsDocument).origin(Stylesheet)
    )]
    fn unparsed_entity_uri(site: Site, name: Str, node: Option<Node>) -> Result<Atomic> {
        let entity = unparsed_entity(site, &name, node, "XTDE1370")?;
        Ok(Atomic::AnyUri(entity.map(|entity| entity.0).unwrap_or_default().into()))
    }

    /// §20.4.3.
    #[signature(
        "fn:unparsed-entity-public-id($name as xs:string, $doc as node() := absent) as xs:string",
        CONTEXT_ROOT.and(ENVIRONMENT).streams(InspectsDocument).origin(Stylesheet)
    )]
    fn unparsed_entity_public_id(site: Site, name: Str, node: Option<Node>) -> Result<String> {
        Ok(unparsed_entity(site, &name, node, "XTDE1380")?.and_then(|entity| entity.1).unwrap_or_default())
    }

    /// §18.2.6.
    #[signature(
        "fn:accumulator-before($name as xs:string) as item()*",
        CONTEXT_ITEM.and(ENVIRONMENT).and(UNCOMMON).streams(AccumulatorBefore).origin(Stylesheet)
    )]
    fn accumulator_before(site: Site, name: Str) -> Result<Sequence> {
        accumulator(site, &name, false)
    }

    /// §18.2.7.
    #[signature(
        "fn:accumulator-after($name as xs:string) as item()*",
        CONTEXT_ITEM.and(ENVIRONMENT).and(UNCOMMON).streams(AccumulatorAfter).origin(Stylesheet)
    )]
    fn accumulator_after(site: Site, name: Str) -> Result<Sequence> {
        accumulator(site, &name, true)
    }

    /// §18.3.
    #[signature("fn:copy-of($input as item()* := .) as item()*", NEW_NODES.streams(Copies).origin(Stylesheet))]
    fn copy_of(site: Site, items: Sequence) -> Result<Sequence> {
        let mut out = Output::items(site.forest());
        items.iter().try_for_each(|item| match item {
            Item::Node(node) => deep_copy(node, true, true, None, &mut out),
            _ => out.item(item),
        })?;
        Ok(out.finish_items())
    }

    /// §18.4.
    #[signature(
        "fn:snapshot($input as item()* := .) as item()*",
        NEW_NODES.and(UNCOMMON).streams(Copies).origin(Stylesheet)
    )]
    fn snapshot(site: Site, items: Sequence) -> Result<Sequence> {
        snapshots(site.forest(), &items)
    }

    /// §18.1.3. The document need be well-formed only as far as its first start tag.
    #[signature("fn:stream-available($uri as xs:string?) as xs:boolean", ENVIRONMENT.and(UNCOMMON).origin(Stylesheet))]
    fn stream_available(site: Site, uri: Option<Str>) -> bool {
        let uri = uri.and_then(|uri| absolute(site, &uri, "FODC0005").ok());
        let resource = uri.and_then(|uri| site.state.read(uri.split('#').next().unwrap_or(&uri)).ok());
        resource.is_some_and(|resource| starts_as_xml(&resource, site.host()))
    }
}

fn unparsed_entity(site: Site, name: &str, node: Option<Node>, code: &str) -> Result<Option<(String, Option<String>)>> {
    let root = node.as_ref().or(site.focus.and_then(Item::as_node)).map(Node::root);
    let root = root.filter(|root| root.kind() == NodeKind::Document);
    let root = root.ok_or_else(|| Error::new(code, "an unparsed entity is looked up from a node in a document"))?;
    Ok(root.tree().extras().and_then(|extras| extras.unparsed_entities.get(name).cloned()))
}

fn accumulator(site: Site, text: &str, at_end: bool) -> Result<Sequence> {
    let program = &site.state.program;
    let name = resolve_name(text, &site.call.statics, "");
    let mut declared = program.package(site.call.statics.package)?.accumulators.iter();
    let id = declared.find(|id| Some(&program.sheet.accumulators[id.index()].name) == name.as_ref());
    let id = *id.ok_or_else(|| err!(XTDE3340, "there is no accumulator named {text:?}"))?;
    match site.focus {
        Some(Item::Node(node)) if !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) => {
            site.accumulator_value(id, node, at_end)
        }
        Some(other) => Err(err!(XTTE3360, "{other:?} has no accumulator values")),
        None => Err(err!(XTDE3350, "an accumulator's value is that at the context item, and there is none")),
    }
}

/// The items, with each node replaced by its snapshot.
pub(crate) fn snapshots(forest: &Rc<Forest>, items: &[Item]) -> Result<Sequence> {
    items.iter().map(|item| item.as_node().map_or(Ok(item.clone()), |node| snapshot_of(forest, node))).collect()
}

/// A copy of a node with its subtree, under copies of its ancestors and their attributes.
fn snapshot_of(forest: &Rc<Forest>, node: &Node) -> Result<Item> {
    let mut line: Vec<Node> = node.ancestors().collect();
    let Some(root) = line.last() else {
        let mut out = Output::items(forest);
        deep_copy(node, true, true, None, &mut out)?;
        return Ok(out.finish_items().into_first().unwrap_or(node.clone().into()));
    };
    let mut builder = Builder::new(forest);
    builder.base_uri = root.base_uri().as_deref().map(Uri::from);
    let mut copy = (0, 0);
    while let Some(ancestor) = line.pop() {
        copy = (builder.next_index(), node.namespace);
        #[cfg(feature = "schema")]
        builder.annotate_ancestor(&ancestor);
        match ancestor.name() {
            Some(name) => builder.start_element(name, ancestor.namespaces()),
            None => builder.start_document(),
        }
        for attribute in ancestor.attributes() {
            if attribute == *node {
                copy.0 = builder.next_index();
            }
            attribute.name().inspect(|name| builder.attribute(name, attribute.value()));
        }
    }
    if !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) {
        copy.0 = builder.next_index();
        #[cfg(feature = "schema")]
        builder.annotate_like(copy.0, node, node.index..node.tree.end(node.index), false);
        node.send(&mut builder)?;
    }
    let extras = builder.extras_mut();
    (extras.accumulators_from, extras.copy_index) = (node.may_have_accumulators().then(|| node.clone()), copy.0);
    extras.unparsed_entities = node.tree().extras().map(|it| it.unparsed_entities.clone()).unwrap_or_default();
    Ok(Node { index: copy.0, namespace: copy.1, ..builder.finish()? }.into())
}
