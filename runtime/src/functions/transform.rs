//! `fn:transform` (F&O 3.1 §16.3.2). A stylesheet is compiled once for its location, its text or its node.

use std::cell::Cell;
use std::fmt::Write;
use std::sync::{Arc, PoisonError};

use flong_atomic::{Atomic, Error, Place, Result, Str, err};
use flong_sef::{AtomicType, ItemType, Occurs, PackageId, QName, SequenceType, ns};
use flong_xml::uri;

use super::Site;
use crate::eval::invocation::{Entry, InitialMode, Invocation};
use crate::eval::overlay;
use crate::eval::program::LinkedProgram;
use crate::eval::stylesheet_state::StylesheetState;
use crate::host::compile::{Source, StylesheetSource};
use crate::host::results::{Content, Delivery, ResultDocument};
use crate::model::tree::space::StrippedTree;
use crate::model::tree::{SharedIndex, unique_id};
use crate::model::value::coerce_as;
use crate::model::{Item, Map, Node, Sequence};
use crate::serialize;

/// The cache is emptied when it holds this many.
const MOST_STYLESHEETS: usize = 64;

functions! {
    #[signature("fn:transform($options as map(*)) as map(*)", ENVIRONMENT.and(NEW_NODES).and(EFFECTS).and(UNCOMMON))]
    fn transform(site: Site, options: Map) -> Result<Map> {
        let options = Options(options);
        options.check_requirements()?;
        let state = StylesheetState::new(&options.program(site)?, &site.state.shared);
        state.set_short_cuts(site.short_cuts());
        state.params.borrow_mut().extend(options.params("stylesheet-params")?);
        let mut invocation = Invocation::new(options.entry(&state)?);
        for (name, tunnel) in [("template-params", false), ("tunnel-params", true)] {
            invocation.params.extend(options.params(name)?.into_iter().map(|(name, value)| (name, value, tunnel)));
        }
        strip_sources(&state, &mut invocation.entry)?;
        let base = site.call.statics.base_uri.as_deref().unwrap_or("");
        invocation.output_uri = options.text("base-output-uri")?.map(|output| uri::resolve(base, &output));
        if let Some(Item::Map(parameters)) = options.item("serialization-params", ItemType::any_map())? {
            overlay(&mut invocation.serialization, &serialize::read_parameter_map(&parameters)?);
        }
        let format = options.text("delivery-format")?;
        invocation.delivery = match format.as_deref() {
            None | Some("document" | "serialized") => Delivery::Document,
            Some("raw") => Delivery::Raw,
            Some(other) => return Err(err!(FOXT0002, "{other:?} is not a delivery-format")),
        };
        let results = state.run(invocation, None).map_err(|error| {
            let mut error = state.place(error);
            error.fatal &= error.code.uri() == ns::FLONG;
            error
        })?;
        let post_process = options.item("post-process", ItemType::Function(None))?;
        let principal = (results.has_principal || results.secondary.is_empty()).then_some(results.principal);
        let mut delivered = Map::default();
        for ResultDocument { uri, format: output, content } in principal.into_iter().chain(results.secondary) {
            let Content::Items(mut value) = content else { continue };
            if format.as_deref() == Some("serialized") {
                value = serialize::write_items(&value, &output, state.layout())?.into_string()?.into();
            }
            let key = Str::from(if uri.is_empty() { "output" } else { &uri });
            if let Some(function) = &post_process {
                value = function.call(&mut [key.clone().into(), value])?;
            }
            delivered.insert(Atomic::string(key), value);
        }
        Ok(delivered)
    }
}

/// Applies the stylesheet's `xsl:strip-space` to the global context item and the initial match selection. Nodes of one
/// tree stay in one tree, and one that is itself stripped counts as not given (XSLT 3.0 §4.4).
fn strip_sources(state: &StylesheetState, entry: &mut Entry) -> Result<()> {
    let rules = &state.program.package(PackageId(0))?.space_rules;
    let mut given = Vec::from_iter(state.global_item.borrow().clone());
    if let Entry::ApplyTemplates { selection, .. } = entry {
        given.extend_from_slice(selection);
    }
    // The copies are made in document order, so that they are in that order too.
    let roots: Sequence = given.iter().filter_map(Item::as_node).map(Node::root).collect();
    let roots = roots.in_document_order();
    let trees = roots.iter().filter_map(Item::as_node).map(|root| StrippedTree::of(root, rules));
    let trees = trees.collect::<Result<Vec<_>>>()?;
    let strip = |item: &Item| {
        let Item::Node(node) = item else { return Some(item.clone()) };
        let root = node.root();
        trees[roots.partition_point(|other| other.as_node() < Some(&root))].counterpart(node).map(Item::Node)
    };
    state.global_item.replace_with(|item| item.as_ref().and_then(strip));
    if let Entry::ApplyTemplates { selection, .. } = entry {
        *selection = selection.iter().filter_map(strip).collect();
    }
    Ok(())
}

struct Options(Map);

impl Options {
    fn value(&self, name: &str) -> Option<&Sequence> {
        self.0.get(&Atomic::string(name))
    }

    fn item(&self, name: &str, wanted: ItemType) -> Result<Option<Item>> {
        let Some(value) = self.value(name) else { return Ok(None) };
        let wanted = SequenceType::new(wanted, Occurs::Optional);
        Ok(coerce_as(value.clone(), &wanted, "XPTY0004", &format_args!("the option {name}"))?.into_first())
    }

    fn text(&self, name: &str) -> Result<Option<Str>> {
        self.item(name, ItemType::Atomic(AtomicType::String))?.map(|item| item.string()).transpose()
    }

    fn name(&self, name: &str) -> Result<Option<QName>> {
        Ok(match self.item(name, ItemType::Atomic(AtomicType::QName))? {
            Some(Item::Atomic(Atomic::QName(name))) => Some(name),
            _ => None,
        })
    }

    fn params(&self, name: &str) -> Result<Vec<(QName, Sequence)>> {
        let Some(Item::Map(map)) = self.item(name, ItemType::any_map())? else { return Ok(Vec::new()) };
        let param = |(key, value): (&Atomic, &Sequence)| match key {
            Atomic::QName(name) => Ok((name.clone(), value.clone())),
            _ => Err(err!(FOXT0002, "the keys of {name} must be QNames, and \"{key}\" is not")),
        };
        map.iter().map(param).collect()
    }

    fn check_requirements(&self) -> Result<()> {
        let version = self.item("xslt-version", ItemType::Atomic(AtomicType::Decimal))?;
        if let Some(version) = version.as_ref().and_then(Item::as_atomic).filter(|version| version.to_double() > 3.0) {
            return Err(err!(FOXT0001, "XSLT {version} is not supported"));
        }
        for (name, wanted) in self.params("requested-properties")? {
            let actual = super::reflection::property(&name);
            let wanted = wanted.first().map(Item::string).transpose()?.unwrap_or_default();
            let is_met = match actual {
                _ if name.uri() != ns::XSL || name.local() == "version" => true,
                "yes" => matches!(&*wanted, "yes" | "true" | "1"),
                "no" => matches!(&*wanted, "no" | "false" | "0"),
                _ => actual == &*wanted,
            };
            if !is_met {
                return Err(err!(FOXT0001, "this processor's {name} is {actual:?}, not {wanted:?}"));
            }
        }
        Ok(())
    }

    fn source(&self, site: Site) -> Result<StylesheetSource> {
        let resolve = |reference: Str| uri::resolve(site.call.statics.base_uri.as_deref().unwrap_or(""), &reference);
        let base_uri = self.text("stylesheet-base-uri")?.map(resolve);
        let mut sources = Vec::new();
        for name in ["stylesheet-location", "package-location"] {
            sources.extend(self.text(name)?.map(|location| StylesheetSource::Given(Source::Uri(resolve(location)))));
        }
        for name in ["stylesheet-text", "package-text"] {
            let text = self.text(name)?.map(Str::into_string);
            sources.extend(text.map(|text| StylesheetSource::Given(Source::Text { text, base_uri: base_uri.clone() })));
        }
        for name in ["stylesheet-node", "package-node"] {
            if let Some(Item::Node(node)) = self.item(name, ItemType::NODE)? {
                sources.push(StylesheetSource::Given(Source::Node { node, base_uri: base_uri.clone() }));
            }
        }
        if let Some(name) = self.text("package-name")? {
            let version = self.text("package-version")?.map(Str::into_string);
            sources.push(StylesheetSource::Package { name: name.into_string(), version });
        }
        let count = sources.len();
        let only = sources.pop().filter(|_| count == 1);
        only.ok_or_else(|| err!(FOXT0002, "the options must name one stylesheet, not {count}"))
    }

    fn program(&self, site: Site) -> Result<Arc<LinkedProgram>> {
        let (source, static_params) = (self.source(site)?, self.params("static-params")?);
        let wants_cache = self.item("cache", ItemType::Atomic(AtomicType::Boolean))?.map(|it| it.effective_boolean());
        let key = cache_key(&source, &static_params).filter(|_| !matches!(wants_cache, Some(Ok(false))));
        let cache = || site.state.program.stylesheets.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(program) = key.as_ref().and_then(|key| cache().get(key).cloned()) {
            return Ok(program);
        }
        let compiler = site.shared().compiler("fn:transform", "FOXT0004")?;
        let unreadable = |error: Error| {
            let is_whole_file = |place: &Place| {
                place.line == 0 && matches!(&source, StylesheetSource::Given(Source::Uri(uri)) if *uri == place.uri)
            };
            let is_missing = error.code() == "XTSE0165" && error.place.as_ref().is_some_and(is_whole_file);
            if is_missing || error.code() == "FODC0002" { error.with_code("FOXT0002") } else { error }
        };
        let program = site
            .state
            .program
            .nested(compiler.stylesheet(&source, &static_params, &site.shared().host).map_err(unreadable)?)?;

        if let Some(key) = key {
            let mut cache = cache();
            if cache.len() >= MOST_STYLESHEETS {
                cache.clear();
            }
            cache.insert(key, program.clone());
        }
        Ok(program)
    }

    fn entry(&self, state: &StylesheetState) -> Result<Entry> {
        let source = self.item("source-node", ItemType::NODE)?;
        let root = source.as_ref().and_then(Item::as_node).map(|node| node.root().into());
        state.global_item.replace(self.item("global-context-item", ItemType::Any)?.or(root));
        let (mode, selection) = (self.name("initial-mode")?, self.value("initial-match-selection"));
        let (template, function) = (self.name("initial-template")?, self.name("initial-function")?);
        let ways = [template.is_some(), function.is_some(), mode.is_some() || selection.is_some()];
        if ways.into_iter().filter(|&is_given| is_given).count() > 1 || (source.is_some() && selection.is_some()) {
            return Err(err!(FOXT0002, "the options give more than one way to start the transformation"));
        }
        if let Some(name) = function {
            let Some(Item::Array(args)) = self.item("function-params", ItemType::any_array())? else {
                return Err(err!(FOXT0002, "initial-function needs function-params"));
            };
            return Ok(Entry::CallFunction(name, args.to_vec()));
        }
        Ok(match selection.cloned().or(source.map(Sequence::one)) {
            Some(selection) if template.is_none() => {
                Entry::ApplyTemplates { selection, mode: mode.map_or(InitialMode::Default, InitialMode::Named) }
            }
            None if mode.is_some() => return Err(err!(FOXT0002, "initial-mode needs something to apply templates to")),
            _ => Entry::CallTemplate(template),
        })
    }
}

/// Describes a compilation in full, unless a function, a map, an array or a new temporary tree is part of it.
fn cache_key(source: &StylesheetSource, static_params: &[(QName, Sequence)]) -> Option<String> {
    let mut key = match source {
        StylesheetSource::Given(Source::Uri(uri)) => format!("at {uri:?}"),
        StylesheetSource::Given(Source::Text { text, base_uri }) => format!("text {text:?} {base_uri:?}"),
        StylesheetSource::Package { name, version } => format!("package {name:?} {version:?}"),
        StylesheetSource::Given(Source::Node { node, base_uri }) => format!("{} {base_uri:?}", node_key(node)?),
    };
    for (name, value) in static_params {
        write!(key, " {}=", name.eqname()).ok()?;
        for item in value.iter() {
            if let Item::Node(node) = item {
                key += &node_key(node)?;
                continue;
            }
            let value = item.as_atomic()?;
            let text = if let Atomic::QName(name) = value { name.eqname().into() } else { value.to_str() };
            write!(key, "{}{text:?}", value.kind()).ok()?;
        }
    }
    Some(key)
}

/// Names a node without keeping it, in a way that holds for every thread that shares the cache. A tree that is not a
/// loaded document has no name the first time, so that trees which are made for one call don't fill the cache.
fn node_key(node: &Node) -> Option<String> {
    let is_lasting = || Cell::new(node.root().document_uri().is_some());
    let identity = node.tree.shared_index(SharedIndex::Identity, || (unique_id(), is_lasting()));
    identity.1.replace(true).then(|| format!("node {} {:?}", identity.0, node.place()))
}
