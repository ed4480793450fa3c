//! Describes what a compilation is given, apart from what it reads through the host.

use std::fmt::Write;
use std::sync::LazyLock;

use flong_runtime::{Atomic, Item, Sequence, Source};
use xxhash_rust::xxh3::xxh3_128;

use crate::api::compiler::Compiler;
use crate::front::options::Options;

/// The version, and the size and age of the running program, which tell builds of one version apart.
static BUILD: LazyLock<String> = LazyLock::new(|| {
    let program = std::env::current_exe().and_then(std::fs::metadata).ok();
    format!("{} {:?}", env!("CARGO_PKG_VERSION"), program.map(|file| (file.len(), file.modified().ok())))
});

/// The source and every option but the static parameters. `None` if a node is among them.
pub(super) fn of(compiler: &Compiler, source: &Source) -> Option<String> {
    // Every field is named, so that a new option can't be forgotten.
    let Options {
        later: _,
        host: _,
        static_params: _,
        nesting: _,
        libraries,
        embedded,
        extension_namespaces,
        optimize,
        assertions,
        xslt1_rules,
        streaming,
        #[cfg(feature = "schema")]
        schemas,
        #[cfg(feature = "schema")]
        schema_aware,
    } = &compiler.options;
    let describe = |source: &Source| (!matches!(source, Source::Node { .. })).then(|| format!("{source:?}"));
    let options = (extension_namespaces, optimize, assertions, xslt1_rules, streaming);
    let mut key = format!("{} {} {options:?}", *BUILD, describe(source)?);
    for library in libraries {
        write!(key, " package {} {:?} {:?}", describe(&library.source)?, library.name, library.version).ok()?;
    }
    #[cfg(feature = "schema")]
    write!(key, " schemas {schema_aware} {:?}", schemas.iter().map(describe).collect::<Option<Vec<_>>>()?).ok()?;
    for (uri, content) in embedded {
        write!(key, " file {uri:?} {:x}", xxh3_128(content)).ok()?;
    }
    Some(key)
}

pub(super) fn variant(key: &str, static_values: u128) -> String {
    format!("{key} values {static_values:x}")
}

/// A digest of the values of the static parameters with these names. `None` if one holds a node or a function.
pub(super) fn static_values(compiler: &Compiler, names: &[String]) -> Option<u128> {
    let mut text = String::new();
    for name in names {
        match compiler.options.static_params.iter().rfind(|(given, _)| given.eqname() == *name) {
            Some((_, value)) => describe_value(value, &mut text)?,
            None => text.push('-'),
        }
    }
    Some(xxh3_128(text.as_bytes()))
}

fn describe_value(value: &Sequence, text: &mut String) -> Option<()> {
    text.push('(');
    for item in value.iter() {
        match item {
            Item::Atomic(value) => describe_atomic(value, text)?,
            Item::Array(array) => {
                write!(text, "array {}", array.len()).ok()?;
                array.iter().try_for_each(|member| flong_sef::with_stack(|| describe_value(member, text)))?;
            }
            Item::Map(map) => {
                write!(text, "map {}", map.len()).ok()?;
                for (key, value) in map.iter() {
                    describe_atomic(key, text)?;
                    flong_sef::with_stack(|| describe_value(value, text))?;
                }
            }
            Item::Node(_) | Item::Function(_) => return None,
        }
    }
    text.push(')');
    Some(())
}

fn describe_atomic(value: &Atomic, text: &mut String) -> Option<()> {
    let uri = if let Atomic::QName(name) | Atomic::Notation(name) = value { name.uri() } else { "" };
    write!(text, "{}{uri:?}{:?}", value.kind(), value.to_str().as_str()).ok()
}
