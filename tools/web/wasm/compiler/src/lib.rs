//! `flong-compiler.wasm`: the compiler, which turns source into a SEF, and a runtime that has the optional features.

mod hook;

use std::rc::Rc;

use flong_bridge::{JsHost, Values, binary, misuse, run, values};
use flong_compiler::{Compiler, Diagnostics, Severity, Source, XPathCompiler};
use flong_runtime::functions::Builtin;
use flong_runtime::sef::{DecimalFormat, Encoding, Global, Kind, Location, Stylesheet};
use flong_runtime::{Array, Compile, Error, Host, Item, QName, Result, Sequence, StylesheetSource};

/// The module's way in.
///
/// # Safety
///
/// `message` comes from `allocate`, and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn respond(message: *mut u8) -> *mut u8 {
    // SAFETY: the caller promises it.
    unsafe { flong_bridge::respond(message, answer) }
}

fn answer(operation: &str, mut args: Values) -> Result<Vec<Sequence>> {
    match operation {
        "compile" => compile(args),
        "compileXPath" => xpath(args),
        "explain" | "convert" => {
            let (bytes, location) = (args.bytes().unwrap_or_default(), args.optional_text());
            let sheet = Stylesheet::from_message_pack(&bytes, location.as_deref())?;
            if operation == "explain" {
                return Ok(values![flong_compiler::explain(&sheet)?]);
            }
            let encoding = if args.flag() { Encoding::Json } else { Encoding::MessagePack };
            Ok(values![binary(&sheet.to_bytes(encoding, args.optional_text().as_deref())?)])
        }
        _ => run::answer(operation, args, |transformation| transformation.set_compiler(Rc::new(hook::Hook))),
    }
}

fn sef(sheet: &Stylesheet) -> Result<Sequence> {
    Ok(binary(&sheet.to_bytes(Encoding::MessagePack, None)?).into())
}

/// Gives the SEF, unless there are errors, and then an array for each error or warning.
fn compile(mut args: Values) -> Result<Vec<Sequence>> {
    JsHost::checked_limits()?;
    let (kind, source, base_uri) = (args.text(), args.item(), args.optional_text().map(|uri| uri.to_string()));
    let source = source.ok_or_else(|| misuse("no stylesheet"))?;
    let params: Vec<_> = args.entries().into_iter().map(|(name, value)| (QName::from_eqname(&name), value)).collect();
    let host: Rc<dyn Host> = Rc::new(JsHost);
    let mut compiler = Compiler::new(host.clone()).optimize(args.flag()).assertions(args.flag());
    compiler = compiler.xslt1_rules(args.flag()).streaming(args.flag());
    for uri in args.texts() {
        compiler = compiler.extension_namespace(&uri);
    }
    for package in args.texts().chunks_exact(3) {
        let (source, version) = (Source::Uri(package[0].to_string()), Some(&*package[2]).filter(|it| !it.is_empty()));
        compiler = if package[1].is_empty() {
            compiler.package(source)
        } else {
            compiler.named_package(&package[1], version, source)
        };
    }
    if kind.as_str() == "package" {
        let package = StylesheetSource::Package { name: source.string()?.to_string(), version: base_uri };
        return Ok(vec![sef(&compiler.stylesheet(&package, &params, &host)?)?]);
    }
    for (name, value) in params {
        compiler = compiler.static_param(name, value);
    }
    let compiled = match (kind.as_str(), source) {
        (_, Item::Node(node)) => compiler.compile(&Source::Node { node, base_uri }),
        ("text", text) => compiler.compile_text(&text.string()?, base_uri.as_deref()),
        ("document", uri) => compiler.compile_associated(&uri.string()?),
        (_, uri) => compiler.compile_uri(&uri.string()?),
    };
    Ok(match compiled {
        Ok(compiled) => vec![sef(&compiled.stylesheet)?, describe(&compiled.warnings)],
        Err(errors) => vec![Sequence::EMPTY, describe(&errors)],
    })
}

fn describe(diagnostics: &Diagnostics) -> Sequence {
    let describe_one = |it: &flong_compiler::Diagnostic| {
        Array::from(values![
            it.severity == Severity::Error,
            it.code.as_str(),
            it.message.as_str(),
            it.hint.as_deref(),
            it.uri.as_str(),
            f64::from(it.line),
            f64::from(it.column),
            it.to_string(),
        ])
    };
    diagnostics.iter().map(describe_one).collect()
}

/// A stand-alone expression, as the one global variable of a SEF.
fn xpath(mut args: Values) -> Result<Vec<Sequence>> {
    let (text, mut compiler) = (args.text(), XPathCompiler::new().limits(JsHost::checked_limits()?));
    for name in args.texts() {
        compiler = compiler.variable(QName::from_eqname(&name));
    }
    for binding in args.texts().chunks_exact(2) {
        compiler = compiler.namespace(&binding[0], &binding[1]);
    }
    if let Some(uri) = args.optional_text() {
        compiler = compiler.base_uri(&uri);
    }
    for uri in args.texts() {
        compiler = compiler.extension_namespace(&uri);
    }
    for (name, properties) in args.entries() {
        let name = (!name.is_empty()).then(|| QName::from_eqname(&name));
        compiler = compiler.decimal_format(name, decimal_format(&properties)?);
    }
    let (mut sheet, body) = compiler.compile_tree(&text)?;
    body.expr.walk(&mut |expr| {
        let builtin = match &expr.kind {
            Kind::Call(call) => Builtin::find(&call.name),
            Kind::BuiltinRef(it) => Builtin::find(&it.0),
            _ => None,
        };
        sheet.features.extend(builtin.map_or(&[][..], |it| it.0.features()));
    });
    sheet.features.sort();
    sheet.features.dedup();
    sheet.globals.push(Global {
        name: QName::local_only("expression"),
        param: false,
        required: false,
        coercion: None,
        has_focus: false,
        body: body.into(),
        at: Location::default(),
    });
    flong_compiler::record_uncommon(&mut sheet);
    Ok(vec![sef(&sheet)?])
}

/// Reads names and values in turn.
fn decimal_format(properties: &[Item]) -> Result<DecimalFormat> {
    let mut format = DecimalFormat::default();
    for property in properties.chunks_exact(2) {
        let (name, value) = (property[0].string()?, property[1].string()?);
        let character = || value.parse().map_err(|_| Error::new("XTSE0020", format!("{name} must be one character")));
        match name.as_str() {
            "decimal-separator" => format.decimal_separator = character()?,
            "grouping-separator" => format.grouping_separator = character()?,
            "exponent-separator" => format.exponent_separator = character()?,
            "pattern-separator" => format.pattern_separator = character()?,
            "minus-sign" => format.minus_sign = character()?,
            "percent" => format.percent = character()?,
            "per-mille" => format.per_mille = character()?,
            "zero-digit" => format.zero_digit = character()?,
            "digit" => format.digit = character()?,
            "infinity" => format.infinity = value.to_string(),
            "NaN" => format.nan = value.to_string(),
            _ => return Err(Error::new("XTSE0090", format!("a decimal format has no property {name}"))),
        }
    }
    Ok(format)
}
