//! `fn:collection` and `fn:uri-collection`. F&O 3.1 §14.6.3 and §14.6.4.
//!
//! A collection is one that the host defines, or a folder, or a `<collection>` file of `<doc href="…"/>` entries.
//! A folder's URI may have the parameters `select` (a glob), `match` (a regex), `recurse` and `on-error`.

use std::cell::RefCell;

use flong_atomic::{Atomic, Result, Str, err};
use flong_regex::Regex;
use flong_xml::uri;
use foldhash::HashMap;

use super::resource::{absolute, read_text};
use super::{Site, json};
use crate::model::{Item, Sequence};

functions! {
    #[signature("fn:collection($arg as xs:string? := absent) as item()*", ENVIRONMENT.and(UNCOMMON))]
    fn collection(site: Site, href: Option<Str>) -> Result<Sequence> {
        let (members, on_error) = match find(site, href)? {
            Collection::Items(items) => return Ok(items),
            Collection::Uris(members, on_error) => (members, on_error),
        };
        let mut items = Sequence::EMPTY;
        for member in members.iter().filter_map(Item::as_text) {
            match (load(site, member), on_error) {
                (Ok(value), _) => items.append(value),
                (Err(error), OnError::Fail) => return Err(error),
                (Err(error), OnError::Warn) => site.state.shared.host.warning(&error.message),
                (Err(_), OnError::Ignore) => {}
            }
        }
        Ok(items)
    }

    #[signature("fn:uri-collection($arg as xs:string? := absent) as xs:anyURI*", ENVIRONMENT.and(UNCOMMON))]
    fn uri_collection(site: Site, href: Option<Str>) -> Result<Sequence> {
        Ok(match find(site, href)? {
            Collection::Items(items) => {
                items.iter().filter_map(|item| item.as_node()?.document_uri().cloned()).map(Atomic::AnyUri).collect()
            }
            Collection::Uris(members, _) => members,
        })
    }
}

#[derive(Clone, Copy)]
enum OnError {
    Fail,
    Warn,
    Ignore,
}

#[derive(Clone)]
enum Collection {
    Items(Sequence),
    Uris(Sequence, OnError),
}

/// The collections seen so far: asking again must give the same.
#[derive(Default)]
struct Known(RefCell<HashMap<Option<uri::Identity>, Collection>>);

fn find(site: Site, href: Option<Str>) -> Result<Collection> {
    let uri = href.map(|href| absolute(site, &href, "FODC0004")).transpose()?;
    let known = site.state.shared.cache::<Known>();
    let identity = uri.as_deref().map(uri::Identity::of);
    if let Some(collection) = known.0.borrow().get(&identity) {
        return Ok(collection.clone());
    }
    let collection = match (site.state.shared.host.collection(uri.as_deref()), &uri) {
        (Some(items), _) => Collection::Items(items?),
        (None, Some(uri)) => list(site, uri)?,
        (None, None) => return Err(err!(FODC0002, "there is no default collection")),
    };
    known.0.borrow_mut().insert(identity, collection.clone());
    Ok(collection)
}

fn list(site: Site, collection: &str) -> Result<Collection> {
    let decode = |text: &str| String::from_utf8_lossy(&uri::percent_decode(text)).into_owned();
    let (folder, query) = collection.split_once('?').unwrap_or((collection, ""));
    let (mut filter, mut recurse, mut on_error) = (None, false, OnError::Fail);
    for (keyword, value) in query.split([';', '&']).filter_map(|parameter| parameter.split_once('=')) {
        match (keyword, value) {
            ("select", _) => filter = Some(glob_to_regex(&decode(value))),
            ("match", _) => filter = Some(decode(value)),
            ("recurse", _) => recurse = matches!(value, "yes" | "true"),
            ("on-error", "ignore") => on_error = OnError::Ignore,
            ("on-error", "warn" | "warning") => on_error = OnError::Warn,
            _ => {}
        }
    }
    let filter = filter.map(|pattern| Regex::new(&format!("^({pattern})$"), "")).transpose();
    let filter = filter.map_err(|error| error.with_code("FODC0004"))?;
    let files = match site.state.shared.host.list(folder, recurse) {
        Ok(files) => files,
        Err(error) => {
            catalog(site, folder).ok_or_else(|| err!(FODC0002, "cannot read the collection {folder}: {error}"))?
        }
    };
    let mut members = Sequence::EMPTY;
    for file in files {
        let name = decode(file.rsplit('/').next().unwrap_or_default());
        if filter.as_ref().map_or(Ok(true), |filter| filter.is_match(&name))? {
            members.push(Atomic::AnyUri(file.into()).into());
        }
    }
    Ok(Collection::Uris(members, on_error))
}

/// The URIs that a `<collection>` file lists.
fn catalog(site: Site, file: &str) -> Option<Vec<String>> {
    let document = site.state.document(file, site.call.statics.package).ok()?;
    let root = document.children().find(|child| child.name().is_some_and(|name| name.is("", "collection")))?;
    Some(
        root.children()
            .filter_map(|entry| Some(uri::resolve(&entry.base_uri()?, entry.attribute("", "href")?)))
            .collect(),
    )
}

/// Brackets and `|` keep their meaning, so that `*.(xml|xsl)` works.
fn glob_to_regex(glob: &str) -> String {
    glob.replace('.', "\\.").replace('*', ".*").replace('?', ".")
}

/// Reads a member as its extension says, and as XML if it says nothing else.
fn load(site: Site, member: &str) -> Result<Sequence> {
    match member.rsplit('.').next() {
        Some("json") => json::load(site, member, None),
        Some("txt" | "csv" | "md") => Ok(read_text(site, member, None)?.content.into()),
        _ => site.document_from(member, None, &site.call.statics).map(Into::into),
    }
}
