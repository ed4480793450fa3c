//! Final results (XSLT 3.0 §25).

use flong_atomic::{Error, Result, chars, err};
use flong_sef::{OutputFormat, Uri};
use flong_xml::uri::{self, Identity};
use foldhash::HashMap;

use crate::construct::Output;
use crate::eval::Context;
use crate::eval::stylesheet_state::StylesheetState;
use crate::functions::array::flatten_into;
use crate::functions::resolve_name;
use crate::host::results::{Content, Delivery, ResultDocument};
use crate::model::Sequence;
use crate::serialize::sink::{Draining, Outlet};
use crate::serialize::{self, Layout};

/// Where the results of the running invocation go.
#[derive(Default)]
pub(crate) struct Destination {
    pub delivery: Delivery,
    pub base: Option<String>,
    /// The caller's serialization parameters for the principal result.
    pub overrides: OutputFormat,
    /// The URI of the result that is being written.
    pub current: Option<String>,
    /// The results of `xsl:result-document`, as they were completed.
    pub written: Vec<ResultDocument>,
    /// The URIs of those, and of the ones that are still open, each as it was first spelled.
    pub taken: HashMap<Identity, String>,
}

impl Destination {
    /// The URI under which a result is known: that of the principal result or of an earlier one, if it names the
    /// same file. So the URIs of results can be compared as strings.
    pub fn result_uri(&self, uri: String) -> String {
        let identity = Identity::of(&uri);
        let base = self.base.as_ref().filter(|base| Identity::of(base) == identity);
        base.or(self.taken.get(&identity)).cloned().unwrap_or(uri)
    }

    /// Takes a URI for a result, and says whether it was free.
    pub fn take(&mut self, uri: &str) -> bool {
        self.taken.insert(Identity::of(uri), uri.to_owned()).is_none()
    }

    pub fn has_result(&self, uri: &str) -> bool {
        !self.taken.is_empty() && self.taken.contains_key(&Identity::of(uri))
    }
}

/// Lays one format's parameters over another's.
pub(crate) fn overlay(format: &mut OutputFormat, over: &OutputFormat) {
    for (name, value) in &over.parameters {
        let own = format.parameters.entry(name.clone()).or_default();
        // Lists of element names add up, as they do between `xsl:output` declarations.
        let adds_up = !own.is_empty() && matches!(&**name, "cdata-section-elements" | "suppress-indentation");
        *own = if adds_up { format!("{own} {value}") } else { value.clone() };
    }
    format.character_map.extend(over.character_map.iter().cloned());
}

impl StylesheetState {
    /// The layout of whatever this stylesheet serializes.
    pub(crate) fn layout(&self) -> Layout {
        let follows_xslt1 = self.program.follows_xslt1();
        if follows_xslt1 { Layout::XSLT1 } else { Layout::STANDARD }
    }

    /// Runs `content` into a result in the form that the caller asked for. Also says whether it wrote anything.
    pub(crate) fn deliver(
        &self,
        uri: Option<&str>,
        outlet: Option<Outlet>,
        delivery: Delivery,
        format: &OutputFormat,
        backwards: bool,
        content: &mut dyn FnMut(&mut Output) -> Result<()>,
    ) -> Result<(Content, bool)> {
        let forest = &self.shared.forest;
        let parameter = |name: &str| format.parameters.get(name).map(String::as_str);
        let takes_items = serialize::takes_items(format);
        let builds_tree =
            parameter("build-tree").map_or(!takes_items, |it| matches!(chars::trim(it), "yes" | "true" | "1"));
        let separator = parameter("item-separator").filter(|separator| *separator != "#absent");
        let mut is_used = false;
        let mut run = |out: &mut Output| content(out).map(|()| is_used = out.is_used);
        if delivery == Delivery::Serialized && builds_tree && !takes_items && separator.is_none() {
            let mut serializer = serialize::serializer_in_layout(format, backwards, self.layout())?;
            let Some(mut outlet) = outlet else {
                run(&mut Output::stream(forest, &mut *serializer))?;
                return Ok((Content::Bytes(serializer.finish()?), is_used));
            };
            run(&mut Output::stream(forest, &mut Draining { serializer: &mut *serializer, outlet: &mut outlet }))?;
            return Ok((outlet.finish(serializer.finish()?)?, is_used));
        }
        let base = uri.map(Uri::from);
        let items = if delivery == Delivery::Raw || !builds_tree {
            let mut out = Output::items(forest);
            run(&mut out)?;
            out.finish_items()
        } else if let Some(separator) = separator {
            let mut out = Output::items(forest);
            run(&mut out)?;
            // The members of arrays are separated too (Serialization 3.1 §2).
            let mut items = Sequence::EMPTY;
            flatten_into(&out.finish_items(), &mut items)?;
            let separated = |out: &mut Output| {
                items.iter().enumerate().try_for_each(|(index, item)| {
                    out.text(if index == 0 { "" } else { separator }).and_then(|()| out.item(item))
                })
            };
            Output::build_document(forest, base, separated)?.into()
        } else {
            Output::build_document(forest, base, run)?.into()
        };
        if delivery != Delivery::Serialized {
            return Ok((Content::Items(items), is_used));
        }
        let bytes = serialize::write_items(&items, format, self.layout())?.into_bytes()?;
        Ok((
            match outlet {
                Some(outlet) => outlet.finish(bytes)?,
                None => Content::Bytes(bytes),
            },
            is_used,
        ))
    }

    /// The way to the sink of a secondary result, or of the principal one, if the caller has set sinks.
    pub(crate) fn outlet<'a>(&self, uri: Option<&'a str>) -> Option<Outlet<'a>> {
        self.caches.sinks.borrow().clone().filter(|_| cfg!(feature = "streaming")).map(|sinks| Outlet::new(sinks, uri))
    }
}

impl Context<'_> {
    pub fn current_output_uri(&self) -> Option<String> {
        self.state.caches.destination.borrow().current.clone().filter(|_| !self.state.temporary.get())
    }

    #[inline(never)]
    pub(crate) fn result_document(&self, it: &flong_sef::ResultDocument) -> Result<()> {
        let href = self.setting(&it.href)?.unwrap_or_default();
        if self.is_page_target(&href) {
            return self.update_page(it, href);
        }
        if self.state.temporary.get() && !it.subsidiary {
            return Err(err!(XTDE1480, "xsl:result-document cannot be used while a variable or function is evaluated"));
        }
        let destination = &self.state.caches.destination;
        let base = destination.borrow().base.clone();
        let enclosing = destination.borrow().current.clone().filter(|_| it.subsidiary);
        let uri = enclosing.as_ref().or(base.as_ref()).map_or_else(|| href.to_string(), |it| uri::resolve(it, &href));
        let mut format = self.result_format(it)?;
        let uri = destination.borrow().result_uri(uri);
        let is_principal = uri == base.unwrap_or_default();
        if is_principal {
            overlay(&mut format, &destination.borrow().overrides);
        }
        if !href.is_empty() && self.state.has_document(&Identity::of(&uri)) {
            return Err(err!(XTDE1500, "{uri} has been read by this transformation, and so cannot be written by it"));
        }
        let is_repeat = !destination.borrow_mut().take(&uri);
        let clash = || err!(XTDE1490, "two results have the URI {uri:?}");
        if is_repeat && !it.subsidiary {
            return Err(clash());
        }
        let known = Some(uri.clone()).filter(|uri| uri::is_absolute(uri));
        let outer = std::mem::replace(&mut destination.borrow_mut().current, known.clone());
        let principal = destination.borrow().delivery;
        let delivery = if href.is_empty() { None } else { self.host().delivery(&uri) }.unwrap_or(principal);
        let content = &mut |out: &mut Output| self.push(&it.content, out);
        let outlet = self.state.outlet(Some(&*uri).filter(|_| !is_principal)).filter(|_| !it.subsidiary);
        let outcome = self.state.deliver(known.as_deref(), outlet, delivery, &format, it.subsidiary, content);
        let mut destination = destination.borrow_mut();
        destination.current = outer;
        match outcome {
            // XSLT 1.0 stylesheets write a shared file once for each page that needs it.
            _ if is_repeat => match (outcome?.0, destination.written.iter().find(|it| it.uri == uri)) {
                (Content::Bytes(new), Some(ResultDocument { content: Content::Bytes(old), .. })) if new == *old => {}
                _ => return Err(clash()),
            },
            Ok((Content::Written, _)) if !is_principal => {}
            Ok((content, _)) => destination.written.push(ResultDocument { uri, format, content }),
            Err(error) => {
                destination.taken.remove(&Identity::of(&uri));
                return Err(error);
            }
        }
        Ok(())
    }

    fn result_format(&self, it: &flong_sef::ResultDocument) -> Result<OutputFormat> {
        let outputs = &self.state.program.package(it.statics.package)?.outputs;
        let find = |name: Option<&flong_sef::QName>| outputs.iter().find(|output| output.0.as_ref() == name);
        let mut format = match self.setting(&it.format)? {
            Some(text) => resolve_name(&text, &it.statics, "")
                .and_then(|name| Some(find(Some(&name))?.1.clone()))
                .ok_or_else(|| err!(XTDE1460, "there is no xsl:output named {text:?}"))?,
            None if it.subsidiary => OutputFormat::default(),
            None => find(None).map(|output| output.1.clone()).unwrap_or_default(),
        };
        let mut parameter_document = None;
        for (name, value) in &it.parameters {
            let value = self.string(value)?;
            let expand = |lexical: &str, default: &str| {
                let expanded = resolve_name(lexical, &it.statics, default).map(|name| name.eqname());
                expanded.ok_or_else(|| super::sort::invalid_setting(name, lexical, "made of declared QNames"))
            };
            let value = match name.as_str() {
                _ if it.subsidiary && value.is_empty() => continue,
                "parameter-document" => {
                    parameter_document = self.document(chars::trim(&value), &it.statics).ok();
                    continue;
                }
                "cdata-section-elements" | "suppress-indentation" => {
                    let default = it.statics.namespaces.uri("").unwrap_or("");
                    let mut names =
                        chars::tokens(&value).map(|name| expand(name, default)).collect::<Result<Vec<_>>>()?;
                    names.extend(format.parameters.remove(name));
                    names.join(" ")
                }
                "method" | "json-node-output-method" if value.contains(':') => expand(&value, "")?,
                _ => value.to_string(),
            };
            format.parameters.insert(name.clone(), value);
        }
        if it.subsidiary && format.parameters.get("omit-xml-declaration").is_some_and(|omit| omit == "yes") {
            format.parameters.remove("standalone");
        }
        format.character_map.extend(it.character_map.iter().cloned());
        if let Some(document) = parameter_document {
            overlay(&mut format, &serialize::read_parameter_document(&document)?);
        }
        let invalid = |error: Error| if error.code() == "SEPM0016" { error.with_code("XTDE0030") } else { error };
        serialize::check(&format).map_err(invalid).map(|()| format)
    }
}
