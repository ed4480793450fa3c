//! Obtains the stylesheet that a command names: by compiling its source, from the cache, or by reading a SEF.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use clap::Args;
use flong_compiler::{Cache, Cached, Compiler, Diagnostics, Origin, Source};
use flong_run::{Cause, Failure, Input, Name, Outcome, OutputFile, Setting, print_error, setting};
use flong_runtime::sef::{Encoding, Stylesheet, is_sef};
use flong_runtime::{Atomic, CustomHost, Host, NativeHost, Program, Sequence, uri};

#[derive(Args, Default)]
pub struct SheetOptions {
    /// The stylesheet or the SEF; `-` is standard input
    pub sheet: PathBuf,
    /// Set a static parameter to text (xs:untypedAtomic)
    #[arg(long, value_name = "NAME=STRING", value_parser = setting, help_heading = "Compiling")]
    pub static_param: Vec<Setting>,
    /// Offer the library package in this file to xsl:use-package
    #[arg(long, value_name = "FILE", help_heading = "Compiling")]
    pub package: Vec<PathBuf>,
    /// Add this XML Schema to those that the stylesheet imports
    #[arg(long, value_name = "XSD", help_heading = "Compiling")]
    pub schema: Vec<PathBuf>,
    /// Pack this data file, or every file under this folder, into the compiled stylesheet
    #[arg(long, value_name = "PATH", help_heading = "Compiling")]
    pub embed: Vec<PathBuf>,
    /// Leave the functions of this namespace for the program that runs the SEF to bind
    #[arg(long, value_name = "URI", help_heading = "Compiling")]
    pub extension_namespace: Vec<String>,
    /// Give a version 1.0 stylesheet the number formatting and the error recovery of XSLT 1.0
    #[arg(long, help_heading = "Compiling")]
    pub xslt1: bool,
    /// Leave xsl:assert unchecked
    #[arg(long, help_heading = "Compiling")]
    pub no_assertions: bool,
    /// Ignore what is declared streamable: read documents whole, and never report XTSE3430
    #[arg(long, help_heading = "Compiling")]
    pub no_streaming: bool,
    /// -O0 turns the optimizer off
    #[arg(short = 'O', value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=1), help_heading = "Compiling")]
    pub optimization: Option<u8>,
}

type Params = [(Name, Sequence)];

impl SheetOptions {
    /// The files that a sandbox may read because the command line names them.
    pub fn named(&self) -> impl Iterator<Item = &Path> {
        [&self.sheet].into_iter().chain(&self.schema).chain(&self.package).map(PathBuf::as_path)
    }

    /// The stylesheet that the command names, without the cache.
    pub fn open(&self, host: &NativeHost) -> Outcome<Stylesheet> {
        let input = read_stylesheet(&self.sheet, host)?;
        if self.is_compiled(&input)? {
            if !self.schema.is_empty() {
                return Err(Failure::Usage("schemas can be added to a SEF only while it runs".into()));
            }
            return Stylesheet::from_bytes(&input.bytes, Some(&input.uri)).map_err(|it| input.blame(it.into()));
        }
        let (source, host) = preloaded(input, host);
        compile(&self.configured(host, &[])?, &source)
    }

    /// Compiles a stylesheet for its errors, or decodes every part of a SEF.
    pub fn check(&self, host: &NativeHost) -> Outcome {
        Ok(Program::new(self.open(host)?)?.link_all()?)
    }

    /// Loads or compiles a file. Those of `params` that the stylesheet declares static take effect in compiling.
    pub fn program(
        &self,
        input: Input,
        host: &NativeHost,
        params: &Params,
        cache: Option<&Cache>,
    ) -> Outcome<(Program, Origin)> {
        if self.is_compiled(&input)? {
            return Ok((input.program()?, Origin::Folder));
        }
        let (source, host) = preloaded(input, host);
        self.compile(&source, host, params, cache)
    }

    pub fn compile(
        &self,
        source: &Source,
        host: Rc<dyn Host>,
        params: &Params,
        cache: Option<&Cache>,
    ) -> Outcome<(Program, Origin)> {
        let compiler = self.configured(host, params)?;
        let Some(cache) = cache else { return Ok((Program::new(compile(&compiler, source)?)?, Origin::Compiled)) };
        let Cached { program, warnings, origin, .. } =
            cache.get(&compiler, source).map_err(|errors| failure(&errors))?;
        warn(&warnings);
        Ok((program, origin))
    }

    /// A compiler with the options that also hold for the stylesheets of `fn:transform`.
    pub fn compiler(&self, host: Rc<dyn Host>) -> Compiler {
        let compiler = Compiler::new(host).optimize(self.optimization != Some(0));
        let compiler = compiler.assertions(!self.no_assertions).xslt1_rules(self.xslt1).streaming(!self.no_streaming);
        let compiler =
            self.extension_namespace.iter().fold(compiler, |compiler, uri| compiler.extension_namespace(uri));
        self.package.iter().fold(compiler, |compiler, file| compiler.package(Source::Uri(Input::locate(file))))
    }

    fn configured(&self, host: Rc<dyn Host>, params: &Params) -> Outcome<Compiler> {
        let schemas = self.schema.iter().map(|file| Source::Uri(Input::locate(file)));
        let mut compiler = schemas.fold(self.compiler(host), Compiler::schema);
        for (name, value) in params {
            if let Name::Expanded(name) = name {
                compiler = compiler.static_param(name.clone(), value.clone());
            }
        }
        for (name, text) in &self.static_param {
            compiler = compiler.static_param(name.resolve([])?, Atomic::Untyped(text.as_str().into()));
        }
        let files = NativeHost::new();
        for path in &self.embed {
            let cannot = |cause| Failure::new(format_args!("cannot embed {}: {cause}", path.display()));
            let location = uri::from_path(path);
            for file in if path.is_dir() { files.list(&location, true).map_err(cannot)? } else { vec![location] } {
                compiler = compiler.embed(&file, files.read(&file).map_err(cannot)?.bytes);
            }
        }
        Ok(compiler)
    }

    /// Whether a file is a SEF, to which no option for its source may then apply.
    fn is_compiled(&self, input: &Input) -> Outcome<bool> {
        let is_compiled = is_sef(&input.bytes);
        if is_compiled && !(self.static_param.is_empty() && self.embed.is_empty()) {
            let file = uri::display_path(&input.uri);
            return Err(Failure::Usage(format!(
                "{file} is compiled already: --static-param and --embed need its source"
            )));
        }
        Ok(is_compiled)
    }
}

pub fn read_stylesheet(path: &Path, host: &NativeHost) -> Outcome<Input> {
    Input::read(path, host, "XTSE0165").map_err(|failure| failure.because(Cause::Stylesheet))
}

/// A host that serves the principal module from memory, since it may have come through a pipe.
fn preloaded(input: Input, host: &NativeHost) -> (Source, Rc<dyn Host>) {
    let source = Source::Uri(input.uri.clone());
    let serve = move |uri: &str| (uri == input.uri).then(|| Ok(input.bytes.clone()));
    (source, Rc::new(CustomHost::new(host.clone()).resources(serve)))
}

fn compile(compiler: &Compiler, source: &Source) -> Outcome<Stylesheet> {
    let compiled = compiler.compile(source).map_err(|errors| failure(&errors))?;
    warn(&compiled.warnings);
    Ok(compiled.stylesheet)
}

/// Writes a SEF: JSON if its name ends in `.json`, or else MessagePack.
pub fn save(sheet: &Stylesheet, output: &Path) -> Outcome {
    if let Ok(existing) = output.canonicalize() {
        let mut modules = sheet.modules.iter().filter_map(|module| uri::to_path(module)?.canonicalize().ok());
        if modules.any(|module| module == existing) {
            return Err(Failure::Usage(format!("the SEF would replace its own source, {}", output.display())));
        }
    }
    let is_json = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let encoding = if is_json { Encoding::Json } else { Encoding::MessagePack };
    OutputFile::with_content(output, &sheet.to_bytes(encoding, Some(&uri::from_path(output)))?)?.commit()
}

pub fn failure(errors: &Diagnostics) -> Failure {
    let is_malformed = errors.errors().any(|it| it.code == "XTSE0165" && it.message.contains("not well-formed"));
    Failure::Report(report(errors), if is_malformed { Cause::Stylesheet } else { Cause::Static })
}

pub fn warn(warnings: &Diagnostics) {
    if !warnings.is_empty() {
        print_error(report(warnings));
    }
}

/// Static errors and warnings, in colour on a terminal.
fn report(diagnostics: &Diagnostics) -> String {
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if is_coloured { format!("{diagnostics:#}") } else { diagnostics.to_string() }
}
