//! Each layer of a crate uses only those below it, and names a thing where it lives rather than at the crate's root.

use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The top-level modules of a crate, from the highest layer down. Those in one row may use each other.
type Layers = &'static [&'static [&'static str]];

const RUNTIME: Layers =
    &[&["api"], &["eval", "functions"], &["construct"], &["serialize"], &["input"], &["host"], &["model"]];

const COMPILER: Layers = &[
    &["api"],
    &["pipeline"],
    &["lower"],
    &["optimize"],
    &["stream"],
    &["check"],
    &["front"],
    &["verify"],
    &["explain"],
    &["analysis"],
    &["diagnostic"],
];

#[test]
fn the_compiler_keeps_to_its_layers() {
    check("compiler/src", COMPILER);
}

#[test]
fn the_runtime_keeps_to_its_layers() {
    check("runtime/src", RUNTIME);
}

/// Checks every file but `lib.rs`, which only declares the modules and makes their items public.
fn check(folder: &str, layers: Layers) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder);
    let files = rust_files(&root);
    let mut faults = Vec::new();
    for file in files.iter().filter(|file| **file != root.join("lib.rs")) {
        faults.extend(faults_of(file.strip_prefix(&root).unwrap(), &fs::read_to_string(file).unwrap(), layers));
    }
    for name in layers.concat() {
        if !files.iter().any(|file| file.with_extension("").starts_with(root.join(name))) {
            faults.push(format!("the table names {name}, which does not exist"));
        }
    }
    assert!(faults.is_empty(), "in {folder}:\n{}", faults.join("\n"));
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// `file` is relative to the crate's root.
fn faults_of(file: &Path, source: &str, layers: Layers) -> Vec<String> {
    let names: Vec<_> = file.with_extension("").iter().map(|name| name.to_string_lossy().into_owned()).collect();
    let module: Vec<_> = names.into_iter().filter(|name| name != "mod").collect();
    let (own, file) = (&module[0], file.to_string_lossy().replace('\\', "/"));
    let row_of = |name: &str| layers.iter().position(|row| row.contains(&name));
    let Some(own_row) = row_of(own) else { return vec![format!("{file}: {own} is in no layer")] };
    let mut paths = Vec::new();
    find_paths(source.parse().unwrap(), &module, &mut paths);
    let fault = |(line, path): (usize, Vec<String>)| match path.first().and_then(|first| row_of(first)) {
        Some(row) if row >= own_row => None,
        Some(_) => Some(format!("{file}:{line}: {own} uses {}, which is above it", path[0])),
        None => Some(format!("{file}:{line}: crate::{} goes through the crate's root", path.join("::"))),
    };
    paths.into_iter().filter_map(fault).collect()
}

/// Each with its line, and its segments from the crate's root.
type Paths = Vec<(usize, Vec<String>)>;

/// Finds the paths that start with `crate` or `super`, in imports, code and macros alike.
fn find_paths(tokens: TokenStream, module: &[String], paths: &mut Paths) {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let mut rest = &tokens[..];
    while let [first, after @ ..] = rest {
        let is_relative = is(first, "crate") || is(first, "super") || is(first, "self");
        rest = match (first, after) {
            // A visibility, such as `pub(in crate::eval)`, uses nothing.
            (_, [TokenTree::Group(scope), after @ ..])
                if is(first, "pub") && scope.delimiter() == Delimiter::Parenthesis =>
            {
                after
            }
            (_, [name, TokenTree::Group(body), after @ ..]) if is(first, "mod") => {
                find_paths(body.stream(), &[module, &[name.to_string()]].concat(), paths);
                after
            }
            (_, [next, ..]) if is_relative && (after_colons(after).is_some() || is(next, "as")) => {
                read_path(rest, module.to_vec(), paths)
            }
            (TokenTree::Group(group), _) => {
                find_paths(group.stream(), module, paths);
                after
            }
            _ => after,
        };
    }
}

/// Reads one path, or a tree of them in braces, that goes on from `path`. Gives the tokens after it.
fn read_path<'t>(tokens: &'t [TokenTree], mut path: Vec<String>, paths: &mut Paths) -> &'t [TokenTree] {
    let [first, after @ ..] = tokens else { return tokens };
    match first {
        TokenTree::Group(braces) => {
            let inside: Vec<_> = braces.stream().into_iter().collect();
            inside.split(|token| is(token, ",")).for_each(|branch| _ = read_path(branch, path.clone(), paths));
            return after;
        }
        _ if is(first, "crate") => path.clear(),
        _ if is(first, "super") => _ = path.pop(),
        _ if is(first, "self") => {}
        _ => path.push(first.to_string()),
    }
    match after_colons(after) {
        Some(rest) => read_path(rest, path, paths),
        None => {
            paths.push((first.span().start().line, path));
            after
        }
    }
}

fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [first, second, rest @ ..] if is(first, ":") && is(second, ":") => Some(rest),
        _ => None,
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(ident) => ident == text,
        TokenTree::Punct(punct) => text.chars().eq([punct.as_char()]),
        TokenTree::Group(_) | TokenTree::Literal(_) => false,
    }
}

const SAMPLE: Layers = &[&["top"], &["left", "right"], &["bottom"]];

#[test]
fn a_use_of_a_higher_layer_is_found_however_it_is_written() {
    for source in [
        "use crate::top::Thing;",
        "use crate::{bottom::Part, top::{Thing}};",
        "use {std::fmt, crate::top as up};",
        "use super::super::top::*;",
        "use self::super::{super::top, sibling};",
        "mod inner { use super::super::super::top::Thing; }",
        "fn f(list: Vec<crate::top::Thing>) {}",
        "fn f() { crate::bottom::make::<crate::top::Thing>() }",
        "fn f() { assert!(crate :: top :: holds()) }",
        "macro_rules! m { () => { $crate::top::Thing } }",
    ] {
        let faults = faults_of(Path::new("left/file.rs"), source, SAMPLE);
        assert_eq!(faults, ["left/file.rs:1: left uses top, which is above it"], "{source}");
    }
    let faults = faults_of(Path::new("bottom/mod.rs"), "\nuse super::right;", SAMPLE);
    assert_eq!(faults, ["bottom/mod.rs:2: bottom uses right, which is above it"]);
}

#[test]
fn a_path_through_the_root_is_found() {
    for (source, path) in [
        ("use crate::{bottom, Thing};", "Thing"),
        ("fn f() { super::Thing::new() }", "Thing::new"),
        ("use crate::*;", "*"),
        ("use crate as root;", ""),
    ] {
        let faults = faults_of(Path::new("top.rs"), source, SAMPLE);
        assert_eq!(faults, [format!("top.rs:1: crate::{path} goes through the crate's root")], "{source}");
    }
}

#[test]
fn a_module_that_the_table_lacks_is_found() {
    assert_eq!(faults_of(Path::new("loose.rs"), "", SAMPLE), ["loose.rs: loose is in no layer"]);
}

#[test]
fn the_same_row_and_those_below_may_be_used() {
    let source = r#"
        use crate::{bottom::Part, right};
        use super::top;
        /// See [`crate::top`].
        pub(crate) fn f(&self) -> &str { self.g("crate::top") }
        pub(in crate::left) mod tests { use super::super::*; }
    "#;
    assert_eq!(faults_of(Path::new("left/file.rs"), source, SAMPLE), [""; 0]);
}
