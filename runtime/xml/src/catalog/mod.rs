//! OASIS XML Catalogs 1.1, which map public identifiers, system identifiers and URIs to local copies. A file
//! that is not XML is read as an SGML catalog.
//!
//! Catalog files are read on first use. One that is missing or malformed counts as empty, as §8 requires.

mod sgml;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Handler, Parser, Resolver, StartTag, uri};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// A list of catalog files, consulted in order.
#[derive(Debug, Default)]
pub struct Catalog {
    files: Vec<String>,
    loaded: Mutex<HashMap<String, Arc<[Entry]>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Space {
    Public,
    System,
    Uri,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Exact(Space),
    Rewrite(Space),
    Suffix(Space),
    Delegate(Space),
    Next,
}

#[derive(Debug)]
struct Entry {
    rule: Rule,
    key: String,
    target: String,
    prefer_public: bool,
}

impl Catalog {
    /// A catalog made of the files at these absolute URIs.
    pub fn new(files: impl IntoIterator<Item = String>) -> Catalog {
        Catalog { files: files.into_iter().collect(), loaded: Mutex::default() }
    }

    /// The URIs of the files that `XML_CATALOG_FILES` lists or, if it is not set, of the system's catalog.
    pub fn system_files() -> Vec<String> {
        let list = std::env::var("XML_CATALOG_FILES").unwrap_or_else(|_| "file:///etc/xml/catalog".to_owned());
        let is_uri = |file: &str| uri::split(file).scheme.is_some_and(|scheme| scheme.len() > 1);
        list.split_whitespace().map(|file| if is_uri(file) { file.to_owned() } else { uri::from_path(file) }).collect()
    }

    /// Where an external entity or DTD is kept. `reader` fetches the catalog files.
    pub fn resolve_entity(&self, system_id: &str, public_id: Option<&str>, reader: &dyn Resolver) -> Option<String> {
        let public_id = public_id.map(|id| unwrap_urn(id).unwrap_or_else(|| normalize(Space::Public, id)));
        let keys = match unwrap_urn(system_id) {
            Some(unwrapped) => vec![(Space::Public, public_id.unwrap_or(unwrapped))],
            None => {
                let system = (Space::System, normalize(Space::System, system_id));
                std::iter::once(system).chain(public_id.map(|id| (Space::Public, id))).collect()
            }
        };
        self.search(keys, reader)
    }

    /// Where any other resource is kept. Many catalogs list stylesheets as system identifiers, so those
    /// entries are tried second.
    pub fn resolve_uri(&self, uri: &str, reader: &dyn Resolver) -> Option<String> {
        self.search(vec![(Space::Uri, normalize(Space::Uri, uri))], reader)
            .or_else(|| self.resolve_entity(uri, None, reader))
    }

    fn search(&self, mut keys: Vec<(Space, String)>, reader: &dyn Resolver) -> Option<String> {
        let mut pending: Vec<String> = self.files.iter().rev().cloned().collect();
        let mut visited = HashSet::new();
        'files: while let Some(file) = pending.pop() {
            if !visited.insert((file.clone(), keys.len())) {
                continue;
            }
            let entries = self.load(&file, reader);
            for (space, key) in keys.clone() {
                let eligible = |entry: &&Entry| space != Space::Public || entry.prefer_public || keys.len() == 1;
                // In reverse, so that the earliest of equally long matches comes last and wins.
                let with = |rule| entries.iter().rev().filter(move |entry| entry.rule == rule).filter(eligible);
                let starts = |entry: &&Entry| key.starts_with(&entry.key);
                let length = |entry: &&Entry| entry.key.len();
                if let Some(entry) = with(Rule::Exact(space)).rfind(|entry| entry.key == key) {
                    return Some(entry.target.clone());
                }
                if let Some(entry) = with(Rule::Rewrite(space)).filter(starts).max_by_key(length) {
                    return Some(entry.target.clone() + &key[entry.key.len()..]);
                }
                let suffixes = with(Rule::Suffix(space)).filter(|entry| key.ends_with(&entry.key));
                if let Some(entry) = suffixes.max_by_key(length) {
                    return Some(entry.target.clone());
                }
                let mut delegates: Vec<_> = with(Rule::Delegate(space)).filter(starts).collect();
                if !delegates.is_empty() {
                    delegates.sort_by_key(length);
                    pending = delegates.iter().map(|entry| entry.target.clone()).collect();
                    keys = vec![(space, key)];
                    continue 'files;
                }
            }
            let next = entries.iter().rev().filter(|entry| entry.rule == Rule::Next);
            pending.extend(next.map(|entry| entry.target.clone()));
        }
        None
    }

    fn load(&self, file: &str, reader: &dyn Resolver) -> Arc<[Entry]> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let read = || {
            let resource = reader.resolve(file, None).ok()?;
            if let Some(text) = std::str::from_utf8(&resource.bytes).ok().filter(|text| !is_markup(text)) {
                return Some(sgml::entries(text, &resource.uri));
            }
            let scope = Scope { base: resource.uri, prefer_public: true, foreign: false };
            let mut builder = Builder { names: Vec::new(), scopes: vec![scope], entries: Vec::new() };
            Parser::new().parse_bytes(&resource.bytes, &mut builder).ok()?;
            Some(builder.entries)
        };
        loaded.entry(file.to_owned()).or_insert_with(|| read().unwrap_or_default().into()).clone()
    }
}

fn is_markup(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\0')).starts_with('<')
}

/// Puts an identifier in the form in which it is compared. §6.2 and §6.3.
fn normalize(space: Space, id: &str) -> String {
    match space {
        Space::Public => id.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
        _ => uri::percent_encode(id.as_bytes(), |byte| byte.is_ascii_graphic() && !b"\"<>\\^`{|}".contains(&byte)),
    }
}

/// The public identifier that a `urn:publicid:` URN stands for. §6.4.
fn unwrap_urn(id: &str) -> Option<String> {
    let unwrapped = id.strip_prefix("urn:publicid:")?.replace('+', " ").replace(':', "//").replace(';', "::");
    String::from_utf8(uri::percent_decode(&unwrapped)).ok()
}

#[derive(Clone)]
struct Scope {
    base: String,
    prefer_public: bool,
    /// Inside an element from another namespace, where nothing counts.
    foreign: bool,
}

/// Collects the entries of one catalog file.
struct Builder {
    /// The namespace and the lexical form, less any prefix but `xml`, of each name.
    names: Vec<(String, String)>,
    scopes: Vec<Scope>,
    entries: Vec<Entry>,
}

impl Handler for Builder {
    type Name = usize;

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> usize {
        self.names.push(if prefix == "xml" {
            (String::new(), format!("xml:{local}"))
        } else {
            (uri.into(), local.into())
        });
        self.names.len() - 1
    }

    fn start_element(&mut self, tag: &StartTag<'_, usize>) -> Result<(), Error> {
        let attribute = |name: &str| {
            tag.attributes().find(|a| self.names[a.name].0.is_empty() && self.names[a.name].1 == name).map(|a| a.value)
        };
        let (namespace, local) = &self.names[tag.name];
        let mut scope = self.scopes[self.scopes.len() - 1].clone();
        scope.foreign |= namespace != NAMESPACE;
        scope.prefer_public = attribute("prefer").map_or(scope.prefer_public, |prefer| prefer == "public");
        if let Some(base) = attribute("xml:base") {
            scope.base = uri::resolve(&scope.base, base);
        }
        let form = match local.as_str() {
            _ if scope.foreign => None,
            "public" => Some((Rule::Exact(Space::Public), "publicId", "uri")),
            "system" => Some((Rule::Exact(Space::System), "systemId", "uri")),
            "uri" => Some((Rule::Exact(Space::Uri), "name", "uri")),
            "rewriteSystem" => Some((Rule::Rewrite(Space::System), "systemIdStartString", "rewritePrefix")),
            "rewriteURI" => Some((Rule::Rewrite(Space::Uri), "uriStartString", "rewritePrefix")),
            "systemSuffix" => Some((Rule::Suffix(Space::System), "systemIdSuffix", "uri")),
            "uriSuffix" => Some((Rule::Suffix(Space::Uri), "uriSuffix", "uri")),
            "delegatePublic" => Some((Rule::Delegate(Space::Public), "publicIdStartString", "catalog")),
            "delegateSystem" => Some((Rule::Delegate(Space::System), "systemIdStartString", "catalog")),
            "delegateURI" => Some((Rule::Delegate(Space::Uri), "uriStartString", "catalog")),
            "nextCatalog" => Some((Rule::Next, "catalog", "catalog")),
            _ => None,
        };
        if let Some((rule, key, target)) = form
            && let (Some(key), Some(target)) = (attribute(key), attribute(target))
        {
            let is_public = matches!(rule, Rule::Exact(Space::Public) | Rule::Delegate(Space::Public));
            let key = normalize(if is_public { Space::Public } else { Space::Uri }, key);
            let target = uri::resolve(&scope.base, target);
            self.entries.push(Entry { rule, key, target, prefer_public: scope.prefer_public });
        }
        self.scopes.push(scope);
        Ok(())
    }

    fn end_element(&mut self) -> Result<(), Error> {
        self.scopes.pop();
        Ok(())
    }

    fn text(&mut self, _text: &str) {}
}
